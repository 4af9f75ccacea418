"""The checks in their order, each left out if the radio or an earlier result rules it out."""

import time
from collections.abc import Callable
from dataclasses import replace

from hw.radio import Radio, Reporting
from hw.support.messages import Unmuted
from transceiver.acceptance.clip import Clip
from transceiver.acceptance.last_frame import check_last_frame
from transceiver.acceptance.loop import Loop, check_loop
from transceiver.acceptance.muting import check_muting
from transceiver.acceptance.outlook import foresee
from transceiver.acceptance.plan import DIRECTIONS, Mode, Plan, why_not
from transceiver.acceptance.rates import Trial, check_rate, climb, working_rate
from transceiver.acceptance.reception import check_reception
from transceiver.acceptance.report import Check, Report, judged, left_out
from transceiver.acceptance.rig import Cancelled, Rig
from transceiver.acceptance.short_link import check_link
from transceiver.acceptance.stalls import check_rx_stall, check_tx_stall

RATE_CHECKS: dict[Mode, str] = {"rx": "receive_rate", "tx": "send_rate", "link": "duplex_rate"}


class Acceptance:
    """One test of a paced radio that is already cabled. `progress` is told each check's name as it begins."""

    def __init__(
        self,
        radio: Radio,
        plan: Plan,
        cancelled: Callable[[], bool] = lambda: False,
        progress: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.report = Report(plan.settings)
        self.clip: Clip | None = None
        self._rig, self._progress = Rig(radio, plan, cancelled), progress
        self._trials: dict[Mode, list[Trial]] = {}
        self._loop: Loop | None = None

    def run(self) -> Report:
        """However it ends, the radio is muted and closed, and `report` holds what was found until then."""
        began = time.monotonic()
        try:
            self._run()
        except BaseException as error:
            stopped = isinstance(error, Cancelled | KeyboardInterrupt)
            self.report.cut_short = "interrupted" if stopped else str(error) or type(error).__name__
            raise
        finally:
            self._rig.radio.close()
            self._take_notices()
            self.report.seconds = time.monotonic() - began
        return self.report

    def _run(self) -> None:
        rig = self._rig
        for mode in DIRECTIONS:
            self._rates(mode)
        self.report.profiles = foresee(rig, self._trials)
        self._at_rate("reception", "rx", self._reception)
        self._at_rate("receive_stall", "rx", lambda rate_hz: check_rx_stall(rig, rate_hz))
        self._at_rate("send_stall", "tx", lambda rate_hz: check_tx_stall(rig, rate_hz))
        self._at_rate("cable", "link", self._cable)
        self._looped("last_frame", check_last_frame)
        self._looped("muting", check_muting)
        self._check("link", self._why_no_link(), self._link)

    def _check(self, name: str, why: str | None, measure: Callable[[], Check]) -> None:
        if not why:
            self._progress(name)
        self.report.checks[name] = left_out(why) if why else measure()

    def _rates(self, mode: Mode) -> None:
        def measure() -> Check:
            self._trials[mode] = climb(self._rig, mode)
            return check_rate(self._rig, mode, self._trials[mode])

        self._check(RATE_CHECKS[mode], why_not(self._rig.radio.info, mode), measure)

    def _at_rate(self, name: str, mode: Mode, measure: Callable[[float], Check]) -> None:
        rate_hz = working_rate(self._trials.get(mode, []), self._rig.settings.sample_rate_hz)
        why = why_not(self._rig.radio.info, mode) or (
            None if rate_hz else "it sustained no rate to try it at"
        )
        self._check(name, why, lambda: measure(rate_hz or 0.0))

    def _looped(self, name: str, measure: Callable[[Loop], Check]) -> None:
        if loop := self._loop:
            self._check(name, None, lambda: measure(loop))
        else:
            why = why_not(self._rig.radio.info, "link") or "the cable check did not pass"
            self.report.checks[name] = left_out(f"it must hear itself for this, and {why}")

    def _reception(self, rate_hz: float) -> Check:
        check, self.clip = check_reception(self._rig, rate_hz)
        return check

    def _cable(self, rate_hz: float) -> Check:
        check, self._loop = check_loop(self._rig, rate_hz)
        return check

    def _why_no_link(self) -> str | None:
        if why := why_not(self._rig.radio.info, "link"):
            return why
        if self.report.profiles[self._rig.settings.profile].link == "no":
            return "it did not sustain the profile's rate both ways at once"
        return "the cable check did not pass" if self.report.checks["cable"].status == "failed" else None

    def _link(self) -> Check:
        report, name = self.report, self._rig.settings.profile
        outlook = report.profiles[name]
        check, clip, notices = check_link(self._rig)
        self.clip = clip or self.clip
        report.notices += notices
        if check.status == "failed":
            note = "; ".join(filter(None, [outlook.note, "but its link failed"]))
            report.profiles[name] = replace(outlook, note=note)
        return check

    def _take_notices(self) -> None:
        radio, report = self._rig.radio, self.report
        notices = radio.notices if isinstance(radio, Reporting) else ()
        report.notices = list(dict.fromkeys([*report.notices, *map(str, notices)]))
        for notice in notices:
            if isinstance(notice, Unmuted):
                report.checks["muting"] = judged(False, str(notice))
