"""Steps that have a transmit half and a receive half."""

from collections.abc import Callable

from calibration.bench import SIDES, Bench
from calibration.errors import LeftOut
from calibration.results import StepResult
from hw.radio import Direction


def each_side(bench: Bench, step: str, measure: Callable[[Direction, StepResult], None]) -> StepResult:
    """The halves that the radios allow. The step is left out only if both are."""
    result, reasons = StepResult(), {}
    for side, name in SIDES.items():
        try:
            measure(side, result)
        except LeftOut as reason:
            reasons[f"{step} ({name})"] = str(reason)
    if len(reasons) == len(SIDES):
        raise LeftOut("; ".join(dict.fromkeys(reasons.values())))
    bench.left_out |= reasons
    return result
