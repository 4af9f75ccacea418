"""What lies under the pointer and the marker, and how that is drawn over a plot."""

from dataclasses import dataclass

from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QPainter, QPen, QPolygonF

from gui import theme

MARK, PADDING = 5, 4


@dataclass(frozen=True)
class Reading:
    """A place in a plot's own coordinates, and its values in words."""

    x: float
    y: float
    text: str
    level: float | None = None
    """Of a picture, in dB."""


def draw_crosshair(painter: QPainter, area: QRectF, at: QPointF) -> None:
    painter.setPen(QPen(theme.colour(theme.TEXT, 130), 0, Qt.PenStyle.DashLine))
    painter.drawLine(QLineF(area.left(), at.y(), area.right(), at.y()))
    painter.drawLine(QLineF(at.x(), area.top(), at.x(), area.bottom()))


def draw_marker(painter: QPainter, at: QPointF) -> None:
    corners = ((-MARK, 0), (0, -MARK), (MARK, 0), (0, MARK))
    painter.setPen(QPen(theme.colour(theme.CARD), 1))
    painter.setBrush(theme.colour(theme.TEXT))
    painter.drawPolygon(QPolygonF([QPointF(at.x() + x, at.y() + y) for x, y in corners]))


def draw_band(painter: QPainter, band: QRectF) -> None:
    painter.setPen(theme.colour(theme.BLUE))
    painter.setBrush(theme.colour(theme.BLUE, 40))
    painter.drawRect(band)


def draw_readout(painter: QPainter, area: QRectF, lines: list[str], avoid: QPointF) -> None:
    """In a left corner of the area, away from the place that is being read."""
    painter.setFont(theme.font(11))
    text = "\n".join(lines)
    size = painter.fontMetrics().size(0, text)
    box = QRectF(area.left() + 2, area.top() + 2, size.width() + 2 * PADDING, size.height() + PADDING)
    if avoid.y() < area.center().y():
        box.moveBottom(area.bottom() - 2)
    box.moveRight(min(box.right(), area.right()))
    painter.setPen(theme.colour(theme.LINE))
    painter.setBrush(theme.colour(theme.CARD, 225))
    painter.drawRect(box)
    painter.setPen(theme.colour(theme.TEXT))
    painter.drawText(box.adjusted(PADDING, PADDING / 2, 0, 0), 0, text)
