"""The window's colours and type, dark for the screen or light for print.

Code names a colour by its part, such as `MUTED`, and `colour` gives what the theme in force makes of it.
A widget that keeps a pen or a table has a method `recolour`, which a change of theme calls.
"""

from functools import cache
from string import Template
from typing import Literal, TypeAlias

import pyqtgraph as pg
from PyQt5.QtGui import QColor, QFont, QPalette
from PyQt5.QtWidgets import QApplication, QWidget

Theme: TypeAlias = Literal["dark", "light"]

WINDOW, CARD, FIELD, LINE = "window", "card", "field", "line"
TEXT, MUTED, FAINT = "text", "muted", "faint"
BLUE, VIOLET, GREEN, AMBER, RED = "blue", "violet", "green", "amber", "red"
WHITE = "white"
GLOW, HEAT = "glow", "heat"

_COLOURS = {  # dark, light
    WINDOW: ("#0d1117", "#e9edf2"),
    CARD: ("#161c26", "#ffffff"),
    FIELD: ("#212a38", "#f3f5f8"),
    LINE: ("#334055", "#c6ced9"),
    TEXT: ("#e6edf5", "#141a22"),
    MUTED: ("#9aa8bb", "#4a5668"),
    FAINT: ("#5d6b80", "#8792a3"),
    BLUE: ("#4cc2ff", "#0a62b8"),
    VIOLET: ("#b79bff", "#6b3fc9"),
    GREEN: ("#4ade9b", "#0c7544"),
    AMBER: ("#ffc15e", "#9c5400"),
    RED: ("#ff6b6b", "#c2202b"),
    WHITE: ("#ffffff", "#ffffff"),
    "hint": ("#9aa8bb", "#7a8596"),
    "on_colour": ("#0d1117", "#ffffff"),
    "error": ("#47202a", "#fde7e9"),
    "question": ("#44361c", "#fff0d1"),
    "on_air": ("#d3121f", "#d3121f"),
}
_MAPS = {  # The places of the colours, and those that follow the card's own: dark, light.
    GLOW: (
        (0, 0.25, 0.55, 0.8, 1),
        ("#1a4f86", "#1f8fdd", "#6fdcff", "#ffffff"),
        ("#c3dcf4", "#4f9be0", "#0f55a8", "#061c45"),
    ),
    HEAT: (
        (0, 0.2, 0.42, 0.64, 0.84, 1),
        ("#23306b", "#6a35a0", "#d0487c", "#ff9a52", "#fff3b8"),
        ("#fdeab8", "#fba35c", "#d6456c", "#6a2a91", "#120d3a"),
    ),
}
_STYLE = Template("""
QToolBar { background: $card; border: none; padding: 4px 6px; spacing: 6px; }
QToolBar[tone="air"] { background: $on_air; }
QToolBar QToolButton { background: $field; border: none; border-radius: 4px; padding: 5px 10px; }
QToolBar QToolButton:hover { background: $line; }
QToolBar QToolButton:disabled { color: $faint; }
QToolBar QToolButton:checked { background: $amber; color: $on_colour; }
QToolBar QToolButton#start:enabled { background: $green; color: $on_colour; }
QSplitter::handle { background: $window; }
QMenuBar { background: $card; }
QMenuBar::item:selected { background: $line; }
QFrame#card { background: $card; border-radius: 6px; }
QFrame#banner { background: $error; border: 1px solid $red; border-radius: 6px; }
QFrame#question { background: $card; border: 1px solid $line; border-radius: 6px; }
QFrame#question[tone="busy"] { background: $question; border-color: $amber; }
QFrame#question[tone="air"] { background: $on_air; border-color: $on_air; }
QPushButton { background: $line; border: 1px solid $line; border-radius: 4px; padding: 5px 12px; }
QPushButton:hover, QPushButton:focus { border-color: $blue; }
QPushButton:disabled { background: $field; border-color: $field; }
QPushButton#start:enabled { background: $green; color: $on_colour; }
QTabBar::tab { color: $muted; padding: 5px 12px; border-bottom: 2px solid $window; }
QTabBar::tab:selected { color: $text; border-color: $blue; }
QProgressBar { background: $line; border: none; border-radius: 4px; }
QProgressBar::chunk { background: $blue; border-radius: 4px; }
QProgressBar::chunk[tone="good"] { background: $green; }
QProgressBar::chunk[tone="bad"] { background: $red; }
QLabel#muted, QLabel[tone="muted"] { color: $muted; }
QLabel[tone="amber"] { color: $amber; }
QLabel[tone="blue"] { color: $blue; }
QLabel[tone="red"] { color: $red; }
QLabel[tone="white"] { color: white; }
QLabel#absence { color: $muted; background: $card; padding: 4px 8px; }
QToolButton#section { border: none; color: $blue; font-weight: bold; padding: 1px 0; }
QToolButton#unzoom { background: $amber; color: $on_colour; border: none; border-radius: 3px; }
QLabel#pill { border-radius: 4px; padding: 5px 12px; font-weight: bold; color: $on_colour; }
QLabel#pill[tone="good"] { background: $green; }
QLabel#pill[tone="busy"] { background: $amber; }
QLabel#pill[tone="bad"] { background: $red; }
QLabel#pill[tone="idle"] { background: $line; color: $text; }
QLabel#pill[tone="air"] { background: white; color: $on_air; }
""")
_theme: Theme | None = None


