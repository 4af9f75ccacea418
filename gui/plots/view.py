"""A plot's surface. The mouse zooms and pans its two scales, and places the cursor and the marker.

No mouse event reaches pyqtgraph's scene, which would search all its items at every move.
"""

from collections.abc import Callable

import pyqtgraph as pg
from PyQt5.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PyQt5.QtWidgets import QApplication, QFrame, QGraphicsView

from gui.plots import cursor
from gui.plots.cursor import Reading
from gui.plots.scale import Range, Scale

ZOOM_A_NOTCH = 0.8
CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier

Read = Callable[[float, float], Reading | None]


class View(pg.PlotWidget):
    painted = pyqtSignal()

    def __init__(self, x: Scale, y: Scale, read: Read, compare: Callable[[Reading, Reading], str]) -> None:
        super().__init__(enableMenu=False)
        self.scales, self._read, self._compare = (x, y), read, compare
        self.wheel_axes: tuple[int, ...] = (0, 1)
        """What the wheel alone zooms: 0 is x. With none, the wheel is left to scroll the page."""
        self.square = False
        """Whether both axes keep one scale."""
        self.pointer: QPointF | None = None
        """In pixels, while it is over the plot."""
        self.marker: tuple[float, float] | None = None
        """In the plot's coordinates. It is read anew at every redraw."""
        self._press: QPointF | None = None
        self._dragged = self._boxing = False
        self._ranges: list[Range] = []
        self.setFrameShape(QFrame.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    @property
    def area(self) -> QRectF:
        """Inside the axes, in pixels."""
        box = self.getViewBox()
        return box.mapRectToScene(box.rect())

    def value_at(self, pixel: QPointF) -> tuple[float, float]:
        point = self.getViewBox().mapSceneToView(pixel)
        return point.x(), point.y()

    def pixel_at(self, x: float, y: float) -> QPointF:
        return self.getViewBox().mapViewToScene(QPointF(x, y))

    def set_marker(self, place: tuple[float, float] | None) -> None:
        self.marker = place
        self._refresh()

    def reset_zoom(self) -> None:
        for scale in self.scales:
            scale.reset()

    def readings(self) -> tuple[Reading | None, Reading | None]:
        """Under the pointer, and at the marker."""
        pointer = self.pointer if self._press is None else None
        under = self._read(*self.value_at(pointer)) if pointer and self.area.contains(pointer) else None
        return under, self._read(*self.marker) if self.marker else None

    def readout(self) -> list[str]:
        under, marked = self.readings()
        lines = [under.text] if under else []
        lines += [f"◆ {marked.text}"] if marked else []
        return lines + ([f"Δ {self._compare(marked, under)}"] if under and marked else [])

    def wheelEvent(self, event: QWheelEvent) -> None:
        keys = event.modifiers()
        inside = (0,) if keys & CONTROL else (1,) if keys & SHIFT else self.wheel_axes
        if not inside:
            event.ignore()
            return
        turn = event.angleDelta().y() or event.angleDelta().x()  # Some desktops turn it sideways with Shift.
        about = self.value_at(self._clamped(event.posF()))
        for axis in self._axes_at(event.posF(), inside):
            self.scales[axis].zoom(ZOOM_A_NOTCH ** (turn / 120), about[axis])
        event.accept()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._press = self.pointer = QPointF(event.localPos())
            self._dragged, self._boxing = False, bool(event.modifiers() & SHIFT)
            self._ranges = [scale.shown for scale in self.scales]

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.pointer = QPointF(event.localPos())
        if (press := self._press) is not None:
            self._dragged |= (self.pointer - press).manhattanLength() >= QApplication.startDragDistance()
            if self._dragged and not self._boxing:
                self._pan(press, self.pointer)
        self._refresh()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        press = self._press
        if press is None or event.button() != Qt.MouseButton.LeftButton:
            return
        self._press = None
        if self._dragged and self._boxing:
            self._zoom_into(self._clamped(press), self._clamped(event.localPos()))
        elif not self._dragged and self.area.contains(press) and (found := self._read(*self.value_at(press))):
            self.marker = found.x, found.y
        self._refresh()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.reset_zoom()
        self.set_marker(None)

    def leaveEvent(self, event: QEvent) -> None:
        self.pointer = None
        self._refresh()

    def keyPressEvent(self, event: QEvent) -> None:
        event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        self.painted.emit()

    def drawForeground(self, painter: QPainter, _: QRectF) -> None:
        if self.pointer is None and self.marker is None:
            return
        area, (under, marked) = self.area, self.readings()
        painter.save()
        if self._press and self.pointer and self._boxing:
            cursor.draw_band(painter, QRectF(self._press, self.pointer).normalized() & area)
        if marked and area.contains(at := self.pixel_at(marked.x, marked.y)):
            cursor.draw_marker(painter, at)
        if under:
            cursor.draw_crosshair(painter, area, self._clamped(self.pixel_at(under.x, under.y)))
        if read := under or marked:
            cursor.draw_readout(painter, area, self.readout(), self.pixel_at(read.x, read.y))
        painter.restore()

    def _refresh(self) -> None:
        """A readout changes with the data, wherever those lie, so then the whole plot is redrawn."""
        whole = self.pointer is not None or self.marker is not None
        self.setViewportUpdateMode(
            QGraphicsView.FullViewportUpdate if whole else QGraphicsView.MinimalViewportUpdate
        )
        self.viewport().update()

    def _clamped(self, pixel: QPointF) -> QPointF:
        area = self.area
        x, y = min(max(pixel.x(), area.left()), area.right()), min(max(pixel.y(), area.top()), area.bottom())
        return QPointF(x, y)

    def _axes_at(self, pixel: QPointF, inside: tuple[int, ...]) -> tuple[int, ...]:
        """Over an axis, the mouse moves that one alone."""
        if self.square:
            return 0, 1
        return (1,) if pixel.x() < self.area.left() else (0,) if pixel.y() > self.area.bottom() else inside

    def _pan(self, start: QPointF, now: QPointF) -> None:
        held, under = self.value_at(start), self.value_at(now)
        for axis in self._axes_at(start, (0, 1)):
            (low, high), shift = self._ranges[axis], held[axis] - under[axis]
            self.scales[axis].show_range(low + shift, high + shift)

    def _zoom_into(self, corner: QPointF, opposite: QPointF) -> None:
        sides = [sorted(ends) for ends in zip(self.value_at(corner), self.value_at(opposite), strict=True)]
        pixels = abs(corner.x() - opposite.x()), abs(corner.y() - opposite.y())
        widest = max(high - low for low, high in sides)
        for scale, (low, high), length in zip(self.scales, sides, pixels, strict=True):
            if self.square:
                scale.show_range((low + high - widest) / 2, (low + high + widest) / 2)
            elif length >= QApplication.startDragDistance():  # A stroke zooms only along itself.
                scale.show_range(low, high)
