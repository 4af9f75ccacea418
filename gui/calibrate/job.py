"""One calibration, for a window that may never wait: it reads this on a timer, and answers by flags."""

import threading
from dataclasses import replace

from calibration.plan import Plan
from calibration.results import Report
from gui.background import in_background

POLL_S = 0.02


class Job:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.report = Report()
        """The steps so far. It is replaced, and never changed, so any thread may read it."""
        self.fraction, self.doing = 0.0, "Opening the radio"
        self.cabling = ""
        self.question: bool | None = None
        """While `cabling` waits to be confirmed: whether a real radio will then transmit."""
        self.on_air = False
        self.cancelled = threading.Event()
        self._confirmed, self._over = threading.Event(), threading.Event()
        self._begun = False

    def start(self) -> None:
        """Open the radios, unless that has been done or the job is cancelled."""
        if not self._begun and not self.cancelled.is_set():
            self._begun = True
            in_background(self._run)

    def confirm(self) -> None:
        if self.question is not None:
            self.question = None
            self._confirmed.set()

    def cancel(self) -> None:
        self.cancelled.set()
        if not self._begun:
            self.report = Report(cancelled=True)
            self._over.set()

    def join(self, timeout_s: float = 0) -> bool:
        """Whether it has ended, with the radios muted and closed."""
        return self._over.wait(timeout_s)

    def _run(self) -> None:
        try:
            # SciPy's signal package takes a while to load, which the window's start can do without.
            from calibration.run import CalibrationRun

            self._calibration = run = CalibrationRun(self.plan, confirm=self._ask, progress=self._follow)
            run.start()
            while not run.join(POLL_S):
                if self.cancelled.is_set() and not run.cancelled.is_set():
                    run.cancel()
            self.report = run.report
        except Exception as error:
            self.report = replace(self.report, error=error)
        finally:
            self.on_air = False
            self._over.set()

    def _ask(self, cabling: str, transmits: bool) -> bool:
        self.on_air, self.cabling = False, cabling
        if self.plan.needs_a_person(transmits):
            self._confirmed.clear()
            self.question = transmits
            while not (self._confirmed.wait(POLL_S) or self.cancelled.is_set()):
                pass
            self.question = None
        if self.cancelled.is_set():
            return False
        self.on_air = transmits
        return True

    def _follow(self, step: str, fraction: float, text: str) -> None:
        if fraction != self.fraction:
            so_far = self._calibration.report
            self.report = replace(
                so_far, steps=dict(so_far.steps), left_out=dict(so_far.left_out), failed=dict(so_far.failed)
            )
        self.fraction, self.doing = fraction, f"{step}: {text}"
