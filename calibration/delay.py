"""Samples from send to receive: how much later a burst stands in the received stream than in the written."""

import numpy as np
from scipy import fft, signal

from calibration.bench import NONE, Bench, Path
from calibration.errors import LeftOut, StepFailed
from calibration.probe import AMPLITUDE
from calibration.results import Plot, StepResult
from calibration.tones import SEGMENT
from hw.corrections import Corrections
from hw.radio import Samples

_STARTS, _TRIES = 4, 12
_LEAD_S = 0.1
"""Silence before the burst, for a receiver that is slower to start than its transmitter."""
_REPEATABLE = 0.5
_FINE = 64


def measure_delay(bench: Bench) -> StepResult:
    path = bench.loop
    if path is None:
        raise LeftOut("it needs a radio that sends and receives at once, since two have no common clock")
    if not bench.in_bursts(directions=2):
        bench.connect(path)  # Which may show that it needs them after all.
    if bench.in_bursts(directions=2):
        raise LeftOut("the radio cannot stream without a break at this rate")
    delays: list[float] = []
    for attempt in range(_TRIES):
        bench.progress(f"timing start {len(delays) + 1} of {_STARTS}")
        if (delay := _time_one_start(bench, path, _burst(attempt))) is not None:
            delays.append(delay)
        if len(delays) == _STARTS:
            break
    else:
        raise StepFailed("the burst was lost, or samples before it; check the cable, and close busy programs")
    # The last start is the proof: how well the others foretell it.
    typical, spread = float(np.median(delays[:-1])), float(np.ptp(delays))
    line = f"{typical:.2f} samples, or {typical / bench.rate_hz * 1e6:.2f} µs; "
    if spread <= _REPEATABLE:
        line += f"the same in {_STARTS} starts"
    else:
        line += f"from {min(delays):.0f} to {max(delays):.0f} in {_STARTS} starts, so never rely on it"
    curves = {"delay": (np.arange(1, _STARTS + 1), np.array(delays))}
    return StepResult(
        {"delay_samples": typical},
        {"delay_samples": delays[-1] - typical},
        [line],
        [Plot("Delay from send to receive", "start", "samples", {**curves}, markers=True)],
        Corrections(delay_samples=round(typical, 2)),
    )


def _burst(seed: int) -> Samples:
    """Noise over half the band. Each start has its own, so that a stale one is not mistaken for it."""
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(SEGMENT))
    burst = fft.ifft(phases * (np.abs(fft.fftfreq(SEGMENT)) < 0.25))
    return (burst * AMPLITUDE / 2 / burst.std()).astype(np.complex64)


def _time_one_start(bench: Bench, path: Path, burst: Samples) -> float | None:
    """None if the burst never came, or if samples were lost and the count with them."""
    lead = round(_LEAD_S * bench.rate_hz)
    stream, _, _ = bench.stream(path, NONE, apart=0)
    stream.send(np.zeros(SEGMENT, np.complex64), first=np.concatenate([np.zeros(lead, np.complex64), burst]))
    held, start = burst[:0], 0
    with stream:
        for block in stream.blocks(_LEAD_S + stream.patience_s):
            if block.gap and start + len(held):
                return None
            held = np.concatenate([held, block.samples])
            if len(held) >= 4 * SEGMENT:
                if (at := _locate(burst, held)) is not None:
                    return start + at - lead
                start, held = start + len(held) - 2 * SEGMENT, held[-2 * SEGMENT :]
    return None


def _locate(burst: Samples, samples: Samples) -> float | None:
    """Where the whole burst begins, to a fraction of a sample."""
    match = signal.correlate(samples - samples.mean(), burst, "valid", "fft")
    peak = int(np.abs(match).argmax())
    there = samples[peak : peak + SEGMENT]
    likeness = abs(match[peak]) / (SEGMENT * burst.std() * there.std() + 1e-20)
    if not likeness > 0.5 or peak > len(match) - SEGMENT // 2:
        return None
    offsets = np.arange(-_FINE, _FINE + 1) / _FINE
    cross = fft.fft(there) * fft.fft(burst).conj()
    fine = np.abs(np.sum(np.exp(2j * np.pi * np.outer(offsets, fft.fftfreq(SEGMENT))) * cross, axis=1))
    return peak + float(offsets[fine.argmax()])
