"""The dialog: it plans a sweep, asks before that transmits, and follows it."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from PyQt5.QtCore import QSize, QTimer
from PyQt5.QtGui import QShowEvent
from PyQt5.QtWidgets import QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from gui import theme
from gui.background import in_background
from gui.board import GAP
from gui.dialogs import ask_to_open, ask_to_save
from gui.fields import Progress
from gui.labels import Listing, wrapped_label
from gui.runner import Runner
from gui.status import Banner
from gui.sweep.curves import CurvesPlot
from gui.sweep.findings import KINDS, Findings
from gui.sweep.form import Form
from gui.sweep.job import Job, latest_sweep, transmission
from gui.tool import POLL_MS, Question, Tool, button
from gui.wording import described, worded
from hw.errors import InputError
from hw.support.messages import Unmuted
from transceiver.study.radio_plan import desk_settings

SIZE, SMALLEST = QSize(1120, 680), QSize(900, 600)
WORTH_KEEPING_S = 60
"""Results that took longer, and are not saved, are replaced only after a question."""


class SweepDialog(Tool):
    activity = "Sweeping"

    def __init__(self, parent: QWidget, runner: Runner, names: dict[str, str]) -> None:
        """`names` are those of the window's controls."""
        super().__init__(parent, runner)
        self.setWindowTitle("Sweep")
        self.form, self.curves, self.table, self.tabs = Form(names), CurvesPlot(), Listing(), QTabWidget()
        self.banner, self.question, self.progress = Banner(), Question("Sweep", self._confirm), Progress()
        self.heading, self.warnings, self.status = wrapped_label(), wrapped_label(), wrapped_label()
        self.buttons = {
            "run": button("Run", partial(self._propose, resume=False)),
            "resume": button("Resume", partial(self._propose, resume=True)),
            "stop": button("Stop", self.cancel),
            "open": button(
                "Open…", lambda: ask_to_open(self, "Open a sweep", "Results (*.json)", self._open)
            ),
            "save": button("Save…", self._ask_to_save),
            "close": button("Close", self.close),
        }
        self.job: Job | None = None
        self.findings: Findings | None = None
        self._proposed: Job | None = None
        self._unsaved_s = 0.0
        self._filing: tuple[Future[Any], Callable[[Any], None]] | None = None
        self._lay_out()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(POLL_MS)
        self._setup = runner.setup
        self.form.follow(runner.setup)
        runner.changed.connect(self._follow_window)
        self.form.changed.connect(self._withdraw)
        self._show_state()

    @property
    def work(self) -> Job | None:
        return self.job

    def cancel(self) -> None:
        self._withdraw()
        super().cancel()

    def join(self, timeout_s: float) -> None:
        """Also wait for a file to be written."""
        super().join(timeout_s)
        if self._filing:
            wait([self._filing[0]], timeout_s)

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        if not (self.findings or self.job or self._filing) and latest_sweep().is_file():
            self._open(str(latest_sweep()), "The last sweep")

    def _lay_out(self) -> None:
        self.buttons["run"].setObjectName("start")
        self.table.setLineWrapMode(Listing.NoWrap)
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(self.curves, "Curves")
        self.tabs.addTab(self.table, "Table")
        left, right, columns, keys, foot = QVBoxLayout(), QVBoxLayout(), *(QHBoxLayout() for _ in range(3))
        for name, key in self.buttons.items():
            (keys if name in ("run", "resume", "stop") else foot).addWidget(key)
        foot.insertWidget(0, self.status, 1)
        left.addWidget(self.form)
        left.addLayout(keys)
        left.addWidget(self.progress)
        left.addStretch()
        for widget in (self.banner, self.question, self.heading, self.tabs, self.warnings):
            right.addWidget(widget, int(widget is self.tabs))
        columns.addLayout(left)
        columns.addLayout(right, 1)
        page = QVBoxLayout(self)
        page.setSpacing(GAP)
        page.addLayout(columns, 1)
        page.addLayout(foot)
        self.warnings.hide()
        self.setMinimumSize(SMALLEST)
        self.resize(SIZE)

    def _follow_window(self) -> None:
        if self._runner.setup != self._setup:
            self._setup = self._runner.setup
            self.form.follow(self._setup)
            self._withdraw()

    def _propose(self, resume: bool) -> None:
        self.banner.hide()
        self._withdraw()
        earlier = self.findings if resume else None
        try:
            plan = earlier.results.plan if earlier else self.form.plan()
            if plan.radios:  # A file's plan gets no radio that the window does not name.
                desk_settings(plan, self._setup.settings)
        except InputError as error:
            self._show_error(error)
            return
        self._proposed = Job(plan, self._setup.settings, earlier)
        if not self._doubts(self._proposed):
            self._confirm()
        self._show_state()

    def _doubts(self, job: Job) -> list[str]:
        loses = not job.resumes and self._unsaved_s > WORTH_KEEPING_S
        return [
            text for text in (transmission(job.plan), "replaces results that are not saved" * loses) if text
        ]

    def _withdraw(self) -> None:
        """A question holds only for the settings under which it was put."""
        self._proposed = None

    def _confirm(self) -> None:
        if self._proposed and not self.blocked:
            self.job, self._proposed = self._proposed, None
            if not self.job.resumes:
                self._unsaved_s = 0.0
            self._show_findings(self.job.findings)
            self._take_radios()
            self._tick()

    def _open(self, path: str, words: str = "") -> None:
        def show(findings: Findings) -> None:
            self._show_findings(findings)
            self._unsaved_s = 0.0
            self.status.setText(f"{words or path}: {findings.results.progress:.0%} done")

        self._withdraw()
        self.banner.hide()
        self.status.setText(f"{words or path}: reading")
        self._filing = in_background(partial(Findings.load, path)), show

    def _ask_to_save(self) -> None:
        def save(findings: Findings, path: str) -> None:
            def done(_: None) -> None:
                if findings is self.findings:
                    self._unsaved_s = 0.0
                self.status.setText(f"Saved {path}")

            self._filing = in_background(partial(findings.save, path, os.path.lexists(path))), done

        self.banner.hide()
        if self.findings:
            name = time.strftime("sweep_%Y%m%d_%H%M%S.json")
            ask_to_save(self, "Save the sweep", KINDS, name, partial(save, self.findings))

    def _tick(self) -> None:
        if self.job:
            self._follow_job(self.job)
        if self._filing and self._filing[0].done():
            (outcome, then), self._filing = self._filing, None
            if error := outcome.exception():
                self.status.clear()
                self._show_error(error)
            else:
                then(outcome.result())
        self._show_state()

    def _follow_job(self, job: Job) -> None:
        if self._radios_free:
            job.start()
        over = job.join()
        if job.findings is not self.findings:
            self._show_findings(job.findings)
        done = self.findings.results.progress if self.findings else 0.0
        if not over:
            doing = f"{done:.0%} done" if done else "Preparing. The first run also compiles the kernels."
            self.status.setText("Stopping" if job.cancelled.is_set() else doing)
            return
        self.job = None
        self._unsaved_s += time.monotonic() - job.began_s if job.began_s and done else 0
        self.status.setText("Finished" if done == 1 else f"Stopped at {done:.0%}")
        if job.error:
            self._show_error(job.error)
        if self.findings and any(isinstance(text, Unmuted) for text in self.findings.warnings):
            self.present()  # It may have been closed, and that must be seen.
        self._give_back()

    def _show_findings(self, findings: Findings | None) -> None:
        self.findings = findings
        self.curves.show_findings(findings)
        self.heading.setText(findings.heading if findings else "")
        self.table.replace_text(findings.table if findings else "")
        said = (*(self.job.warnings if self.job else ()), *(findings.warnings if findings else ()))
        sentences = [worded(text, self.form.names) for text in said]
        self.warnings.setText("\n".join(text[:1].upper() + text[1:] for text in sentences))
        self.warnings.setVisible(bool(sentences))
        theme.set_tone(self.warnings, theme.AMBER)
        self.progress.set_fraction(findings.results.progress if findings else 0)

    def _show_error(self, error: BaseException) -> None:
        self.banner.show_message(*described(error, self.form.names))

    def _show_state(self) -> None:
        if self.blocked:
            self._withdraw()
        buttons, job = self.buttons, self.job or self._proposed
        done = self.findings.results.progress if self.findings else 0
        idle = not (self.job or self._filing)
        self.form.setEnabled(not self.job)
        buttons["run"].setEnabled(idle and not self.blocked)
        buttons["resume"].setEnabled(idle and not self.blocked and 0 < done < 1)
        buttons["stop"].setEnabled(job is not None)
        buttons["open"].setEnabled(idle)
        buttons["save"].setEnabled(done > 0 and not self._filing)
        doubts = self._doubts(job) if job else []
        answer = ("Transmit" if transmission(job.plan) else "Replace them") if job and not self.job else ""
        self.question.show_state(f"It {', and '.join(doubts)}." if doubts else "", answer, self.on_air)
        self._tell_window()
