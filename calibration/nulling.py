"""Nulling one fault, and proving it by measuring again."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from calibration.bench import Bench
from calibration.errors import StepFailed
from calibration.results import Plot
from calibration.tones import SEGMENT, Capture
from hw.corrections import Corrections
from hw.corrections.document import check_corrections
from hw.corrections.radio import LABELS, reversible_corrections
from hw.errors import InputError

_ROUNDS = 3
_IMPROVEMENT = 1.5


@dataclass(frozen=True)
class Reading:
    value: complex
    """The fault's one or two numbers, which add up nearly as the faults do."""
    size: float
    capture: Capture
    line: float
    """The bin at which the capture shows the fault."""


@dataclass(frozen=True)
class Fault:
    group: str
    measure: Callable[[Corrections], Reading]
    correct: Callable[[complex, complex | None], Corrections]
    """From the fault's value, and the hardware's setting if that is to be used."""
    show: Callable[[float], str]
    good: float
    """A size that does no harm."""
    enough: float
    """A size that is not worth another measurement."""
    nudges: tuple[complex, ...] = (0.02, 0.02j)
    """Settings from which to learn what the hardware's correction does."""


@dataclass(frozen=True)
class Outcome:
    before: Reading
    after: Reading
    corrections: Corrections
    place: str

    def plot(self, title: str, rate_hz: float, reach: int = 8) -> Plot:
        """The spectrum about the fault's line. By default it stops short of the nearest other line."""
        plot = Plot(title, "offset, kHz", "dBFS", {}, least_span=20)
        for name, reading in (("before", self.before), ("after", self.after)):
            bins, levels = reading.capture.spectrum(reading.line, reach)
            plot.curves[name] = bins / SEGMENT * rate_hz / 1e3, levels
        return plot


def null_out(bench: Bench, fault: Fault) -> Outcome:
    """With the hardware's own correction if that proves as good, and else in the samples."""
    label = LABELS[fault.group]
    bench.progress(f"measuring {label}")
    untouched = fault.correct(0j, None)
    before = fault.measure(untouched)
    tried = []
    offered = fault.group in reversible_corrections(bench.radio)
    # Setting the hardware's correction ends its own tracking, which is best left to run if it does well.
    if before.size > (fault.good if offered else fault.enough):
        _check(fault.correct(before.value, None), label)
        bare = fault.measure(fault.correct(0j, 0j)) if offered else before
        if offered:
            with suppress(InputError, StepFailed):  # The setting is out of its range, or spoils the tone.
                tried += _in_hardware(bench, fault, before, bare)
        if not any(outcome.after.size <= fault.good for outcome in tried):
            tried += _in_samples(bench, fault, before, bare)
    best = min(tried, key=_cost(fault), default=None)
    if best and best.after.size * _IMPROVEMENT <= before.size:
        return best
    if best is None or before.size <= fault.good:
        return Outcome(before, fault.measure(untouched), untouched, "too small to correct")
    raise StepFailed(
        f"the correction of {label} brought no improvement, from {fault.show(before.size)} to "
        f"{fault.show(best.after.size)}; let the radio warm up, and check that nothing else is heard"
    )


def _cost(fault: Fault) -> Callable[[Outcome], float]:
    """The hardware's correction costs no computing, so it wins a close race."""
    setting = f"{fault.group}_setting"
    return lambda outcome: outcome.after.size * (1 if getattr(outcome.corrections, setting) is None else 0.5)


def _check(corrections: Corrections, label: str) -> None:
    try:
        check_corrections(corrections)
    except InputError:
        raise StepFailed(f"the fault in {label} is too large to correct; check the radio") from None


def _in_samples(bench: Bench, fault: Fault, before: Reading, bare: Reading) -> list[Outcome]:
    value, outcomes = bare.value, []
    for _ in range(_ROUNDS):
        bench.progress(f"measuring {LABELS[fault.group]} again, with the samples corrected")
        corrections = fault.correct(value, None)
        _check(corrections, LABELS[fault.group])
        after = fault.measure(corrections)
        outcomes = [Outcome(before, after, corrections, "corrected in the samples")]
        if after.size <= fault.enough or after.size * _IMPROVEMENT > bare.size:
            break
        value += after.value
    return outcomes


def _in_hardware(bench: Bench, fault: Fault, before: Reading, bare: Reading) -> list[Outcome]:
    """Drivers differ in the scale and sign of a setting, so its effect is measured, then solved for."""
    bench.progress(f"learning what the hardware's correction of {LABELS[fault.group]} does")
    moves = [fault.measure(fault.correct(bare.value, nudge)).value - bare.value for nudge in fault.nudges]
    effect = np.array([[move.real for move in moves], [move.imag for move in moves]])
    setting, after, outcomes = 0j, bare, []
    for _ in range(_ROUNDS):
        shares = np.linalg.lstsq(effect, [-after.value.real, -after.value.imag])[0]
        setting += complex(shares @ fault.nudges)
        corrections = fault.correct(bare.value, setting)
        check_corrections(corrections)
        bench.progress(f"measuring {LABELS[fault.group]} again, corrected by the hardware")
        last, after = after, fault.measure(corrections)
        outcomes.append(Outcome(before, after, corrections, "corrected in the hardware"))
        if after.size <= fault.enough or after.size * _IMPROVEMENT > last.size:
            break
    return outcomes
