"""The crystal's error, from the frequency at which a tone of known frequency is heard."""

from dataclasses import replace
from functools import partial

import numpy as np

from calibration.bench import MAX_CRYSTAL_ERROR, Bench, Path
from calibration.errors import LeftOut, StepFailed
from calibration.nulling import Fault, Reading, null_out
from calibration.probe import unclipped
from calibration.results import StepResult
from calibration.tones import SEGMENT, contrast, exact_frequency, powers, signed
from hw.corrections import Corrections
from hw.support.quantity import format_frequency

_CARRIER_AT = 0.15
"""Where a known carrier is placed, over the sample rate: clear of DC, and of the band's edge."""


def measure_clock(bench: Bench) -> StepResult:
    if bench.carrier_hz and bench.radio.info.can_receive:
        standard = f"the carrier at {format_frequency(bench.carrier_hz)}"
        bench.cable(
            f"Feed {standard} to the RX port of {bench.radio.info.description}, under −30 dBm.", False
        )
        measure = partial(_against_carrier, bench, bench.carrier_hz)
    elif path := bench.across("rx") or bench.across("tx"):
        standard, measure = "the reference", partial(_against_reference, bench, path)
    elif bench.reference or bench.carrier_hz:
        raise LeftOut("neither end can hear the other; give a --reference that can")
    else:
        raise LeftOut("a radio looped to itself cannot see its own crystal; give --reference or --carrier")
    fault = Fault("clock", measure, _correct, "{:.2f} ppm".format, good=0.1, enough=0.03, nudges=(5,))
    outcome = null_out(bench, fault)
    before, after = outcome.before.value.real, outcome.after.value.real
    away = abs(before) / 1e6 * (bench.carrier_hz or bench.settings.frequency_hz) / bench.rate_hz * SEGMENT
    return StepResult(
        {"ppm": before},
        {"ppm": after},
        [f"crystal against {standard}: {before:+z.3f} ppm before, {after:+z.3f} after; {outcome.place}"],
        [outcome.plot("Clock: the tone's error", bench.rate_hz, 12 + round(1.3 * away))],
        outcome.corrections,
    )


def _correct(value: complex, setting: complex | None) -> Corrections:
    return Corrections(ppm=value.real, clock_setting=None if setting is None else setting.real)


def _against_reference(bench: Bench, path: Path, trial: Corrections) -> Reading:
    with bench.probe(path, trial) as probe:
        capture = unclipped(probe.capture(count=32))
    sent = probe.tx.frequency_hz + capture.sent / SEGMENT * probe.tx.sample_rate_hz
    heard = probe.rx.frequency_hz + capture.heard / SEGMENT * probe.rx.sample_rate_hz
    # A fast crystal sends high, and hears low.
    ppm = 1e6 * ((heard / sent if path.sender is bench.radio else sent / heard) - 1)
    due = (sent - probe.rx.frequency_hz) / probe.rx.sample_rate_hz * SEGMENT
    return Reading(ppm, abs(ppm), capture, due)


def _against_carrier(bench: Bench, carrier_hz: float, trial: Corrections) -> Reading:
    asked = replace(bench.settings.tuning("rx"), frequency_hz=carrier_hz - _CARRIER_AT * bench.rate_hz)
    capture, rx = bench.listen(trial, asked)
    spectrum = powers(unclipped(capture).segments).mean(axis=0)
    bins = np.array([signed(index) for index in range(SEGMENT)])
    away_hz = rx.frequency_hz + bins / SEGMENT * rx.sample_rate_hz - carrier_hz
    possible = (np.abs(away_hz) <= MAX_CRYSTAL_ERROR * carrier_hz) & (np.abs(bins) > 5)
    lines = spectrum * (possible & (contrast(spectrum) > 30))
    if not lines.any():
        raise StepFailed(
            f"no tone arrived near {format_frequency(carrier_hz)}; check the carrier, or raise --rx-gain"
        )
    heard = exact_frequency(capture.segments, signed(int(lines.argmax())))
    ppm = 1e6 * (carrier_hz / (rx.frequency_hz + heard / SEGMENT * rx.sample_rate_hz) - 1)
    return Reading(ppm, abs(ppm), capture, (carrier_hz - rx.frequency_hz) / rx.sample_rate_hz * SEGMENT)
