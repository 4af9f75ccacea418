"""The received spectrum against time."""

from PyQt5.QtCore import QRectF

from gui import theme
from gui.plots.card import Card, ColourScale, Picture
from hw.support.quantity import format_frequency
from transceiver.views.spectrum import Spectrum, Waterfall


class WaterfallPlot(Card):
    def __init__(self) -> None:
        super().__init__("Waterfall", "Offset (MHz)", "Seconds ago", grid=False)
        self.waterfall = Waterfall(1)
        self.picture = Picture(theme.HEAT)
        self._scale = ColourScale(theme.HEAT, "dBFS")
        self._area = QRectF()
        self.header.addWidget(self._scale)
        self.plot.addItem(self.picture)
        self.plot.invertY()
        self.set_axis("left", 0, self.waterfall.span_s, most_ticks=4)

    def begin(self, spectrum: Spectrum, frequency_hz: float) -> None:
        megahertz = spectrum.offsets_hz / 1e6
        step = megahertz[1] - megahertz[0]
        self.waterfall = Waterfall(len(megahertz))
        self._area = QRectF(megahertz[0] - step / 2, 0, step * len(megahertz), self.waterfall.span_s)
        self.picture.clear()
        self.plot.setLabel("bottom", f"Offset from {format_frequency(frequency_hz)} (MHz)")

    def draw(self, spectrum: Spectrum, levels: tuple[float, float], time_s: float) -> None:
        self.waterfall.add(spectrum.latest_db, time_s)
        self.picture.show_values(self.waterfall.levels_db, *levels, self._area)
        self._scale.set_levels(*levels)
