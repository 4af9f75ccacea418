"""The received spectrum against time."""

from PyQt5.QtCore import QRectF

from gui import theme
from gui.plots.card import Card
from gui.plots.cursor import Reading
from gui.plots.picture import ColourScale
from gui.plots.scale import Scale
from gui.plots.spectrum import offset_text
from hw.support.quantity import format_frequency
from transceiver.views.spectrum import FLOOR_DB, Spectrum, Waterfall


class WaterfallPlot(Card):
    """Its colours span `levels`, which is the vertical scale of the spectrum above it."""

    def __init__(self, offsets: Scale, levels: Scale) -> None:
        super().__init__("Waterfall", "Offset (MHz)", "Seconds ago", grid=False, x=offsets)
        self.waterfall, self._spectrum, self._levels = Waterfall(1), Spectrum(1.0), levels
        self.picture = self.add_picture(theme.HEAT)
        self._scale = ColourScale(theme.HEAT, "dBFS")
        self._area = QRectF()
        self.view.wheel_axes = (0,)
        self.header.addWidget(self._scale)
        self.plot.invertY()
        self.up.set_home(0, self.waterfall.span_s, most_ticks=4)
        levels.changed.connect(self._follow_levels)

    def begin(self, spectrum: Spectrum, frequency_hz: float) -> None:
        megahertz = spectrum.offsets_hz / 1e6
        step = megahertz[1] - megahertz[0]
        self.waterfall, self._spectrum = Waterfall(len(megahertz)), spectrum
        self._area = QRectF(megahertz[0] - step / 2, 0, step * len(megahertz), self.waterfall.span_s)
        self.picture.clear()
        self.plot.setLabel("bottom", f"Offset from {format_frequency(frequency_hz)} (MHz)")

    def draw(self, time_s: float) -> None:
        """Add the spectrum's latest."""
        self.waterfall.add(self._spectrum.latest_db, time_s)
        self._show()

    def read(self, x: float, y: float) -> Reading | None:
        cell = self.picture.cell(x, y)
        if cell is None or (level := float(self.waterfall.levels_db[cell])) <= FLOOR_DB:
            return None
        x = self._spectrum.offsets_hz[cell[1]] / 1e6
        return Reading(x, y, f"{offset_text(x)}, {y:.2f} s ago, {level:z.1f} dBFS", level)

    def compare(self, marker: Reading, cursor: Reading) -> str:
        level = (cursor.level or 0) - (marker.level or 0)
        return f"{offset_text(cursor.x - marker.x)}, {marker.y - cursor.y:+z.2f} s, {level:+z.1f} dB"

    def _follow_levels(self) -> None:
        if self.picture.pixels is not None:
            self._show()

    def _show(self) -> None:
        self.picture.show_values(self.waterfall.levels_db, *self._levels.shown, self._area)
        self._scale.set_levels(*self._levels.shown)
