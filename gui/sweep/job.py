"""One sitting of a sweep, for a window that may never wait: it reads this on a timer."""

import threading
import time
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path

from gui.background import in_background
from gui.sweep.findings import Findings, copied
from hw.address import parse_address
from hw.errors import InputError
from hw.support.folders import config_folder
from hw.support.quantity import format_frequency
from transceiver.settings import Settings
from transceiver.study.plan import Plan

REDRAW_S = 0.3


def latest_sweep() -> Path:
    """Where the results are kept as they grow, so that neither closing nor a crash loses them."""
    return config_folder() / "window-sweep.json"


def transmission(plan: Plan) -> str:
    """What the sweep would put on the air, if anything."""
    if not plan.radios or parse_address(plan.radios.tx_address).kind == "sim":
        return ""
    gains = plan.radios.tx_gains_db
    top = max((gain for gain in gains if gain is not None), default=None)
    gain = "its safe starting gain" if top is None else f"a gain of {'up to ' * (len(gains) > 1)}{top:g} dB"
    return f"transmits with {plan.radios.tx_address} at {format_frequency(plan.frequency_hz)} and {gain}"


class Job:
    def __init__(self, plan: Plan, settings: Settings, earlier: Findings | None = None) -> None:
        """With `earlier`, it goes on from those results."""
        self.plan, self._settings = plan, settings
        self.resumes, self.findings = earlier is not None, earlier
        """The findings are replaced, and never changed, so any thread may read them."""
        self.error: Exception | None = None
        self.cancelled, self._over = threading.Event(), threading.Event()
        self.began_s: float | None = None
        self._transmits = bool(transmission(plan))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """On the settings, at the highest speed. A sweep that is resumed has had its own."""
        if self.resumes or (self.plan.radios and not self.plan.radios.emulate):
            return ()
        return self._settings.replace(emulate=True, speed=max(self.plan.speeds_kmh)).warnings

    @property
    def on_air(self) -> bool:
        """From the start until the radios are closed, although they are muted between shots."""
        return self._transmits and self.began_s is not None and not self._over.is_set()

    def start(self) -> None:
        """Open the radios, unless that has been done or the job is cancelled."""
        if self.began_s is None and not self.cancelled.is_set():
            self.began_s = time.monotonic()
            in_background(self._run)

    def cancel(self) -> None:
        self.cancelled.set()
        if self.began_s is None:
            self._over.set()

    def join(self, timeout_s: float = 0) -> bool:
        """Whether it has ended, with the radios muted and closed."""
        return self._over.wait(timeout_s)

    def _run(self) -> None:
        try:
            from transceiver.study import Results, watch_sweep

            results = copied(self.findings.results) if self.findings else Results.empty(self.plan)
            self._publish(Findings.of(results))
            try:
                with closing(watch_sweep(results, self._settings.workers, settings=self._settings)) as steps:
                    due_s = 0.0
                    while not self.cancelled.is_set() and next(steps, None):
                        if (now_s := time.monotonic()) >= due_s and not self.cancelled.is_set():
                            self._publish(Findings.of(results))
                            # A large sweep must not spend its time on being shown.
                            due_s = now_s + max(REDRAW_S, 10 * (time.monotonic() - now_s))
            finally:
                self._publish(Findings.of(results))
        except Exception as error:
            self.error = error
        finally:
            self._over.set()

    def _publish(self, findings: Findings) -> None:
        before, self.findings = self.findings, findings
        if findings.results.progress and (before is None or before.results != findings.results):
            with suppress(InputError, OSError):  # The user can still save them elsewhere.
                latest_sweep().parent.mkdir(parents=True, exist_ok=True)
                findings.results.save(latest_sweep(), overwrite=True)
