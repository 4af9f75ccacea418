"""The dialog: it takes the radios from the link, follows a calibration, and gives them back."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from PyQt5.QtCore import QSize, QTimer
from PyQt5.QtWidgets import (
    QHBoxLayout,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from calibration.figures import save_report
from calibration.results import Report
from gui.background import in_background
from gui.board import GAP
from gui.calibrate.findings import Findings
from gui.calibrate.form import NAMES, Form
from gui.calibrate.job import Job
from gui.dialogs import ask_to_save
from gui.fields import Progress
from gui.labels import Listing, wrapped_label
from gui.runner import Runner
from gui.status import Banner
from gui.tool import POLL_MS, Question, Tool, button
from gui.wording import described
from hw.address import parse_address
from hw.errors import InputError

SIZE, SMALLEST = QSize(1120, 660), QSize(980, 560)
REPORTS = "Reports (*.pdf *.png *.svg)"


class CalibrationDialog(Tool):
    activity = "Calibrating"

    def __init__(self, parent: QWidget, runner: Runner) -> None:
        super().__init__(parent, runner)
        self.setWindowTitle("Calibration")
        self.form, self.findings, self.stored = Form(), Findings(), Listing()
        self.banner, self.tabs, self._question = Banner(), QTabWidget(), Question("Cabling", self._confirm)
        self.cabling, self.on_air_sign = self._question.words, self._question.sign
        self.status, self.progress = wrapped_label(), Progress()
        self.buttons = {
            "calibrate": button("Calibrate", self._calibrate),
            "cancel": button("Cancel", self.cancel),
            "confirm": self._question.button,
            "stored": button("Show stored", self._show_stored),
            "save": button("Save report…", self._ask_for_report),
            "close": button("Close", self.close),
        }
        self.buttons["calibrate"].setObjectName("start")
        self.job: Job | None = None
        self.report = Report()
        self._wanted: str | None = None
        """The radio whose stored calibration is being looked up."""
        self._lookup: Future[str] | None = None
        self._saving: tuple[str, Future[None]] | None = None
        self._lay_out()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(POLL_MS)
        runner.changed.connect(self._follow_window)
        self._follow_window()
        self._show_state()

    @property
    def work(self) -> Job | None:
        return self.job

    @property
    def busy(self) -> bool:
        return self.working or self._wanted is not None

    def join(self, timeout_s: float) -> None:
        """Also wait for a report to be written."""
        super().join(timeout_s)
        if self._saving:
            wait([self._saving[1]], timeout_s)

    def _lay_out(self) -> None:
        self.stored.setPlaceholderText("Press Show stored.")
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(self.findings, "Before and after")
        self.tabs.addTab(self.stored, "Stored")
        left, right, columns, foot = QVBoxLayout(), QVBoxLayout(), QHBoxLayout(), QHBoxLayout()
        left.addWidget(self.form)
        left.addWidget(self.buttons["calibrate"])
        left.addWidget(self.buttons["cancel"])
        left.addWidget(self.progress)
        left.addStretch()
        right.addWidget(self.banner)
        right.addWidget(self._question)
        right.addWidget(self.tabs, 1)
        columns.addLayout(left)
        columns.addLayout(right, 1)
        foot.addWidget(self.status, 1)
        for name in ("stored", "save", "close"):
            foot.addWidget(self.buttons[name])
        page = QVBoxLayout(self)
        page.setSpacing(GAP)
        page.addLayout(columns, 1)
        page.addLayout(foot)
        self.setMinimumSize(SMALLEST)
        self.resize(SIZE)

    def _follow_window(self) -> None:
        self.form.follow(self._runner.setup)

    def _calibrate(self) -> None:
        self.banner.hide()
        try:
            self.job = Job(self.form.plan())
        except InputError as error:
            self._show_error(error)
            return
        self.stored.clear()
        self.tabs.setCurrentWidget(self.findings)
        self._take_radios()
        self._tick()

    def _confirm(self) -> None:
        if self.job:
            self.job.confirm()

    def _show_stored(self) -> None:
        self.banner.hide()
        try:
            real = parse_address(self.form.address).kind != "sim"
        except InputError as error:
            self._show_error(error)
            return
        self._wanted = self.form.address
        self.stored.clear()
        self.tabs.setCurrentWidget(self.stored)
        if real and self._runner.setup.real_radios:  # It may be one of them, under another address.
            self._take_radios()
        self._tick()

    def _ask_for_report(self) -> None:
        def save(report: Report, path: str) -> None:
            job = partial(save_report, report, path, overwrite=os.path.lexists(path))
            self._saving = path, in_background(job)
            self.status.setText("Saving the report")

        self.banner.hide()
        name = time.strftime("calibration_%Y%m%d_%H%M%S.pdf")
        ask_to_save(self, "Save the report", REPORTS, name, partial(save, self.report))

    def _tick(self) -> None:
        free = self._runner.running or self._runner.settled  # A stopped link has closed its radios.
        if self.job:
            self._follow_job(self.job)
        if self._wanted and not self._lookup and free:
            self._lookup = in_background(partial(_stored_text, self._wanted))
        if self._lookup and self._lookup.done():
            lookup, self._lookup, self._wanted, self._resume = self._lookup, None, None, False
            self._conclude(lookup, self.stored.setPlainText)
        if self._saving and self._saving[1].done():
            (path, saving), self._saving = self._saving, None
            self.status.clear()
            self._conclude(saving, lambda _: self.status.setText(f"Saved {path}"))
        self._show_state()

    def _follow_job(self, job: Job) -> None:
        if self._radios_free:
            job.start()
        over = job.join()
        if job.report is not self.report:
            self.report = job.report
            self.findings.show_report(self.report)
        self.progress.set_fraction(
            1 if over and not (job.report.cancelled or job.report.error) else job.fraction
        )
        if not over:
            waiting = job.question is not None and "Waiting for you to confirm the cabling"
            self.status.setText("Stopping" if job.cancelled.is_set() else waiting or job.doing)
            return
        self.job = None
        self.status.setText(" ".join(self.report.outcome))
        if self.report.error:
            self._show_error(self.report.error)
        self._give_back()

    def _conclude(self, outcome: Future[Any], then: Callable[[Any], None]) -> None:
        if error := outcome.exception():
            self._show_error(error)
        else:
            then(outcome.result())

    def _show_error(self, error: BaseException) -> None:
        self.banner.show_message(*described(error, NAMES))

    def _show_state(self) -> None:
        job, buttons = self.job, self.buttons
        question = job.question if job and not job.cancelled.is_set() else None
        for widget in (self.form, buttons["calibrate"], buttons["stored"]):
            widget.setEnabled(not self.busy and not self.blocked)
        buttons["cancel"].setEnabled(job is not None)
        buttons["save"].setEnabled(bool(self.report.steps) and not job and not self._saving)
        self.progress.setVisible(job is not None)
        answer = "" if question is None else "It is cabled: transmit" if question else "It is cabled"
        self._question.show_state(job.cabling if job else "", answer, self.on_air)
        self._tell_window()


def _stored_text(address: str) -> str:
    from calibration.run import identify, stored_text

    return stored_text(identify(address))
