"""A dialog whose work needs the radios, or all the cores. It borrows them from the link."""

from collections.abc import Callable
from typing import Any, Protocol

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QHideEvent
from PyQt5.QtWidgets import QDialog, QPushButton, QWidget

from gui.runner import Runner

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


def button(text: str, job: Callable[[], Any]) -> QPushButton:
    """Return never presses one, since it might start a transmitter."""
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: job())
    return made