def colour(part: str, alpha: int = 255) -> QColor:
    made = QColor(_COLOURS[part][_theme == "light"])
    made.setAlpha(alpha)
    return made


def colour_map(name: str) -> pg.ColorMap:
    return _colour_map(name, _theme == "light")


@cache
def _colour_map(name: str, light: bool) -> pg.ColorMap:
    places, *colours = _MAPS[name]
    return pg.ColorMap(places, [_COLOURS[CARD][light], *colours[light]])


def font(pixels: int, bold: bool = False) -> QFont:
    """Sizes are in the layout's own pixels, which Qt scales with the screen's density."""
    made = QFont(QApplication.font())
    made.setPixelSize(pixels)
    made.setBold(bold)
    return made


def typewriter() -> QFont:
    made = QFont("monospace")
    made.setStyleHint(QFont.TypeWriter)
    made.setPixelSize(12)
    return made


def set_tone(widget: QWidget, tone: str) -> None:
    """Choose among a widget's looks in the style sheet. A label's tone may be a colour's name."""
    if widget.property("tone") != tone and (style := widget.style()):
        widget.setProperty("tone", tone)
        style.unpolish(widget)
        style.polish(widget)
        widget.update()


def apply_theme(theme: Theme) -> None:
    """For the whole application, and the widgets that it has already."""
    global _theme
    application = QApplication.instance()
    if theme == _theme or not isinstance(application, QApplication):
        return
    if _theme is None:
        application.setStyle("Fusion")
        application.setFont(font(12))
    _theme = theme
    application.setPalette(_palette())
    application.setStyleSheet(_STYLE.substitute({part: colour(part).name() for part in _COLOURS}))
    for widget in application.allWidgets():
        if recolour := getattr(widget, "recolour", None):
            recolour()


def _palette() -> QPalette:
    palette = QPalette(colour(FIELD), colour(WINDOW))
    texts = (QPalette.WindowText, QPalette.Text, QPalette.ButtonText)
    for roles, part in (
        ((*texts, QPalette.ToolTipText), TEXT),
        ((QPalette.Base, QPalette.ToolTipBase), FIELD),
        ((QPalette.Highlight, QPalette.Link), BLUE),
        ((QPalette.HighlightedText,), "on_colour"),
        ((QPalette.PlaceholderText,), "hint"),
    ):
        for role in roles:
            palette.setColor(role, colour(part))
    for role in (*texts, QPalette.Highlight, QPalette.PlaceholderText):
        palette.setColor(QPalette.Disabled, role, colour(FAINT))
    palette.setColor(QPalette.Disabled, QPalette.Light, colour(CARD))
    return palette
