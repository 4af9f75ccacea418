"""Symbols on the I-Q plane."""

import cmath
import math

from PyQt5.QtCore import QRectF

from gui import theme
from gui.plots.card import Card
from gui.plots.cursor import Reading
from transceiver.arrays import Complexes
from transceiver.views.constellation import Cloud

WIDEST = 3
"""Times the usual reach, to which the user may zoom out."""


class ConstellationPlot(Card):
    """The cloud's bins cover what is in view, so a zoom shows more detail."""

    def __init__(self, title: str, reach: float) -> None:
        super().__init__(title, "In-phase (RMS = 1)", "Quadrature")
        self.cloud, self._centre = Cloud(reach), 0j
        self.picture = self.add_picture(theme.GLOW)
        self._symbols: Complexes | None = None
        self.view.square = True
        self.plot.setAspectLocked()
        self.plot.getAxis("left").setWidth(44)
        for scale in self.view.scales:
            scale.limits = -WIDEST * reach, WIDEST * reach
            scale.set_home(-reach, reach, most_ticks=5)
        self.plot.vb.sigRangeChanged.connect(self._follow_view)

    def draw(self, symbols: Complexes) -> None:
        self._symbols, centre, reach = symbols, self._centre, self.cloud.reach
        self.cloud.add(symbols - centre if centre else symbols)
        area = QRectF(centre.real - reach, centre.imag - reach, 2 * reach, 2 * reach)
        self.picture.show_values(self.cloud.brightness(), 0, 1, area)

    def clear(self) -> None:
        self._symbols = None
        self.cloud.reset()
        self.picture.clear()

    def read(self, x: float, y: float) -> Reading:
        return Reading(x, y, f"{x:z.3f} {y:+z.3f}j, ∠{math.degrees(cmath.phase(complex(x, y))):z.0f}°")

    def compare(self, marker: Reading, cursor: Reading) -> str:
        return f"{math.hypot(cursor.x - marker.x, cursor.y - marker.y):.3f} apart"

    def _follow_view(self) -> None:
        centre, reach = 0j, self.across.home[1]
        if self.across.zoomed or self.up.zoomed:
            seen = self.plot.viewRect()
            centre, reach = (
                complex(seen.center().x(), seen.center().y()),
                max(seen.width(), seen.height()) / 2,
            )
        if (centre, reach) != (self._centre, self.cloud.reach):
            self.cloud, self._centre = Cloud(reach), centre
            if self._symbols is not None:
                self.draw(self._symbols)
