"""What the plots share: a titled card, axes that are drawn once, and an image with its colour scale."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt5.QtWidgets import QFrame, QGraphicsItem, QHBoxLayout, QVBoxLayout, QWidget

from gui import theme
from gui.labels import Line, plain_label

AXIS_WIDTH = 50


class View(pg.PlotWidget):
    painted = pyqtSignal()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        self.painted.emit()


class Card(QFrame):
    """A plot under its title. With no `x_label`, it relies on the axis of the card below it."""

    def __init__(self, title: str, x_label: str | None, y_label: str, grid: bool = True) -> None:
        super().__init__()
        self.setObjectName("card")
        self._curves: list[pg.PlotCurveItem] = []
        self.title = plain_label(title)
        self.title.setFont(theme.font(12, bold=True))
        self.caption = Line()
        self.caption.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.view = View(background=theme.CARD, enableMenu=False)
        self.view.setFrameShape(QFrame.NoFrame)
        self.plot = self.view.getPlotItem()
        self.plot.hideButtons()
        self.plot.disableAutoRange()
        self.plot.setMouseEnabled(False, False)
        self.plot.setContentsMargins(0, 6, 8, 0 if x_label else 6)
        self._style_axis("left", y_label, grid)
        self._style_axis("bottom", x_label, grid)
        self.plot.getAxis("left").setWidth(AXIS_WIDTH)
        self.plot.getAxis("bottom").setHeight(34 if x_label else 1)

        self.absence = plain_label()
        self.absence.setStyleSheet(f"color: {theme.MUTED}; background: {theme.CARD}; padding: 4px 8px")
        self.absence.hide()
        overlay = QVBoxLayout(self.view)
        overlay.setContentsMargins(AXIS_WIDTH, 0, 8, 34 if x_label else 0)
        overlay.addWidget(self.absence, alignment=Qt.AlignmentFlag.AlignCenter)

        self.header = QHBoxLayout()
        self.header.setContentsMargins(6, 0, 4, 0)
        self.header.addWidget(self.title)
        self.header.addWidget(self.caption, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 6, 4, 4)
        layout.setSpacing(0)
        layout.addLayout(self.header)
        layout.addWidget(self.view, 1)
        self.setMinimumSize(230, 130 if x_label else 100)

    def _style_axis(self, side: str, label: str | None, grid: bool) -> None:
        axis = self.plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setPen(theme.LINE)
        axis.setTickPen(theme.FAINT)
        axis.setTextPen(theme.MUTED)
        axis.setStyle(tickFont=theme.font(10), showValues=label is not None, tickLength=0 if grid else -3)
        axis.setGrid(70 if grid else False)
        axis.label.setFont(theme.font(11))
        # Replaying an axis's text at every redraw would cost more than the data do.
        axis.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        if label:
            axis.setLabel(label)

    def set_axis(self, side: str, low: float, high: float, most_ticks: int) -> None:
        """Span an axis, with ticks at round values."""
        least = (high - low) / most_ticks
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
        self.plot.getAxis(side).setTickSpacing(levels=[(step, 0)])
        (self.plot.setYRange if side == "left" else self.plot.setXRange)(low, high, padding=0)

    def add_curve(self, colour: str, alpha: int = 255) -> pg.PlotCurveItem:
        shade = QColor(colour)
        shade.setAlpha(alpha)
        curve = pg.PlotCurveItem(pen=pg.mkPen(shade))
        self.plot.addItem(curve)
        self._curves.append(curve)
        return curve

    @contextmanager
    def enlarged(self, scale: int) -> Iterator[None]:
        """Draw for a picture with `scale` times the pixels, at whatever cost."""
        with ExitStack() as undo:
            for side in ("left", "bottom"):
                axis = self.plot.getAxis(side)
                undo.callback(axis.setCacheMode, axis.cacheMode())
                axis.setCacheMode(QGraphicsItem.CacheMode.NoCache)
            for curve in self._curves:
                pen, smooth = curve.opts["pen"], curve.opts["antialias"]
                undo.callback(curve.opts.update, antialias=smooth)
                undo.callback(curve.setPen, pen)
                curve.setPen(pen.color(), width=pen.widthF() * scale)
                curve.opts["antialias"] = True
            yield

    def set_absence(self, reason: str) -> None:
        """Say why there is nothing to see, or with an empty reason, say nothing."""
        if reason != self.absence.text():
            self.absence.setText(reason)
            self.absence.setVisible(bool(reason))


class Picture(pg.GraphicsObject):
    """Values as colours, row 0 at the lowest y. Qt lets other threads run while it scales an image."""

    def __init__(self, colours: pg.ColorMap, smooth: bool = True) -> None:
        super().__init__()
        table = colours.getLookupTable(nPts=256, alpha=False).astype(np.uint32)
        self._table = 0xFF000000 | table[:, 0] << 16 | table[:, 1] << 8 | table[:, 2]
        self._smooth = smooth
        self._area = QRectF()
        self.pixels: np.ndarray | None = None

    def show_values(self, values: np.ndarray, low: float, high: float, area: QRectF) -> None:
        steps = np.clip((values - low) * (255 / (high - low)), 0, 255).astype(np.uint8)
        self.pixels = self._table.take(steps)
        if area != self._area:
            self.prepareGeometryChange()
            self._area = area
        self.update()

    def clear(self) -> None:
        if self.pixels is not None:
            self.pixels = None
            self.update()

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.pixels is not None:
            rows, columns = self.pixels.shape
            painter.setRenderHint(QPainter.SmoothPixmapTransform, self._smooth)
            image = QImage(self.pixels.data, columns, rows, QImage.Format_RGB32)  # type: ignore[call-overload]
            painter.drawImage(self._area, image)


class ColourScale(QWidget):
    """A bar of colours between the two levels that they span."""

    def __init__(self, colours: pg.ColorMap, unit: str) -> None:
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
            painter.setPen(QColor(theme.LINE))
            painter.setBrush(self._colours.getGradient(QPointF(bar.left(), 0), QPointF(right, 0)))
            painter.drawRect(bar)
            painter.setPen(QColor(theme.MUTED))
            painter.drawText(QPointF(bar.left() - 5 - self.fontMetrics().horizontalAdvance(low), 11), low)
            painter.drawText(QPointF(right + 5, 11), high)


def fitted_range(
    shown: tuple[float, float] | None, low: float, high: float, step: float
) -> tuple[float, float]:
    """A range in whole steps around the data. The one shown stays while it fits, so axes keep still."""
    if shown and shown[0] <= low <= shown[0] + 2.5 * step and shown[1] - 2.5 * step <= high <= shown[1]:
        return shown
    return float(step * np.floor(low / step - 0.3)), float(step * np.ceil(high / step + 0.3))
