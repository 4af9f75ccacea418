"""The window's colours and type."""

import pyqtgraph as pg
from PyQt5.QtGui import QColor, QFont, QPalette
from PyQt5.QtWidgets import QApplication, QWidget

WINDOW, CARD, FIELD, LINE = "#0d1117", "#161c26", "#212a38", "#334055"
TEXT, MUTED, FAINT = "#e6edf5", "#9aa8bb", "#5d6b80"
BLUE, VIOLET, GREEN, AMBER, RED = "#4cc2ff", "#b79bff", "#4ade9b", "#ffc15e", "#ff6b6b"
ON_AIR = "#d3121f"

GLOW = pg.ColorMap([0, 0.25, 0.55, 0.8, 1], [CARD, "#1a4f86", "#1f8fdd", "#6fdcff", "#ffffff"])
HEAT = pg.ColorMap(
    [0, 0.2, 0.42, 0.64, 0.84, 1], [CARD, "#23306b", "#6a35a0", "#d0487c", "#ff9a52", "#fff3b8"]
)

_STYLE = f"""
QToolBar {{ background: {CARD}; border: none; padding: 4px 6px; spacing: 6px; }}
QToolBar[tone="air"] {{ background: {ON_AIR}; }}
QToolBar QToolButton {{ background: {FIELD}; border: none; border-radius: 4px; padding: 5px 10px; }}
QToolBar QToolButton:hover {{ background: {LINE}; }}
QToolBar QToolButton:disabled {{ color: {FAINT}; }}
QToolBar QToolButton:checked {{ background: {AMBER}; color: {WINDOW}; }}
QToolBar QToolButton#start:enabled {{ background: {GREEN}; color: {WINDOW}; }}
QSplitter::handle {{ background: {WINDOW}; }}
QMenuBar {{ background: {CARD}; }}
QMenuBar::item:selected {{ background: {LINE}; }}
QFrame#card {{ background: {CARD}; border-radius: 6px; }}
QFrame#banner {{ background: #47202a; border: 1px solid {RED}; border-radius: 6px; }}
QFrame#cabling {{ background: {CARD}; border: 1px solid {LINE}; border-radius: 6px; }}
QFrame#cabling[tone="busy"] {{ background: #44361c; border-color: {AMBER}; }}
QFrame#cabling[tone="air"] {{ background: {ON_AIR}; border-color: {ON_AIR}; }}
QPushButton {{ background: {LINE}; border: 1px solid {LINE}; border-radius: 4px; padding: 5px 12px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {BLUE}; }}
QPushButton:disabled {{ background: {FIELD}; border-color: {FIELD}; }}
QPushButton#start:enabled {{ background: {GREEN}; color: {WINDOW}; }}
QTabBar::tab {{ color: {MUTED}; padding: 5px 12px; border-bottom: 2px solid {WINDOW}; }}
QTabBar::tab:selected {{ color: {TEXT}; border-color: {BLUE}; }}
QProgressBar {{ background: {LINE}; border: none; border-radius: 4px; }}
QProgressBar::chunk {{ background: {BLUE}; border-radius: 4px; }}
QProgressBar::chunk[tone="good"] {{ background: {GREEN}; }}
QProgressBar::chunk[tone="bad"] {{ background: {RED}; }}
QLabel#muted {{ color: {MUTED}; }}
QToolButton#section {{ border: none; color: {BLUE}; font-weight: bold; padding: 1px 0; }}
QLabel#pill {{ border-radius: 4px; padding: 5px 12px; font-weight: bold; color: {WINDOW}; }}
QLabel#pill[tone="good"] {{ background: {GREEN}; }}
QLabel#pill[tone="busy"] {{ background: {AMBER}; }}
QLabel#pill[tone="bad"] {{ background: {RED}; }}
QLabel#pill[tone="idle"] {{ background: {LINE}; color: {TEXT}; }}
QLabel#pill[tone="air"] {{ background: white; color: {ON_AIR}; }}
"""


def font(pixels: int, bold: bool = False) -> QFont:
    """Sizes are in the layout's own pixels, which Qt scales with the screen's density."""
    made = QFont(QApplication.font())
    made.setPixelSize(pixels)
    made.setBold(bold)
    return made


def set_tone(widget: QWidget, tone: str) -> None:
    """Choose among a widget's looks in the style sheet."""
    if widget.property("tone") != tone and (style := widget.style()):
        widget.setProperty("tone", tone)
        style.unpolish(widget)
        style.polish(widget)
        widget.update()


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    application.setFont(font(12))
    palette = QPalette(QColor(FIELD), QColor(WINDOW))
    texts = (QPalette.WindowText, QPalette.Text, QPalette.ButtonText)
    for roles, colour in (
        ((*texts, QPalette.ToolTipText), TEXT),
        ((QPalette.Base, QPalette.ToolTipBase), FIELD),
        ((QPalette.Highlight,), BLUE),
        ((QPalette.HighlightedText,), WINDOW),
        ((QPalette.PlaceholderText,), MUTED),
    ):
        for role in roles:
            palette.setColor(role, QColor(colour))
    for role in (*texts, QPalette.Highlight, QPalette.PlaceholderText):
        palette.setColor(QPalette.Disabled, role, QColor(FAINT))
    palette.setColor(QPalette.Disabled, QPalette.Light, QColor(CARD))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)
