"""One direction's spectrum: its average, and its peaks."""

from __future__ import annotations

import numpy as np

from gui.plots.card import Card
from gui.plots.cursor import Reading
from gui.plots.scale import Scale, fitted_range
from hw.radio import Samples
from transceiver.views.spectrum import FLOOR_DB, Spectrum

DEEPEST_DB = 90


def offset_text(megahertz: float) -> str:
    return f"{megahertz * 1e3:+z.2f} kHz" if abs(megahertz) < 1 else f"{megahertz:+.4f} MHz"


class SpectrumPlot(Card):
    def __init__(self, title: str, colour: str, offsets: Scale) -> None:
        super().__init__(title, None, "dBFS", x=offsets)
        self.held, self.average = self.add_curve(colour, alpha=100), self.add_curve(colour)
        self.spectrum = Spectrum(1.0)
        self._last: Samples | None = None
        self.view.wheel_axes = (0,)
        self.up.limits = FLOOR_DB, 20
        self.up.set_home(-100, -20, most_ticks=6)

    def begin(self, spectrum: Spectrum, peak_hold: bool) -> None:
        self.spectrum, self._last = spectrum, None
        self.held.setVisible(peak_hold)
        for curve in (self.held, self.average):
            curve.setData([], [])
        traces = "average, peak" if peak_hold else "average"
        self.caption.setText(f"{traces} · RBW {spectrum.resolution_hz / 1e3:.3g} kHz")

    def draw(self, samples: Samples | None) -> bool:
        """Say whether there was a new block to draw."""
        spectrum = self.spectrum
        if samples is None or samples is self._last or not spectrum.add(samples):
            return False
        self._last = samples
        megahertz = spectrum.offsets_hz / 1e6
        self.average.setData(megahertz, spectrum.average_db, skipFiniteCheck=True)
        highest = spectrum.average_db
        if self.held.isVisible():
            self.held.setData(megahertz, spectrum.peak_db, skipFiniteCheck=True)
            highest = spectrum.peak_db
        top = float(np.max(highest))
        bottom = min(max(float(np.min(spectrum.average_db)), top - DEEPEST_DB), top - 20)
        self.up.set_home(*fitted_range(self.up.home, bottom, top, 10), most_ticks=6)
        return True

    def read(self, x: float, y: float) -> Reading | None:
        if self._last is None:
            return None
        spectrum = self.spectrum
        place = np.abs(spectrum.offsets_hz - x * 1e6).argmin()
        x, y = spectrum.offsets_hz[place] / 1e6, float(spectrum.average_db[place])
        held = f", peak {spectrum.peak_db[place]:z.1f}" if self.held.isVisible() else ""
        return Reading(x, y, f"{offset_text(x)}, {y:z.1f} dBFS{held}")

    def compare(self, marker: Reading, cursor: Reading) -> str:
        return f"{offset_text(cursor.x - marker.x)}, {cursor.y - marker.y:+z.1f} dB"

    def peak(self) -> tuple[float, float] | None:
        megahertz = self.spectrum.offsets_hz / 1e6
        seen = self.across.holds(megahertz)
        if self._last is None or not seen.any():
            return None
        levels = self.spectrum.average_db[seen]
        return megahertz[seen][levels.argmax()], float(levels.max())
