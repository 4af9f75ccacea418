"""Running the steps of a plan: at once, or in a thread that can be cancelled."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Self

from calibration.bench import Bench
from calibration.clock import measure_clock
from calibration.dc import measure_dc
from calibration.delay import measure_delay
from calibration.errors import Cancelled, LeftOut, StepFailed
from calibration.flatness import measure_flatness
from calibration.gain import measure_gain
from calibration.iq import measure_iq
from calibration.plan import Plan
from calibration.results import Report, StepResult
from hw.corrections import calibration_path, load_calibration, store_corrections
from hw.corrections.document import format_calibration
from hw.corrections.store import check_storable, radio_name
from hw.errors import InputError
from hw.open import open_radios
from hw.radio import Radio, RadioInfo
from hw.support.quantity import format_frequency

_MEASURE: dict[str, Callable[[Bench], StepResult]] = {
    "clock": measure_clock,
    "dc": measure_dc,
    "iq": measure_iq,
    "gain": measure_gain,
    "flatness": measure_flatness,
    "delay": measure_delay,
}


class CalibrationRun:
    """A plan, run in a thread of its own, from which every callback is made.

    `confirm(cabling, transmits)` is told how to cable, and whether a real radio will then transmit. It
    may block, and returns False to end the run. Without it, no real radio transmits.
    `progress(step, fraction, text)` follows the work. `finished(report)` comes last, with the radios muted.
    `radios`, the one under test and perhaps its reference, replace the plan's addresses and are left open.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        confirm: Callable[[str, bool], bool] | None = None,
        progress: Callable[[str, float, str], None] | None = None,
        finished: Callable[[Report], None] | None = None,
        radios: Sequence[Radio] = (),
    ) -> None:
        self.plan, self.report = plan, Report()
        self.cancelled = threading.Event()
        """A `confirm` that blocks should watch it."""
        self._confirm, self._progress, self._finished = confirm or _unattended, progress, finished
        self._radios = list(radios)
        self._thread = threading.Thread(target=self._run, name="calibration", daemon=True)

    def start(self) -> Self:
        self._thread.start()
        return self

    def cancel(self) -> None:
        """From any thread: mute at once. The steps that are complete stay stored."""
        self.cancelled.set()
        for radio in self._radios:
            radio.stop()

    def join(self, timeout_s: float | None = None) -> bool:
        """Wait for the end, and say whether it has come."""
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            with ExitStack() as stack:
                release = "stop" if self._radios else "close"
                self._radios = self._radios or self._open()
                for radio in self._radios:
                    stack.callback(getattr(radio, release))
                self._run_steps(*self._radios)
        except Cancelled:
            self.report.cancelled = True
        except Exception as error:
            # A radio that is stopped under its user's hands may complain of it.
            self.report.cancelled = self.cancelled.is_set()
            self.report.error = None if self.report.cancelled else error
        if self._finished:
            self._finished(self.report)

    def _open(self) -> list[Radio]:
        plan = self.plan
        return open_radios([plan.address, *filter(None, [plan.reference])], plan.scene)

    def _run_steps(self, radio: Radio, reference: Radio | None = None) -> None:
        plan, report, info = self.plan, self.report, radio.info
        named_alike = reference and (reference.info.make, reference.info.serial) == (info.make, info.serial)
        if named_alike and info.serial and not info.simulated:
            raise InputError("both addresses lead to one radio; name a second one as --reference")
        check_storable(info)
        bench = Bench(radio, reference, plan.settings, self._confirm, self.cancelled)
        bench.carrier_hz, bench.left_out = plan.carrier_hz, report.left_out
        tuning = plan.settings.tuning("rx")
        report.heading = (
            f"{radio_name(info)} at {format_frequency(tuning.frequency_hz)}, "
            f"sampled at {format_frequency(tuning.sample_rate_hz)}"
        )
        for number, step in enumerate(plan.steps):
            if self._progress:
                bench.progress = partial(self._progress, step, number / len(plan.steps))
            try:
                result = _MEASURE[step](bench)
            except LeftOut as reason:
                report.left_out[step] = str(reason)
            except StepFailed as failure:
                report.failed[step] = str(failure)
            else:
                report.steps[step] = result
                report.stored = store_corrections(info, tuning, result.corrections)
                bench.found |= result.corrections


def calibrate(
    plan: Plan, *, confirm: Callable[[str, bool], bool] | None = None, radios: Sequence[Radio] = ()
) -> Report:
    """Run a plan to its end. A step that fails is in the report; bad input or a failed radio raises."""
    run = CalibrationRun(plan, confirm=confirm, radios=radios)
    try:
        run.start().join()
    except BaseException:
        run.cancel()
        run.join()
        raise
    if run.report.error:
        raise run.report.error
    return run.report


def identify(address: str) -> RadioInfo:
    """Make and serial number, by which a calibration is stored. The radio is opened, but never tuned."""
    with closing(open_radios([address])[0]) as radio:
        return radio.info


def stored_text(info: RadioInfo) -> str:
    """What is stored of a radio, as it is understood."""
    calibration = load_calibration(info)
    if not calibration.entries and not calibration.clock.groups:
        return (
            f"Nothing is stored of {radio_name(info)}; "
            f"its calibration would be kept in {calibration_path(info)}"
        )
    body = format_calibration(calibration, info.make, info.serial).partition("\n")[2]
    return f"# {calibration_path(info)}\n{body.rstrip()}"


def _unattended(cabling: str, transmits: bool) -> bool:
    if transmits:
        raise InputError(
            f"nobody can confirm the cabling, so nothing was sent. {cabling} Then pass `confirm`"
        )
    return True
