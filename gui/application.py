"""From settings to a window on the screen, and from its closing to an exit status."""

import gc
import os
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

from PyQt5.QtCore import Qt, QTimer, QtMsgType, qInstallMessageHandler
from PyQt5.QtWidgets import QApplication

from gui.runner import Record
from gui.setup import Setup
from gui.store import Layout, Store
from gui.window import Window
from hw.errors import InputError
from transceiver.cli.errors import BAD_INPUT, Failure
from transceiver.cli.report import summary_text
from transceiver.cli.signals import stop_signals
from transceiver.cli.streams import print_json, print_result, say
from transceiver.link.link import SHUT_DOWN_S
from transceiver.link.verdict import failure
from transceiver.settings import Settings

FIRST_SETTINGS = Settings(radio="sim:ppm=11.5", rx_radio="sim", channel="eva", speed=350, snr=14)
"""Two simulated radios and a channel with something to see, for a user who has chosen nothing yet."""
SWITCH_S = 0.0005
"""How long drawing may keep the GIL from a thread that wants it. Python's own 5 ms starves the receiver."""
SIGNALS_MS = 100


@cache
def application() -> QApplication:
    """Qt, started."""
    running = QApplication.instance()
    if not isinstance(running, QApplication):
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
        QApplication.setHighDpiScaleFactorRoundingPolicy(Qt.HighDpiScaleFactorRoundingPolicy.PassThrough)
        before = qInstallMessageHandler(_report_start)
        running = QApplication(["oddm-gui"])
        qInstallMessageHandler(before)
    return running


def _report_start(kind: QtMsgType, _: object, message: str | None) -> None:
    """Qt would abort the process when it finds no screen."""
    if kind == QtMsgType.QtFatalMsg:
        say(
            "oddm-gui: Qt cannot open a window; run it on a desktop with Qt's system libraries "
            "(`make gui` installs Debian's), or set QT_QPA_PLATFORM=offscreen"
        )
        os._exit(BAD_INPUT)
    if "QT_DEBUG_PLUGINS" in os.environ:
        say(message or "")


def open_window(store: Store | None, settings: Settings | None, record: Record | None = None) -> Window:
    """A link on `settings`, or with None, whatever the store holds."""
    application()
    layout = store.layout() if store else Layout()
    saved = store.settings() if store else None
    if settings is None and saved:
        setup = Setup(saved, layout.mode, layout.replay)
    else:
        setup = Setup(settings or FIRST_SETTINGS, "link", layout.replay)
    window = Window(setup, layout, record)
    if store and store.problems:
        window.banner.show_message("\n".join(store.problems))
    if store and settings is None:
        window.warn(store.notes)
    window.show()
    return window


def show_until_closed(window: Window) -> None:
    """Returns with the radios closed. A signal closes the window."""
    with stop_signals() as signals, _sharing_the_gil(), _errors_shown_in(window):
        watch = QTimer()
        watch.timeout.connect(lambda: window.close_soon() if signals else None)
        watch.start(SIGNALS_MS)
        window.closed.connect(application().quit)
        try:
            application().exec()
        finally:
            watch.stop()
            window.join(SHUT_DOWN_S)


@contextmanager
def _sharing_the_gil() -> Iterator[None]:
    before = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_S)
    gc.freeze()  # A full collection of the libraries' objects would hold every thread up.
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(before)


@contextmanager
def _errors_shown_in(window: Window) -> Iterator[None]:
    """PyQt's own answer to an error in a slot is to abort, with the radio still transmitting."""

    def show(_: object, error: BaseException, __: object) -> None:
        if os.environ.get("ODDM_TRACEBACK"):
            traceback.print_exception(error)
        window.show_error(error)

    before, sys.excepthook = sys.excepthook, show
    try:
        yield
    finally:
        sys.excepthook = before


def run(settings: Settings | None, given: Mapping[str, Any]) -> None:
    """The whole life of `oddm-gui`. A run of a set length neither reads nor changes what is saved."""
    timed = bool(settings and (settings.frames or settings.duration))
    store = None if timed else Store()
    record = Record(given["record"], bool(given.get("force"))) if given.get("record") else None
    window = open_window(store, settings, record)
    if settings and given.get("force"):
        window.runner.replaceable = settings.save
        window.runner.export = Record(settings.export, overwrite=True) if settings.export else None
    if timed:
        window.runner.ended.connect(window.close_soon)
    show_until_closed(window)
    if store:
        try:
            store.save(window.runner.setup.settings, window.current_layout())
        except InputError as error:
            say(f"warning: the window's settings were not kept: {error}")
    if timed or given.get("json") or given.get("max_ber") or given.get("max_missed"):
        _conclude(window, bool(given.get("json")))


def _conclude(window: Window, as_json: bool) -> None:
    """Print the summary and fail, as `oddm link` does."""
    end = window.runner.snapshot
    if end is None:
        raise Failure("the window was closed before Start was pressed")
    if end.summary.wall_s or not end.error:
        if as_json:
            print_json(end.summary.as_dict() | {"display_fps": window.rate.mean})
        else:
            print_result(summary_text(end.summary))
    if end.error:
        raise end.error
    if cause := failure(end.summary, window.runner.applied.settings, end.mismatch):
        raise Failure(cause)
