"""What the window says in words: the link's state, errors, and notices."""

from collections.abc import Sequence
from html import escape

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QTextCursor
from PyQt5.QtWidgets import (
    QApplication,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QToolBar,
    QToolButton,
)

from gui import theme
from gui.labels import Line, Listing, plain_label, wrapped_label
from gui.runner import Runner
from transceiver.cli.display import heading

NOTE_MS = 10_000
LONGEST_MESSAGE = 600
DETAIL_LINES = 6
STATES = {
    "preparing": ("OPENING", "busy"),
    "compiling": ("COMPILING", "busy"),
    "searching": ("SEARCHING", "busy"),
    "locked": ("LOCKED", "good"),
    "sending": ("SENDING", "good"),
}


def on_air_sign() -> QLabel:
    sign = plain_label("●  ON AIR", "pill")
    theme.set_tone(sign, "air")
    return sign


class TopBar(QToolBar):
    """Buttons go first, and `add_status` follows them. The whole bar is red while a radio transmits."""

    def __init__(self) -> None:
        super().__init__()
        self.setMovable(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.heading = Line("", 12, theme.TEXT)
        self.heading.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Fixed)
        self.heading.setMinimumWidth(1)
        self.heading.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.state, self.on_air = plain_label(name="pill"), on_air_sign()
        self.state.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.state.setMinimumWidth(112)

    def add_status(self) -> None:
        self.addWidget(self.heading)
        self._on_air_slot = self.addWidget(self.on_air)
        self.addWidget(self.state)

    def show_state(self, runner: Runner, activity: str, on_air: bool) -> None:
        """`activity` is that of a dialog which has the radios."""
        snapshot = runner.snapshot
        state = snapshot.state if snapshot else "idle"
        if runner.running:
            text, tone = STATES.get(state, STATES["preparing"])
        elif activity:
            text, tone = activity.upper(), "busy"
        elif state == "failed":
            text, tone = "FAILED", "bad"
        else:
            text, tone = "STOPPED" if runner.settled else "STOPPING", "idle"
        self.state.setText(text)
        theme.set_tone(self.state, tone)
        theme.set_tone(self, "air" if on_air else "")
        if self._on_air_slot:
            self._on_air_slot.setVisible(on_air)
        self.on_air.setVisible(on_air)
        self.heading.show_text(
            title(runner) if runner.running or not activity else "", theme.WHITE if on_air else theme.TEXT
        )
        self.heading.setToolTip(f"<p>{escape(self.heading.text())}</p>" if self.heading.text() else "")


class Banner(QFrame):
    """An error. It stays until it is dismissed, or the user tries something else."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.message, self.details = wrapped_label(), Listing()
        self.copy, self.dismiss = QToolButton(), QToolButton()
        self._whole = ""
        self.copy.setText("Copy")
        self.copy.clicked.connect(self._copy)
        self._title = plain_label()
        self._title.setFont(theme.font(12, bold=True))
        self.dismiss.setText("Dismiss")
        self.dismiss.clicked.connect(self.hide)
        layout = QGridLayout(self)
        layout.setContentsMargins(10, 4, 4, 4)
        for column, widget in enumerate((self._title, self.message, self.copy, self.dismiss)):
            layout.addWidget(widget, 0, column)
        layout.setColumnStretch(1, 1)
        layout.addWidget(self.details, 1, 0, 1, 4)
        self.hide()

    def show_message(self, text: str, details: str = "", title: str = "Error") -> None:
        """The details are scrolled to their end, where a traceback names its cause."""
        self._title.setText(title)
        self._whole = f"{text}\n{details}".rstrip()
        self.message.setText(text if len(text) <= LONGEST_MESSAGE else text[:LONGEST_MESSAGE] + "…")
        lines = min(details.count("\n") + 1, DETAIL_LINES)
        self.details.setFixedHeight(lines * self.details.fontMetrics().lineSpacing() + 16)
        self.details.setPlainText(details)
        self.details.setVisible(bool(details))
        self.show()
        self.details.moveCursor(QTextCursor.End)

    def _copy(self) -> None:
        if clipboard := QApplication.clipboard():
            clipboard.setText(self._whole)


class Notices(QFrame):
    """The foot of the window: notices for as long as they hold, and a passing note of what was done."""

    def __init__(self) -> None:
        super().__init__()
        self.label = wrapped_label()
        self._note = ""
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 0, 4, 0)
        layout.addWidget(self.label)

    def note(self, text: str) -> None:
        self._note = text
        self._timer.start(NOTE_MS)

    def show_notices(self, sentences: Sequence[str], trouble: bool) -> None:
        note = self._note if self._timer.isActive() else ""
        self.label.setText("   ".join(filter(None, (*sentences, note))) or " ")
        theme.set_tone(self.label, theme.AMBER if trouble else theme.MUTED)


def title(runner: Runner) -> str:
    """What the figures and plots are of. Where the air is not real, that is said first."""
    snapshot, setup = runner.snapshot, runner.applied
    if snapshot is None:
        return ""
    emulated = snapshot.summary.emulated
    source = "Simulator" if setup.simulated else "Emulated channel" if emulated else ""
    return " · ".join(filter(None, (source, heading(snapshot, setup.settings), emulated)))


def hint(runner: Runner) -> str:
    """What the user is waiting for, or has to do next."""
    setup, state = runner.setup, runner.snapshot.state if runner.snapshot else "idle"
    if runner.running and state == "compiling":
        compiled = runner.snapshot and runner.snapshot.compiled
        return f"Compiling the signal processing, on the first run only{f': {compiled}' if compiled else ''}."
    if runner.running:
        return f"Exporting frames to {runner.export.path}" if runner.export else ""
    sends = "send" in setup.files
    if sender := setup.real_radios.get("tx"):
        return f"Press Start to transmit{' the file' * bool(sends)} with {sender}."
    if setup.mode == "replay" and not setup.replay.path:
        return "Choose a recording, and press Start."
    if setup.files:
        again = state == "finished" and runner.applied.files == setup.files
        return f"Press Start to {'send the file' if sends else 'receive a file'}{' again' * again}."
    return "Press Start to run."
