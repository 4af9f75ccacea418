"""The main window. A timer takes the link's newest snapshot and hands it to the parts."""

import time
from collections.abc import Callable
from functools import partial

import msgspec
from PyQt5.QtCore import QByteArray, QSize, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QCloseEvent
from PyQt5.QtWidgets import QHBoxLayout, QMainWindow, QVBoxLayout, QWidget

from gui.board import GAP, Board
from gui.calibrate.dialog import CalibrationDialog
from gui.controls.panel import Controls
from gui.files import Files
from gui.menus import build_menus
from gui.readouts import Readouts, clips
from gui.redraw_rate import RedrawRate
from gui.runner import Record, Runner
from gui.setup import Setup
from gui.status import Banner, Notices, TopBar, hint
from gui.store import Layout
from gui.transfer import Transfer
from gui.wording import described, worded
from hw.sim.wording import channel_notes
from hw.support.messages import Unmuted
from transceiver.link.summary import Snapshot
from transceiver.views.trend import Trend

TITLE = "ODDM link test"
SIZE, SMALLEST = QSize(1440, 820), QSize(1200, 620)
FRAME = QSize(16, 48)
"""Room for the borders and title that the desktop adds."""
REDRAW_MS = 40
FIGURES_S = 0.25
"""Figures that change faster cannot be read."""


