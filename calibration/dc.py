"""Transmit carrier leakage and receive DC offset."""

from dataclasses import replace
from functools import partial

from calibration.bench import Bench, Path
from calibration.errors import LeftOut
from calibration.mixer import sound, transmit_image, transmit_imbalance, transmit_leak
from calibration.nulling import Fault, Reading, null_out
from calibration.probe import unclipped
from calibration.results import StepResult
from calibration.sides import each_side
from calibration.tones import db
from hw.corrections import Corrections
from hw.corrections.radio import LABELS
from hw.radio import Direction

_GOOD, _ENOUGH = 10 ** (-58 / 20), 10 ** (-70 / 20)


def measure_dc(bench: Bench) -> StepResult:
    return each_side(bench, "dc", partial(_measure_side, bench))


def _measure_side(bench: Bench, side: Direction, result: StepResult) -> None:
    group = f"{side}_dc"
    gain_db: list[float | None] = [None]

    def correct(value: complex, setting: complex | None) -> Corrections:
        if side == "tx":
            return Corrections(tx_dc=value, tx_dc_setting=setting)
        return Corrections(rx_dc=value, rx_dc_setting=setting)

    def offset(trial: Corrections) -> Reading:
        capture, took = bench.listen(trial, bench.settings.tuning("rx"))
        gain_db[0] = took.gain_db
        mean = complex(unclipped(capture).segments.mean(dtype=complex))
        return Reading(mean, abs(mean), capture, line=0)

    if side == "rx" and not bench.radio.info.can_receive:
        raise LeftOut("the radio cannot receive")
    measure = partial(_leak, bench, bench.path("tx")) if side == "tx" else offset
    outcome = null_out(
        bench, Fault(group, measure, correct, lambda size: f"{db(size):.1f} dBFS", _GOOD, _ENOUGH)
    )
    before, after = db(outcome.before.size), db(outcome.after.size)
    result.measured[f"{group}_dbfs"], result.residual[f"{group}_dbfs"] = before, after
    result.lines.append(f"{LABELS[group]}: {before:.1f} dBFS before, {after:.1f} after; {outcome.place}")
    result.plots.append(
        outcome.plot(f"DC: {'carrier leakage' if side == 'tx' else 'receive offset'}", bench.rate_hz)
    )
    result.corrections |= replace(outcome.corrections, rx_dc_gain_db=gain_db[0])


def _leak(bench: Bench, path: Path, trial: Corrections) -> Reading:
    """Its size is that behind the mixer's imbalance, where it enters."""
    capture = sound(bench, path, trial)
    leak, w = transmit_leak(capture), transmit_imbalance(transmit_image(capture))
    size = abs(complex(leak.real, leak.imag * w.real + leak.real * w.imag))
    return Reading(leak, size, capture, line=capture.heard - capture.sent)
