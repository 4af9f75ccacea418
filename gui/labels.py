"""Labels that show their text as it is: a file's name is never taken for markup."""

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QPainter, QPaintEvent
from PyQt5.QtWidgets import QLabel, QPlainTextEdit, QSizePolicy

from gui import theme


def plain_label(text: str = "", name: str = "") -> QLabel:
    label = QLabel(text)
    label.setObjectName(name)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


def wrapped_label(text: str = "", name: str = "") -> QLabel:
    label = plain_label(text, name)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setMinimumWidth(1)
    return label


class Listing(QPlainTextEdit):
    """Text whose columns line up, to read and to copy."""

    def __init__(self) -> None:
        super().__init__()
        self.setFont(theme.typewriter())
        self.setReadOnly(True)

    def replace_text(self, text: str) -> None:
        """The reader keeps their place."""
        if text != self.toPlainText():
            bars = [bar for bar in (self.horizontalScrollBar(), self.verticalScrollBar()) if bar]
            places = [bar.value() for bar in bars]
            self.setPlainText(text)
            for bar, place in zip(bars, places, strict=True):
                bar.setValue(place)


class Line(QLabel):
    """One line that takes the width it is given, so that changing text never moves the layout."""

    def __init__(
        self, text: str = "", pixels: int = 11, colour: str = theme.MUTED, bold: bool = False
    ) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setFont(theme.font(pixels, bold))
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
        self.setFixedHeight(self.fontMetrics().height() + 1)
        self.colour = colour
        self.setText(text)

    def show_text(self, text: str, colour: str | None = None) -> None:
        if colour and colour != self.colour:
            self.colour = colour
            self.update()
        self.setText(text)

    def shown_text(self) -> str:
        return self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setPen(theme.colour(self.colour))
            painter.drawText(self.rect(), int(self.alignment()), self.shown_text())