class Window(QMainWindow):
    closed = pyqtSignal()

    def __init__(self, setup: Setup, view: Layout | None = None, record: Record | None = None) -> None:
        super().__init__()
        self.view = view or Layout()
        self.runner, self.trend, self.rate = Runner(setup, record), Trend(), RedrawRate()
        self.bar, self.banner, self.notices = TopBar(), Banner(), Notices()
        self.controls, self.readouts, self.board = Controls(setup), Readouts(), Board()
        self.transfer, self.calibration = Transfer(), CalibrationDialog(self, self.runner)
        self.files = Files(self.runner, self.trend, self._lay_out())
        self.commands = build_menus(self, self.bar, self._jobs(), self.view, self.set_view)
        self.bar.add_status()
        self._began = time.monotonic()
        self._figures_due_s = 0.0
        self._warnings: tuple[str, ...] = ()
        self._notes: tuple[str, ...] = ()
        self._timer = QTimer(self)
        self._connect()
        self._restore()
        self._begin_plots()
        self._show_setup()
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.start(REDRAW_MS)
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
        if self.banner.isHidden() and not self.calibration.busy:
            self.runner.start()

    def stop(self) -> None:
        self.runner.stop()
        self.calibration.abandon()

    def join(self, timeout_s: float) -> None:
        """Stop, and wait for the radios to close. This is for when the window has gone."""
        self.stop()
        self.runner.join(timeout_s)
        self.calibration.join(timeout_s)

    def show_calibration(self) -> None:
        self.calibration.show()
        self.calibration.raise_()
        self.calibration.activateWindow()

    def browse(self, name: str) -> None:
        """Ask for a row's file or folder."""
        self.controls.reveal(name)
        self.controls.rows[name].field.button.click()

    def set_view(self, name: str, value: object) -> None:
        setattr(self.view, name, value)
        self.controls.setVisible(self.view.controls)
        if name != "controls":
            self._begin_plots()
            if self.runner.snapshot:
                self.board.draw(self.runner.snapshot, self.runner.applied, time.monotonic() - self._began)

    def show_error(self, error: BaseException) -> None:
        self.banner.show_message(*described(error, self.controls.names))

    def warn(self, sentences: list[str]) -> None:
        if sentences:
            words = (worded(sentence, self.controls.names) for sentence in sentences)
            self.banner.show_message("\n".join(words), title="Note")

    def current_layout(self) -> Layout:
        setup, sections = self.runner.setup, self.controls.sections
        return msgspec.structs.replace(
            self.view,
            mode=setup.mode,
            replay=setup.replay,
            geometry=self.saveGeometry().data(),
            splitters=self.board.borders(),
            folded=[title for title, section in sections.items() if not section.header.isChecked()],
            own_code={kind: field.own for kind, field in self.controls.algorithms.items() if field.own},
        )

    def close_soon(self) -> None:
        """Close once the event in hand has been dealt with."""
        QTimer.singleShot(0, self.close)  # type: ignore[arg-type]

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()
        self.stop()
        self.calibration.close()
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
            "calibrate": self.show_calibration,
        }

    def _lay_out(self) -> QWidget:
        """Returns the part that an exported picture shows."""
        results, centre = QWidget(), QWidget()
        figures, right, columns, page = (
            QVBoxLayout(results),
            QVBoxLayout(),
            QHBoxLayout(),
            QVBoxLayout(centre),
        )
        for layout in (figures, right, columns, page):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(GAP)
        figures.addWidget(self.readouts)
        figures.addWidget(self.transfer)
        figures.addWidget(self.board, 1)
        right.addWidget(self.banner)
        right.addWidget(results, 1)
        columns.addWidget(self.controls)
        columns.addLayout(right, 1)
        page.setContentsMargins(GAP, GAP, GAP, GAP)
        page.addLayout(columns, 1)
        page.addWidget(self.notices)
        self.setCentralWidget(centre)
        self.addToolBar(self.bar)
        self.board.setFocus()
        return results

    def _connect(self) -> None:
        self._timer.timeout.connect(self._tick)
        self.controls.edited.connect(self._edit)
        self.controls.refused.connect(self.show_error)
        self.runner.changed.connect(self._show_setup)
        self.controls.rows["calibration"].field.button.clicked.connect(self.show_calibration)
        self.calibration.changed.connect(self._show_setup)
        for name in ("record", "frames"):  # A click ticks them, but the runner says whether they are on.
            self.commands[name].triggered.connect(self._show_setup)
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
        self.board.set_borders(self.view.splitters)
        self.controls.setVisible(self.view.controls)
        for title, section in self.controls.sections.items():
            section.header.setChecked(title not in self.view.folded)
        for kind, field in self.controls.algorithms.items():
            field.offer(field.own or self.view.own_code.get(kind))

    def _edit(self, setup: Setup) -> None:
        if setup != self.runner.setup:
            self.banner.hide()
            self.runner.change(setup)

    def _begin_plots(self) -> None:
        self.board.begin(self.runner.applied, self.view)

    def _show_setup(self) -> None:
        runner = self.runner
        self.controls.show_setup(runner.setup)
        self.commands["start"].setEnabled(not runner.running and not self.calibration.busy)
        self.commands["stop"].setEnabled(runner.running or self.calibration.job is not None)
        self.commands["reset"].setEnabled(runner.running)
        self.commands["send"].setEnabled(runner.setup.role != "rx")
        for name in ("record", "frames", "receive"):
            self.commands[name].setEnabled(runner.setup.role != "tx")
        self.commands["record"].setChecked(runner.record is not None)
        self.commands["frames"].setChecked(runner.export is not None)
        self._warnings = runner.setup.settings.warnings if runner.setup.fades else ()
        self._notes = channel_notes(runner.setup.settings.scene)[:1] if runner.setup.fades else ()
        self._show_status()

    def _show_status(self) -> None:
        runner, snapshot = self.runner, self.runner.snapshot
        calibrating = self.calibration.job is not None
        on_air = self.calibration.on_air or bool(snapshot and snapshot.on_air)
        self.bar.show_state(runner, calibrating, on_air)
        self.setWindowTitle(f"ON AIR – {TITLE}" if on_air else TITLE)
        notices = snapshot.notices if snapshot and (runner.running or runner.applied == runner.setup) else ()
        sentences = [worded(text, self.controls.names) for text in (*notices, *self._warnings, *self._notes)]
        trouble = self._warnings or (snapshot and (snapshot.state == "searching" or clips(snapshot)))
        said = ["Calibrating; Stop cancels it."] if calibrating else [hint(runner), *sentences]
        unmuted = [text for text in snapshot.notices if isinstance(text, Unmuted)] if snapshot else []
        self.notices.show_notices(unmuted or said, bool(unmuted or trouble))
        # A gain that another radio chose must not be offered for this one.
        self.controls.show_gains(snapshot if runner.applied.real_radios == runner.setup.real_radios else None)

    def _tick(self) -> None:
        time_s, before = time.monotonic() - self._began, self.runner.snapshot
        snapshot = self.runner.poll()
        streaming = snapshot is not None and snapshot.state in ("sending", "searching", "locked")
        self.rate.tick(time_s, streaming, self.board.painted)
        self.board.painted = False
        if snapshot:
            self.board.draw(snapshot, self.runner.applied, time_s)
            if self.trend.add(time_s, snapshot, self.runner.applied.settings, self.runner.count):
                self.board.draw_trend(self.trend)
        if time_s >= self._figures_due_s or _state(before) != _state(self.runner.snapshot):
            self._figures_due_s = time_s + FIGURES_S
            self._show_status()
            if self.runner.snapshot:
                fps = self.rate.recent if streaming else None
                self.readouts.show_snapshot(self.runner.snapshot, self._snr_now_db(), fps)
                self.transfer.show_snapshot(self.runner.snapshot, self.runner.applied)

    def _snr_now_db(self) -> float | None:
        last = self.trend.intervals[-1] if self.trend.intervals else None
        if last and last.count == self.runner.count and self.runner.running:
            return last.snr_db
        return self.runner.snapshot.summary.snr_db if self.runner.snapshot else None


def _state(snapshot: Snapshot | None) -> object:
    return snapshot and (snapshot.state, snapshot.on_air)
