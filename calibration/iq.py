"""The gain and phase of Q against I, on each side."""

import cmath
import math
from functools import partial

from calibration import mixer
from calibration.bench import SIDES, Bench
from calibration.nulling import Fault, Reading, null_out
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

    def correct(image: complex, setting: complex | None) -> Corrections:
        gain, phase = _imbalance(side, image)
        if side == "tx":
            return Corrections(tx_iq_db=gain, tx_iq_deg=phase, tx_iq_setting=setting)
        return Corrections(rx_iq_db=gain, rx_iq_deg=phase, rx_iq_setting=setting)

    def measure(trial: Corrections) -> Reading:
        capture = mixer.sound(bench, path, bench.found.only("tx_dc", "rx_dc") | trial)
        if side == "tx":
            image, line = mixer.transmit_image(capture), capture.heard - 2 * capture.sent
        else:
            image, line = mixer.receive_image(capture), -capture.heard
        return Reading(image, abs(image), capture, line)

    fault = Fault(group, measure, correct, lambda size: f"{db(size):.1f} dBc", _GOOD, _ENOUGH)
    outcome = null_out(bench, fault)
    for values, reading in ((result.measured, outcome.before), (result.residual, outcome.after)):
        values[f"{group}_db"], values[f"{group}_deg"] = _imbalance(side, reading.value)
        values[f"{side}_image_dbc"] = db(reading.size)
    gain, phase = _imbalance(side, outcome.before.value)
    result.lines.append(
        f"{LABELS[group]}: {gain:+z.2f} dB and {phase:+z.2f}°; "
        f"image {db(outcome.before.size):.1f} dBc before, {db(outcome.after.size):.1f} after; {outcome.place}"
    )
    result.plots.append(outcome.plot(f"IQ: {SIDES[side]} image", bench.rate_hz))
    result.corrections |= outcome.corrections


def _imbalance(side: Direction, image: complex) -> tuple[float, float]:
    """In dB and degrees."""
    w = mixer.transmit_imbalance(image) if side == "tx" else mixer.receive_imbalance(image)
    return db(w), math.degrees(cmath.phase(w)) + 0.0
