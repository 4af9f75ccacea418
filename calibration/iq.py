"""The gain and phase of Q against I, on each side."""

import cmath
import math
from functools import partial

from calibration import modulator
from calibration.bench import SIDES, Bench
from calibration.cancel import Fault, Reading, cancel
from calibration.results import StepResult
from calibration.sides import each_side
from calibration.tones import db
from hw.corrections import Corrections
from hw.corrections.radio import LABELS
from hw.radio import Direction

_GOOD, _ENOUGH = 10 ** (-58 / 20), 10 ** (-68 / 20)


def measure_iq(bench: Bench) -> StepResult:
    return each_side(bench, "iq", partial(_measure_side, bench))


def _measure_side(bench: Bench, side: Direction, result: StepResult) -> None:
    group, path = f"{side}_iq", bench.path(side)

    def correct(value: complex, setting: complex | None) -> Corrections:
        if side == "tx":
            return Corrections(tx_iq_db=value.real, tx_iq_deg=value.imag, tx_iq_setting=setting)
        return Corrections(rx_iq_db=value.real, rx_iq_deg=value.imag, rx_iq_setting=setting)

    def measure(trial: Corrections) -> Reading:
        capture = modulator.sound(bench, path, bench.found.only("tx_dc", "rx_dc") | trial)
        if side == "tx":
            w = modulator.transmit_imbalance(image := modulator.transmit_image(capture))
            line = capture.heard - 2 * capture.sent
        else:
            w = modulator.receive_imbalance(image := modulator.receive_image(capture))
            line = -capture.heard
        return Reading(complex(db(w), math.degrees(cmath.phase(w))), abs(image), capture, line)

    outcome = cancel(
        bench, Fault(group, measure, correct, lambda size: f"{db(size):.1f} dBc", _GOOD, _ENOUGH)
    )
    before, after = outcome.before, outcome.after
    for values, reading in ((result.measured, before), (result.residual, after)):
        values[f"{group}_db"], values[f"{group}_deg"] = reading.value.real, reading.value.imag
        values[f"{side}_image_dbc"] = db(reading.size)
    result.lines.append(
        f"{LABELS[group]}: {before.value.real:+.2f} dB and {before.value.imag:+.2f}°; "
        f"image {db(before.size):.1f} dBc before, {db(after.size):.1f} after; {outcome.place}"
    )
    result.plots.append(outcome.plot(f"IQ: {SIDES[side]} image", bench.rate_hz))
    result.corrections |= outcome.corrections
