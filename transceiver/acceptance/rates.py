"""The sample rates that a radio, its cable and this computer sustain.

Zeros are sent, which load the bus like any samples and leave only the carrier's leakage on the air.
"""

from dataclasses import asdict, dataclass

from hw.errors import InputError, RadioError
from hw.radio import Bursting, Radio
from hw.support.quantity import format_rate
from transceiver.acceptance.plan import DIRECTIONS, Mode
from transceiver.acceptance.report import Check, judged
from transceiver.acceptance.rig import Flow, Rig

LEAST_SHARE = 0.97


@dataclass(frozen=True)
class Trial:
    asked_hz: float
    took_hz: float | None = None
    carried_hz: float | None = None
    """In the slower direction."""
    losses: int | None = None
    error: str | None = None

    @property
    def keeps_pace(self) -> bool:
        return bool(self.took_hz and self.carried_hz and self.carried_hz >= LEAST_SHARE * self.took_hz)

    @property
    def sustained(self) -> bool:
        return self.keeps_pace and not self.losses

    @property
    def shortfall(self) -> str:
        if self.error:
            return f"not {format_rate(self.asked_hz)} ({self.error})"
        carried = format_rate(round(self.carried_hz or 0, -4))
        losses = f"{self.losses or 'no'} loss{'es' * (self.losses != 1)}"
        return f"at {format_rate(self.took_hz or 0)} it carried {carried} and reported {losses}"


def climb(rig: Rig, mode: Mode) -> list[Trial]:
    """Each rate from the lowest, until one is refused or falls behind."""
    trials: list[Trial] = []
    for rate_hz in rig.plan.rates_hz:
        try:
            trials.append(_try(rig, mode, rate_hz))
        except (InputError, RadioError) as error:
            if not trials:  # Then the rate is hardly the cause.
                raise
            trials.append(Trial(rate_hz, error=str(error).split(";")[0]))
        if not trials[-1].keeps_pace:
            break
    return trials


def _try(rig: Rig, mode: Mode, rate_hz: float) -> Trial:
    rig.tune(mode, rate_hz)
    with rig.streaming():
        flows = {side: rig.send() if side == "tx" else rig.receive() for side in DIRECTIONS[mode]}
        rig.wait(lambda: all(flow.marks for flow in flows.values()))
        rig.sleep(rig.effort.settle_s)
        firsts = [(flow, len(flow.marks) - 1) for flow in flows.values()]
        before = sum(map(rig.losses, flows))
        for _ in range(rig.effort.looks):
            rig.sleep(rig.effort.rate_s)
            share, took_hz = min((_share(flow, first), flow.rate_hz) for flow, first in firsts)
            trial = Trial(rate_hz, took_hz, round(share * took_hz), sum(map(rig.losses, flows)) - before)
            if trial.keeps_pace or trial.losses:
                break
    return trial


def _share(flow: Flow, first: int) -> float:
    """Of its rate. Transfers come in steps and may be late, so it is taken between two of the promptest."""

    def lag_s(mark: tuple[float, int]) -> float:
        return mark[0] - mark[1] / flow.rate_hz

    marks = flow.marks[first:]
    if len(marks) < 2:
        return 0.0
    third = max(1, len(marks) // 3)
    (began, had), (ended, has) = min(marks[:third], key=lag_s), min(marks[-third:], key=lag_s)
    return (has - had) / flow.rate_hz / (ended - began) if ended > began else 0.0


def bursts_by_default(radio: Radio, mode: Mode, rate_hz: float) -> bool:
    return isinstance(radio, Bursting) and rate_hz * len(DIRECTIONS[mode]) > radio.stream_limit_hz


def working_rate(trials: list[Trial], wanted_hz: float) -> float | None:
    """The rate for the other checks: the profile's, or else the highest below it that was sustained."""
    return max((t.asked_hz for t in trials if t.sustained and t.asked_hz <= wanted_hz), default=None)


def check_rate(rig: Rig, mode: Mode, trials: list[Trial]) -> Check:
    """It passes at the profile's rate, or at a lower one if the profile is meant to work in bursts."""
    wanted_hz = rig.settings.sample_rate_hz
    working_hz = working_rate(trials, wanted_hz)
    best_hz = max((trial.took_hz or 0 for trial in trials if trial.sustained), default=None)
    passed = working_hz == wanted_hz or bool(working_hz and bursts_by_default(rig.radio, mode, wanted_hz))
    parts = [f"sustains {format_rate(best_hz)}{' each way' * (mode == 'link')}"] if best_hz else []
    parts += [trial.shortfall for trial in trials if not trial.sustained]
    text = "; ".join(parts) + ", the highest rate tried" * (len(parts) == 1 and trials[-1].sustained)
    if not passed:
        text += (
            f". The profile needs {format_rate(wanted_hz)}: give the radio a USB port of its own, "
            "close other programs, or choose a slower --profile"
        )
    listed = [{**asdict(trial), "sustained": trial.sustained} for trial in trials]
    return judged(passed, text, sustained_hz=best_hz, trials=listed)
