"""Values as colours, and the scale that explains them."""

from functools import cache

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRectF
from PyQt5.QtGui import QImage, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from gui import theme


class Picture(pg.GraphicsObject):
    """Row 0 lies at the lowest y. Qt lets other threads run while it scales an image."""

    def __init__(self, colours: str) -> None:
        super().__init__()
        self._colours, self._area = colours, QRectF()
        self._steps = np.zeros((0, 0), np.uint8)
        self.pixels: np.ndarray | None = None

    def show_values(self, values: np.ndarray, low: float, high: float, area: QRectF) -> None:
        self._steps = np.clip((values - low) * (255 / (high - low)), 0, 255).astype(np.uint8)
        self.pixels = _table(self._colours, theme.colour(theme.CARD).name()).take(self._steps)
        if area != self._area:
            self.prepareGeometryChange()
            self._area = area
        self.update()

    def recolour(self) -> None:
        if self.pixels is not None:
            self.show_values(self._steps, 0, 255, self._area)

    def clear(self) -> None:
        if self.pixels is not None:
            self.pixels = None
            self.update()

    def cell(self, x: float, y: float) -> tuple[int, int] | None:
        """The row and column that are drawn at a place."""
        area = self._area
        if self.pixels is None or not area.contains(x, y):
            return None
        rows, columns = self.pixels.shape
        row, column = (y - area.top()) / area.height() * rows, (x - area.left()) / area.width() * columns
        return min(int(row), rows - 1), min(int(column), columns - 1)

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.pixels is not None:
            rows, columns = self.pixels.shape
            painter.setRenderHint(QPainter.SmoothPixmapTransform)
            image = QImage(self.pixels.data, columns, rows, QImage.Format_RGB32)  # type: ignore[call-overload]
            painter.drawImage(self._area, image)


@cache
def _table(colours: str, background: str) -> np.ndarray:
    """256 pixels. The background tells one theme's table from the other's."""
    table = theme.colour_map(colours).getLookupTable(nPts=256, alpha=False).astype(np.uint32)
    return 0xFF000000 | table[:, 0] << 16 | table[:, 1] << 8 | table[:, 2]


class ColourScale(QWidget):
    """A bar of colours between the two levels that they span."""

    def __init__(self, colours: str, unit: str) -> None:
        super().__init__()
        self._colours, self._unit = colours, unit
        self._ends = "", ""
        self.setFont(theme.font(10))
        self.setFixedSize(150, 14)

    def set_levels(self, low: float, high: float) -> None:
        ends = f"{low:.0f}", f"{high:.0f} {self._unit}"
        if ends != self._ends:
            self._ends = ends
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        low, high = self._ends
        if not low:
            return
        right = self.width() - self.fontMetrics().horizontalAdvance(high) - 5
        bar = QRectF(right - 56, 3, 56, 8)
        with QPainter(self) as painter:
            painter.setPen(theme.colour(theme.LINE))
            colours = theme.colour_map(self._colours)
            painter.setBrush(colours.getGradient(QPointF(bar.left(), 0), QPointF(right, 0)))
            painter.drawRect(bar)
            painter.setPen(theme.colour(theme.MUTED))
            painter.drawText(QPointF(bar.left() - 5 - self.fontMetrics().horizontalAdvance(low), 11), low)
            painter.drawText(QPointF(right + 5, 11), high)
