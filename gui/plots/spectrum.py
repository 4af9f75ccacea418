"""One direction's spectrum: its average, and its peaks."""

from __future__ import annotations

import numpy as np

from gui.plots.card import Card, fitted_range
from hw.radio import Samples
from transceiver.views.spectrum import Spectrum

DEEPEST_DB = 90


class SpectrumPlot(Card):
    def __init__(self, title: str, colour: str) -> None:
        super().__init__(title, None, "dBFS")
        self.peak, self.average = self.add_curve(colour, alpha=100), self.add_curve(colour)
        self.spectrum = Spectrum(1.0)
        self.levels: tuple[float, float] | None = None
        self._last: Samples | None = None
        self._set_levels((-100, -20))

    def begin(self, spectrum: Spectrum, peak_hold: bool) -> None:
        self.spectrum, self._last = spectrum, None
        self.peak.setVisible(peak_hold)
        for curve in (self.peak, self.average):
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
        if self.peak.isVisible():
            self.peak.setData(megahertz, spectrum.peak_db, skipFiniteCheck=True)
            highest = spectrum.peak_db
        top = float(np.max(highest))
        bottom = min(max(float(np.min(spectrum.average_db)), top - DEEPEST_DB), top - 20)
        self._set_levels(fitted_range(self.levels, bottom, top, 10))
        return True

    def _set_levels(self, levels: tuple[float, float]) -> None:
        if levels != self.levels:
            self.levels = levels
            self.set_axis("left", *levels, most_ticks=6)
