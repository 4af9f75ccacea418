"""The main window: it joins the link, the page and the dialogs, and says what each command does."""

from collections.abc import Callable
from functools import partial

import msgspec
from PyQt5.QtCore import QByteArray, QSize, QTimer, pyqtSignal
from PyQt5.QtGui import QCloseEvent
from PyQt5.QtWidgets import QMainWindow

from gui import theme
from gui.calibrate.dialog import CalibrationDialog
from gui.files import Files
from gui.help.dialog import HelpDialog
from gui.menus import build_menus
from gui.monitor import Monitor
from gui.page import Page
from gui.runner import Record, Runner
from gui.setup import Setup
from gui.status import TopBar
from gui.store import Layout
from gui.sweep.dialog import SweepDialog
from gui.tool import Tool
from gui.wording import described, worded

TITLE = "ODDM link test"
SIZE, SMALLEST = QSize(1440, 820), QSize(1200, 620)
FRAME = QSize(16, 48)
"""Room for the borders and title that the desktop adds."""


class Window(QMainWindow):
    closed = pyqtSignal()

    def __init__(self, setup: Setup, view: Layout | None = None, record: Record | None = None) -> None:
        super().__init__()
        self.view = view or Layout()
        theme.apply_theme(self.view.theme)
        self.runner, self.bar, self.page = Runner(setup, record), TopBar(), Page(setup)
        page = self.page
        self.banner, self.notices, self.controls = page.banner, page.notices, page.controls
        self.readouts, self.transfer, self.board = page.readouts, page.transfer, page.board
        self.calibration = CalibrationDialog(self, self.runner)
        self.sweep = SweepDialog(self, self.runner, self.controls.names)
        self._tools: tuple[Tool, ...] = self.calibration, self.sweep
        self._monitor = Monitor(self.runner, page, self.bar, self._tools)
        self.trend, self.rate = self._monitor.trend, self._monitor.rate
        self.files, self.help = Files(self.runner, self.trend, page.results), HelpDialog(self)
        self.setCentralWidget(page)
        self.addToolBar(self.bar)
        self.commands = build_menus(self, self.bar, self._jobs(), self.view, self.set_view)
        self.bar.add_status()
        self._connect()
        self._restore()
        self._begin_plots()
        self._show_setup()
        self.board.setFocus()
        if setup.files or setup.settings.udp_in or setup.settings.udp_out:
            self.controls.reveal("send")
        if setup.simulated:
            self.runner.start()

    def start(self) -> None:
        # A value that is still being typed is what the user expects to start with.
        self.banner.hide()
        if typing := self.focusWidget():
            typing.clearFocus()
        for field in self.controls.algorithms.values():
            if self.banner.isHidden():
                field.reload()
        if self.banner.isHidden() and not any(tool.busy for tool in self._tools):
            self.runner.start()

    def stop(self) -> None:
        self.runner.stop()
        for tool in self._tools:
            tool.abandon()

    def join(self, timeout_s: float) -> None:
        """Stop, and wait for the radios to close. This is for when the window has gone."""
        self.stop()
        self.runner.join(timeout_s)
        for tool in self._tools:
            tool.join(timeout_s)

    def browse(self, name: str) -> None:
        """Ask for a row's file or folder."""
        self.controls.reveal(name)
        self.controls.rows[name].field.button.click()

    def set_view(self, name: str, value: object) -> None:
        setattr(self.view, name, value)
        self.controls.setVisible(self.view.controls)
        theme.apply_theme(self.view.theme)
        if name not in ("controls", "theme"):
            self._begin_plots()
            self._monitor.redraw()

    def show_error(self, error: BaseException) -> None:
        self.banner.show_message(*described(error, self.controls.names))

    def warn(self, sentences: list[str]) -> None:
        if sentences:
            words = (worded(sentence, self.controls.names) for sentence in sentences)
            self.banner.show_message("\n".join(words), title="Note")

    def current_layout(self) -> Layout:
        setup, layout = self.runner.setup, self.page.remembered(self.view)
        geometry, typed = self.saveGeometry().data(), self.sweep.form.typed
        return msgspec.structs.replace(
            layout, mode=setup.mode, replay=setup.replay, geometry=geometry, sweep=typed
        )

    def close_soon(self) -> None:
        """Close once the event in hand has been dealt with."""
        QTimer.singleShot(0, self.close)  # type: ignore[arg-type]

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._monitor.timer.stop()
        self.stop()
        for dialog in (*self._tools, self.help):
            dialog.close()
        self.closed.emit()

    def _jobs(self) -> dict[str, Callable[[], None]]:
        return {
            "load": self.files.load_settings,
            "save": self.files.save_settings,
            "send": partial(self.browse, "send"),
            "receive": partial(self.browse, "save"),
            "frames": self.files.toggle_export,
            "csv": self.files.export_measurements,
            "png": self.files.export_plots,
            "start": self.start,
            "stop": self.stop,
            "reset": self.runner.reset,
            "record": self.files.toggle_recording,
            "calibrate": self.calibration.present,
            "sweep": self.sweep.present,
            "unzoom": self.board.reset_views,
            **{page: partial(self.help.show_page, page) for page in ("plots", "keys", "about")},
        }

    def _connect(self) -> None:
        self.controls.edited.connect(self._edit)
        self.controls.refused.connect(self.show_error)
        self.controls.rows["calibration"].field.button.clicked.connect(self.calibration.present)
        for changed in (self.runner.changed, *(tool.changed for tool in self._tools)):
            changed.connect(self._show_setup)
        for name in ("record", "frames"):  # A click ticks them, but the runner says whether they are on.
            self.commands[name].triggered.connect(self._show_setup)
        self._monitor.on_air.connect(self._show_title)
        self.files.warned.connect(self.warn)
        self.runner.launched.connect(self._begin_plots)
        self.runner.recounted.connect(self.board.restart_spectra)
        for source in (self.runner, self.files):
            source.failed.connect(self.show_error)
            source.noted.connect(self.notices.note)

    def _restore(self) -> None:
        self.setMinimumSize(SMALLEST)
        screen = self.screen()
        self.resize(SIZE.boundedTo(screen.availableSize() - FRAME) if screen else SIZE)
        self.restoreGeometry(QByteArray(self.view.geometry))
        self.page.restore(self.view)
        self.sweep.form.restore(self.view.sweep)

    def _edit(self, setup: Setup) -> None:
        if setup != self.runner.setup:
            self.banner.hide()
            self.runner.change(setup)

    def _begin_plots(self) -> None:
        self.board.begin(self.runner.applied, self.view)

    def _show_title(self, on_air: bool) -> None:
        self.setWindowTitle(f"ON AIR – {TITLE}" if on_air else TITLE)

    def _show_setup(self) -> None:
        runner, commands, busy = self.runner, self.commands, any(tool.busy for tool in self._tools)
        self.controls.show_setup(runner.setup)
        for tool in self._tools:
            tool.blocked = busy and not tool.busy
        commands["start"].setEnabled(not runner.running and not busy)
        commands["stop"].setEnabled(runner.running or any(tool.working for tool in self._tools))
        commands["reset"].setEnabled(runner.running)
        commands["send"].setEnabled(runner.setup.role != "rx")
        for name in ("record", "frames", "receive"):
            commands[name].setEnabled(runner.setup.role != "tx")
        commands["record"].setChecked(runner.record is not None)
        commands["frames"].setChecked(runner.export is not None)
        self._monitor.follow_setup()
