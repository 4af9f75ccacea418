"""Symbols on the I-Q plane."""

from PyQt5.QtCore import QRectF

from gui import theme
from gui.plots.card import Card, Picture
from transceiver.arrays import Complexes
from transceiver.views.constellation import Cloud


class ConstellationPlot(Card):
    def __init__(self, title: str, reach: float) -> None:
        super().__init__(title, "In-phase (RMS = 1)", "Quadrature")
        self.cloud = Cloud(reach)
        self.picture = Picture(theme.GLOW)
        self._area = QRectF(-reach, -reach, 2 * reach, 2 * reach)
        self.plot.addItem(self.picture)
        self.plot.setAspectLocked()
        self.plot.setRange(self._area, padding=0)
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setTickSpacing(levels=[(1, 0)])
        self.plot.getAxis("left").setWidth(36)

    def draw(self, symbols: Complexes) -> None:
        self.cloud.add(symbols)
        self.picture.show_values(self.cloud.brightness(), 0, 1, self._area)

    def clear(self) -> None:
        self.cloud.reset()
        self.picture.clear()
