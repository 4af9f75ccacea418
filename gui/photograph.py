"""Part of a window as a PNG, in the theme in force."""

from contextlib import ExitStack

from PyQt5.QtCore import QBuffer, QPoint, QRect, QSize, Qt
from PyQt5.QtGui import QFontMetrics, QImage, QPainter
from PyQt5.QtWidgets import QWidget

from gui import theme
from gui.plots.card import Card
from hw.support.files import atomic_write

SCALE = 2
"""Times the layout's size, which is sharp on a slide."""
MARGIN = 6


def save_picture(widget: QWidget, path: str, overwrite: bool, heading: str = "") -> None:
    """The heading stands above the widget in full, and is also the file's title."""
    font, flags = theme.font(12), int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextWordWrap)
    lines = QFontMetrics(font).boundingRect(QRect(0, 0, widget.width(), 0), flags, heading)
    top = lines.height() + 2 * MARGIN if heading else 0
    image = QImage((widget.size() + QSize(0, top)) * SCALE, QImage.Format_RGB32)
    image.setDevicePixelRatio(SCALE)
    image.fill(theme.colour(theme.WINDOW))
    with ExitStack() as enlarged:
        for card in widget.findChildren(Card):
            enlarged.enter_context(card.enlarged(SCALE))
        widget.render(image, QPoint(0, top))
    if heading:
        image.setText("Title", heading)
        with QPainter(image) as painter:
            painter.setFont(font)
            painter.setPen(theme.colour(theme.TEXT))
            painter.drawText(QRect(0, 0, widget.width(), top), flags, heading)
    encoded = QBuffer()
    image.save(encoded, "PNG")
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(encoded.data().data())
