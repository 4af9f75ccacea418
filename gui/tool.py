"""A dialog whose work needs the radios, or all the cores. It borrows them from the link."""

from collections.abc import Callable
from typing import Any, Protocol

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QHideEvent
from PyQt5.QtWidgets import QDialog, QFrame, QHBoxLayout, QPushButton, QWidget

from gui import theme
from gui.labels import plain_label, wrapped_label
from gui.runner import Runner
from gui.status import on_air_sign

POLL_MS = 50


class Work(Protocol):
    @property
    def on_air(self) -> bool: ...

    def cancel(self) -> None: ...

    def join(self, timeout_s: float = 0) -> bool:
        """Whether it has ended, with the radios muted and closed."""


class Tool(QDialog):
    """It is not modal. While it is `busy`, neither the link nor another tool may run."""

    changed = pyqtSignal()
    activity: str
    """What the window calls its work."""

    def __init__(self, parent: QWidget, runner: Runner) -> None:
        super().__init__(parent)
        self.blocked = False
        """Another tool is busy."""
        self._runner, self._resume, self._told = runner, False, (False, False)

    @property
    def work(self) -> Work | None:
        raise NotImplementedError

    @property
    def working(self) -> bool:
        return self.work is not None

    @property
    def busy(self) -> bool:
        return self.working

    @property
    def on_air(self) -> bool:
        return self.work is not None and self.work.on_air

    def present(self) -> None:
        self.show()
        self.raise_()
        self.activateWindow()

    def cancel(self) -> None:
        """Mute and end the work. What is complete is kept."""
        if self.work:
            self.work.cancel()

    def abandon(self) -> None:
        """Cancel, and leave the link stopped."""
        self._resume = False
        self.cancel()

    def join(self, timeout_s: float) -> None:
        """Wait for the radios to close. This is for when the window has gone."""
        self.abandon()
        if self.work:
            self.work.join(timeout_s)

    def hideEvent(self, event: QHideEvent | None) -> None:
        if event and not event.spontaneous():  # Not when it is only minimized.
            self.cancel()

    @property
    def _radios_free(self) -> bool:
        return self._runner.settled and not self._runner.running

    def _take_radios(self) -> None:
        self._resume = self._runner.running
        self._runner.stop()

    def _give_back(self) -> None:
        """Only the simulator starts again by itself."""
        setup = self._runner.setup
        if self._resume and setup.simulated and not setup.files:
            self._runner.start()

    def _tell_window(self) -> None:
        if (state := (self.busy, self.on_air)) != self._told:
            self._told = state
            self.changed.emit()


class Question(QFrame):
    """What a tool is about to do: amber while that waits for the user's word, and red while it transmits."""

    def __init__(self, title: str, confirm: Callable[[], None]) -> None:
        super().__init__()
        self.setObjectName("question")
        self._title, self.words = plain_label(title), wrapped_label()
        self.button, self.sign = button("", confirm), on_air_sign()
        self._title.setFont(theme.font(12, bold=True))
        row = QHBoxLayout(self)
        for widget in (self._title, self.words, self.button, self.sign):
            row.addWidget(widget, int(widget is self.words))

    def show_state(self, words: str, answer: str, on_air: bool) -> None:
        """`answer` is the button's text, while there is something to confirm."""
        self.words.setText(words)
        self.button.setText(answer)
        self.button.setVisible(bool(answer))
        self.sign.setVisible(on_air)
        self.setVisible(bool(words))
        theme.set_tone(self, "air" if on_air else "busy" if answer else "")
        for label in (self._title, self.words):
            theme.set_tone(label, theme.WHITE if on_air else "")


def button(text: str, job: Callable[[], Any]) -> QPushButton:
    """Return never presses one, since it might start a transmitter."""
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: job())
    return made
