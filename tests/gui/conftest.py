import os
import threading
from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import QEvent, Qt, QTimer
from PyQt5.QtWidgets import QApplication, QFileDialog, QLineEdit

from gui.application import open_window
from gui.store import Store
from hw import Block, RadioError, RadioInfo
from transceiver import Settings
from transceiver.link.radios import Radios

os.environ["QT_QPA_PLATFORM"] = "offscreen"

PATIENCE_MS = 120_000
"""Enough for a first run to compile on a busy machine."""
SMALL = Settings(grid="128x16", spacing="1k", seed=1, workers=1, snr=25)
"""Slow enough to run by the clock beside other work."""


class Bench:
    """A stand-in for every real radio. It keeps what was done to it, and hears only noise."""

    info = RadioInfo("test", "1", "the test radio")
    overflows = underflows = 0

    def __init__(self):
        self.opened, self.tunings, self.writes, self.failure = [], [], 0, None
        self.muted, self.may_open = threading.Event(), threading.Event()
        self.muted.set()
        self.may_open.set()

    def open(self, address):
        self.opened.append(address)
        self.may_open.wait()
        if address.endswith("missing"):
            raise RadioError("no <b>radio</b> answers; plug it in")
        return self

    def configure(self, tx, rx):
        self.tunings.append((tx, rx))
        return tuple(asked and replace(asked, gain_db=asked.gain_db or 0.0) for asked in (tx, rx))

    def gain_range(self, direction):
        return -90.0, 70.0

    def set_gain(self, direction, gain_db):
        return gain_db

    def start(self):
        self.muted.clear()

    def write(self, samples):
        self.writes += not self.muted.wait(0.02)

    def read(self):
        if self.failure:
            raise self.failure
        hiss = 0.05 * np.random.default_rng(self.writes).standard_normal(8192, np.float32)
        return None if self.muted.wait(0.02) else Block(hiss.view(np.complex64))

    def stop(self):
        self.muted.set()

    finish = close = stop


@pytest.fixture
def bench(monkeypatch):
    """No address but the simulator's reaches a driver."""
    radio, open_radios = Bench(), Radios.open

    def intercept(settings, role, given=None):
        named = {"tx": settings.tx_address, "rx": settings.rx_address}
        real = [text for way, text in named.items() if role in ("link", way) and not text.startswith("sim")]
        return open_radios(settings, role, radio.open(real[0]) if real and given is None else given)

    monkeypatch.setattr(Radios, "open", intercept)
    return radio


class User:
    """Works a window through its controls."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.runner = qtbot, window, window.runner

    def field(self, name):
        return self.window.controls.rows[name].field

    def tile(self, title):
        return [line.text() for line in self.window.readouts.tiles[title].lines]

    @property
    def summary(self):
        return self.runner.snapshot.summary

    @property
    def error(self):
        return self.window.banner.message.text() if self.window.banner.isVisible() else ""

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def sees(self, state):
        self.until(lambda: self.runner.settled and self.window.bar.state.text() == state)

    def counts(self, frames=5):
        """Wait until the link has taken every change, and has then received some frames."""
        self.sees("LOCKED")
        began = self.runner.snapshot
        self.until(lambda: self.runner.snapshot is not began and self.summary.frames_received >= frames)
        return self.summary

    def press(self, name):
        action = self.window.commands[name]
        if button := self.window.bar.widgetForAction(action):
            self.qtbot.mouseClick(button, Qt.LeftButton)
        else:
            action.trigger()

    def choose(self, name, value):
        combo = getattr(self.field(name), "field", self.field(name))
        combo.showPopup()
        combo.view().setCurrentIndex(combo.model().index(combo.findData(value), 0))
        self.qtbot.keyClick(combo.view(), Qt.Key_Return)

    def type(self, name, text):
        field = self.field(name)
        line = field if isinstance(field, QLineEdit) else field.findChild(QLineEdit)
        line.selectAll()
        self.qtbot.keyClick(line, Qt.Key_Delete)
        self.qtbot.keyClicks(line, text)
        self.qtbot.keyClick(line, Qt.Key_Return)

    def names(self, path):
        """Answer the dialog that is asking for a file."""
        (dialog,) = [found for found in self.window.findChildren(QFileDialog) if found.isVisible()]
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    def answers(self, button):
        """Answer the question that is about to be asked."""
        QTimer.singleShot(0, lambda: QApplication.activeModalWidget().button(button).click())

    def closes(self):
        self.window.close()
        self.window.join(60)


@pytest.fixture
def opens(qtbot, bench):
    """Opens a window on the small link with some changes, or with `saved`, on what the store holds."""
    users = []

    def open_(saved=False, **changes):
        users.append(User(qtbot, open_window(Store(), None if saved else SMALL.replace(**changes))))
        return users[-1]

    yield open_
    bench.may_open.set()
    for user in users:
        user.closes()
        user.window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.DeferredDelete)  # Or their timers would run on.


@pytest.fixture
def small():
    return SMALL
