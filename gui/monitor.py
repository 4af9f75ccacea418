"""A timer that takes the link's newest snapshot, and hands it to the plots, the figures and the status."""

import time
from collections.abc import Sequence

from PyQt5.QtCore import QObject, Qt, QTimer, pyqtSignal

from gui.page import Page
from gui.readouts import clips
from gui.redraw_rate import RedrawRate
from gui.runner import Runner
from gui.status import TopBar, hint
from gui.tool import Tool
from gui.wording import worded
from hw.sim.wording import channel_notes
from hw.support.messages import Costly, Unmuted
from transceiver.link.summary import Snapshot
from transceiver.views.trend import Trend

REDRAW_MS = 40
FIGURES_S = 0.25
"""Figures that change faster cannot be read."""


class Monitor(QObject):
    on_air = pyqtSignal(bool)

    def __init__(self, runner: Runner, page: Page, bar: TopBar, tools: Sequence[Tool]) -> None:
        super().__init__(page)
        self.trend, self.rate, self.timer = Trend(), RedrawRate(), QTimer(self)
        self._runner, self._page, self._bar, self._tools = runner, page, bar, tools
        self._began = time.monotonic()
        self._figures_due_s = 0.0
        self._warnings: tuple[str, ...] = ()
        self._notes: tuple[str, ...] = ()
        self.timer.timeout.connect(self._tick)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.start(REDRAW_MS)

    def follow_setup(self) -> None:
        setup = self._runner.setup
        self._warnings = setup.settings.warnings if setup.fades else ()
        self._notes = channel_notes(setup.settings.scene)[:1] if setup.fades else ()
        self._show_status()

    def redraw(self) -> None:
        """From the last snapshot, which a stopped link does not give again."""
        if self._runner.snapshot:
            self._page.board.draw(self._runner.snapshot, self._runner.applied, time.monotonic() - self._began)

    def _tick(self) -> None:
        runner, page = self._runner, self._page
        time_s, before = time.monotonic() - self._began, runner.snapshot
        snapshot = runner.poll()
        streaming = snapshot is not None and snapshot.state in ("sending", "searching", "locked")
        self.rate.tick(time_s, streaming, page.board.painted)
        page.board.painted = False
        if snapshot:
            page.board.draw(snapshot, runner.applied, time_s)
            if self.trend.add(time_s, snapshot, runner.applied.settings, runner.count):
                page.board.draw_trend(self.trend)
        if time_s >= self._figures_due_s or _state(before) != _state(runner.snapshot):
            self._figures_due_s = time_s + FIGURES_S
            self._show_status()
            if runner.snapshot:
                fps = self.rate.recent if streaming else None
                page.readouts.show_snapshot(runner.snapshot, self._snr_now_db(), fps)
                page.transfer.show_snapshot(runner.snapshot, runner.applied)

    def _show_status(self) -> None:
        runner, snapshot, controls = self._runner, self._runner.snapshot, self._page.controls
        activity = next((tool.activity for tool in self._tools if tool.working), "")
        on_air = any(tool.on_air for tool in self._tools) or bool(snapshot and snapshot.on_air)
        self._bar.show_state(runner, activity, on_air)
        self.on_air.emit(on_air)
        notices = snapshot.notices if snapshot and (runner.running or runner.applied == runner.setup) else ()
        sentences = [worded(text, controls.names) for text in (*notices, *self._warnings, *self._notes)]
        trouble = self._warnings or (snapshot and (snapshot.state == "searching" or clips(snapshot)))
        trouble = trouble or any(isinstance(text, Costly) for text in notices)
        said = [f"{activity}; Stop cancels it."] if activity else [hint(runner), *sentences]
        unmuted = [text for text in snapshot.notices if isinstance(text, Unmuted)] if snapshot else []
        self._page.notices.show_notices(unmuted or said, bool(unmuted or trouble))
        # A gain that another radio chose must not be offered for this one.
        controls.show_gains(snapshot if runner.applied.real_radios == runner.setup.real_radios else None)

    def _snr_now_db(self) -> float | None:
        runner, last = self._runner, self.trend.intervals[-1] if self.trend.intervals else None
        if last and last.count == runner.count and runner.running:
            return last.snr_db
        return runner.snapshot.summary.snr_db if runner.snapshot else None


def _state(snapshot: Snapshot | None) -> object:
    return snapshot and (snapshot.state, snapshot.on_air)
