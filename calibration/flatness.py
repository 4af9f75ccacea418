"""The response across the band, from a comb of tones."""

import numpy as np

from calibration.bench import Bench, Path
from calibration.errors import LeftOut, StepFailed
from calibration.probe import APART, unclipped
from calibration.results import Plot, StepResult
from calibration.tones import SEGMENT, Real
from hw.corrections import Corrections
from hw.corrections.values import RESPONSE_AT

_OFF_DC = 20
"""The comb stands this many bins high, to keep its teeth off DC and off each other's images."""
_TOOTH = 0.05
_FLAT_DB = 0.3
_DEEPEST_DB = 12.0


def measure_flatness(bench: Bench) -> StepResult:
    path = bench.path("rx")
    bench.connect(path)
    if bench.is_resampled(bench.radio):
        raise LeftOut("the radio lacks this sample rate, and an equalizer holds only at the radio's own")
    found = bench.found.only("tx_dc", "rx_dc", "tx_iq", "rx_iq")
    bench.progress("measuring the response")
    before = _response(bench, path, found)
    if np.ptp(before) > _DEEPEST_DB:
        raise StepFailed(
            f"the response varies by {np.ptp(before):.0f} dB, too much to correct; check the cable"
        )
    # An equalizer costs computing, so a flat radio gets none.
    flat = np.ptp(before) <= _FLAT_DB
    corrections = Corrections(rx_response_db=tuple(0.0 if flat else round(float(at), 3) for at in before))
    bench.progress("measuring the response again")
    after = _response(bench, path, found | corrections)
    if not flat and np.ptp(after) > np.ptp(before) / 1.5:
        raise StepFailed(
            f"the equalizer brought no improvement, from {np.ptp(before):.2f} to {np.ptp(after):.2f} dB of "
            "ripple; use a shorter cable, with the attenuator at the receiver"
        )
    measured = _figures(before)
    line = (
        f"droop {measured['rx_droop_db']:z.2f} dB and tilt {measured['rx_tilt_db']:+z.2f} dB; ripple "
        f"{np.ptp(before):.2f} dB before, {np.ptp(after):.2f} after; "
        f"{'too small to correct' if flat else 'corrected in the samples'}"
    )
    khz = np.array(RESPONSE_AT) * bench.rate_hz / 1e3
    plot = Plot(
        "Flatness", "offset, kHz", "dB", {"before": (khz, before), "after": (khz, after)}, markers=True
    )
    return StepResult(measured, _figures(after), [line], [plot], corrections)


def _response(bench: Bench, path: Path, trial: Corrections) -> Real:
    """In dB over the band's centre, at `RESPONSE_AT`."""
    teeth = np.round(np.array(RESPONSE_AT) * SEGMENT).astype(int) + _OFF_DC - APART
    # Quadratic phases keep the peaks low.
    phases = np.exp(1j * np.pi * np.arange(len(teeth)) ** 2 / len(teeth))
    with bench.probe(path, trial) as probe:
        comb = dict(zip(teeth.tolist(), (_TOOTH * phases).tolist(), strict=True))
        capture = unclipped(probe.capture(_TOOTH, count=32, beside=comb))
    levels = 20 * np.log10(np.abs(capture.at(*teeth)).mean(axis=1))
    heard = (teeth + capture.heard - capture.sent) / SEGMENT
    slopes = np.gradient(levels, heard, edge_order=2)
    levels += slopes * (RESPONSE_AT - heard)
    return levels - levels[len(levels) // 2]


def _figures(response: Real) -> dict[str, float]:
    lower, upper = np.interp([-0.25, 0.25], RESPONSE_AT, response)
    return {
        "rx_droop_db": -(lower + upper) / 2,
        "rx_tilt_db": upper - lower,
        "ripple_db": float(np.ptp(response)),
    }
