"""A recording, played over and over as an interferer."""

import contextlib
import hashlib
import math
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from hw.errors import InputError
from hw.radio import Samples
from hw.recording.pipes import find_pipe
from hw.recording.reader import Recording
from hw.resample import TAPS, Resampler
from hw.sim.interference import Interference
from hw.sim.oscillator import Mixer
from hw.sim.route import shared_band
from hw.sim.sources import Looped, Shifted, Source, Stretched
from hw.support.quantity import format_frequency, format_rate

LONGEST_LOOP = 1 << 24
"""Samples that are kept, at the lower of the recording's rate and the receiver's."""
_LARGEST_STEP = 1000


def digest(interference: Interference) -> str:
    """It changes when the recording's rate or samples do."""
    path, format, rate_hz = (
        interference.interferer,
        interference.interferer_format,
        interference.interferer_rate_hz,
    )
    with _errors(), _opened(path, format or None, rate_hz) as recording:
        found = hashlib.sha256(repr(recording.sample_rate_hz).encode())
        while block := recording.read():
            found.update(block.samples.tobytes())
    return found.hexdigest()[:16]


def played(interference: Interference, sample_rate_hz: float, rng: np.random.Generator) -> Source:
    """What of the recording lies in the receiver's band, at a mean power of 1, from a random place on."""
    path, changed = interference.interferer, None
    with contextlib.suppress(OSError, ValueError):  # Reading it says what is wrong.
        changed = Path(path).stat().st_mtime_ns
    form = interference.interferer_format or None, interference.interferer_rate_hz
    with _errors():
        loop, step, frequency = _loop(path, changed, *form, interference.interferer_hz, sample_rate_hz)
    source: Source = Looped(loop, int(rng.integers(len(loop))))
    return Shifted(Stretched(source, step) if step < 1 else source, frequency)


@contextlib.contextmanager
def _errors() -> Iterator[None]:
    """A recording's remedies name the options of `oddm rx`, which are keys here."""
    try:
        yield
    except InputError as error:
        text = str(error).replace("with --rate", "with interferer_rate_hz")
        text = text.replace("--rate ", "interferer_rate_hz=").replace("--format ", "interferer_format=")
        raise InputError(f"interferer: {text}") from None


def _opened(
    path: str, format: str | None, rate_hz: float | None
) -> contextlib.AbstractContextManager[Recording]:
    if find_pipe(path, "rx"):
        raise InputError(f"{path} is a stream, which cannot be played twice; name a file")
    return contextlib.closing(Recording(path, format=format, rate_hz=rate_hz))


@lru_cache(maxsize=2)
def _loop(
    path: str,
    changed: int | None,
    format: str | None,
    rate_hz: float | None,
    offset_hz: float,
    ours_hz: float,
) -> tuple[Samples, float, float]:
    """What is heard, about its own middle; its rate over ours; and that middle in cycles a sample."""
    with _opened(path, format, rate_hz) as recording:
        step, offset = recording.sample_rate_hz / ours_hz, offset_hz / recording.sample_rate_hz
        middle, width = shared_band(offset, step)
        if step > _LARGEST_STEP:
            raise InputError(
                f"{path} is over {_LARGEST_STEP} times as fast as the receiver; decimate it first"
            )
        if not width:
            raise InputError(
                f"{path} lies outside the {format_rate(ours_hz)} that the receiver hears "
                f"when it is {format_frequency(offset_hz)} off; bring interferer_hz nearer to 0"
            )
        loop = _read(recording, middle, width, max(step, 1.0))
    power = float(np.mean(loop.view(np.float32) ** 2, dtype=np.float64)) * 2 if len(loop) else 0.0
    if not 0 < power < math.inf:
        raise InputError(f"{path} holds no signal that could be scaled; check the file and its format")
    return loop * np.float32(power**-0.5), min(step, 1.0), (middle + offset) * step


def _read(recording: Recording, middle: float, width: float, step: float) -> Samples:
    mixer, resampler = Mixer(), Resampler(step)
    resampler.width = width
    parts, read = [], 0
    while read < LONGEST_LOOP * step and (block := recording.read()):
        samples = np.where(np.abs(block.samples) < 1e15, block.samples, 0).astype(np.complex64)
        mixer.shift(samples, -middle)
        parts.append(resampler.process(samples))
        read += len(samples)
    parts.append(resampler.process(np.zeros(math.ceil(TAPS * step), np.complex64)))
    return np.concatenate(parts)[: min(round(read / step), LONGEST_LOOP)]
