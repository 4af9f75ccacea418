"""The signals that interferers are made of. Each has unit power while it is on.

Times are in samples, and frequencies in cycles a sample.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hw.radio import Samples
from hw.resample import TAPS, Resampler, windowed_sinc
from hw.sim.noise import Noise
from hw.sim.oscillator import Mixer

Source: TypeAlias = Callable[[int], Samples]
"""Gives its next samples, as many as it is asked for, in an array of their own."""


def tone(count: int) -> Samples:
    return np.ones(count, np.complex64)


class Keyed:
    """A source that is on for `length` at a time, and for the share `duty` of all time.

    The pauses are exponential, with the mean length·(1 − duty)/duty. The first sample is as likely
    to be on as any other. The source stands still in a pause.
    """

    def __init__(self, source: Source, length: float, duty: float, rng: np.random.Generator) -> None:
        self._source, self._rng = source, rng
        self._length = max(length, 1.0)
        self._pause = self._length * (1 - duty) / duty
        first = -rng.uniform(0, self._length) if rng.random() < duty else rng.exponential(self._pause)
        self._starts: NDArray[np.float64] = np.array([first])  # From the next sample on.

    def __call__(self, count: int) -> Samples:
        while self._starts[-1] < count:
            periods = self._length + self._rng.exponential(self._pause, 256)
            self._starts = np.concatenate([self._starts, self._starts[-1] + np.cumsum(periods)])
        starts = self._starts[self._starts < count]
        edges = np.ceil(np.column_stack([starts, starts + self._length]).ravel()).clip(0, count).astype(int)
        lengths = np.diff(np.maximum.accumulate(edges), prepend=0, append=count)
        on = np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
        self._starts = self._starts[self._starts + self._length > count] - count
        out = np.zeros(count, np.complex64)
        out[on] = self._source(int(lengths[1::2].sum()))
        return out


class Stretched:
    """A source played at `step` of its samples for each of ours, which makes its band `step` wide."""

    def __init__(self, source: Source, step: float) -> None:
        self._source, self._resampler = source, Resampler(step)
        self._resampler.step = TAPS  # One long step fills the filter, so that the level does not fade in.
        self._resampler.push(source(2 * TAPS))
        self._resampler.pull(1)
        self._resampler.step = step

    def __call__(self, count: int) -> Samples:
        self._resampler.push(self._source(self._resampler.needed(count)))
        return self._resampler.pull(count)


def band_of_noise(width: float, length: float, duty: float, seed: np.random.SeedSequence) -> Source:
    """Gaussian noise that fills `width`, or a tone if that is 0. Keying comes before the band's filter."""
    noise_seed, keying_seed = seed.spawn(2)
    noise = Noise(noise_seed)
    source: Source = (lambda count: noise.draw(count) * _make_up_gain()) if width else tone
    if duty < 1:
        source = Keyed(source, length * (width or 1), duty, np.random.default_rng(keying_seed))
    return Stretched(source, width) if width else source


@cache
def _make_up_gain() -> np.float32:
    """Makes up for what white noise loses at the edges of the resampler's band."""
    return (
        np.float32(np.mean(windowed_sinc(np.linspace(-TAPS / 2, TAPS / 2, 4001), TAPS) ** 2) * TAPS) ** -0.5
    )


class Shifted:
    """A source moved to `frequency`."""

    def __init__(self, source: Source, frequency: float) -> None:
        self._source, self._frequency, self._mixer = source, frequency, Mixer()

    def __call__(self, count: int) -> Samples:
        samples = self._source(count)
        self._mixer.shift(samples, self._frequency)
        return samples


class Hopping:
    """A source that moves after each `dwell` to a frequency uniform in ±`reach`, with no jump in phase."""

    def __init__(self, source: Source, dwell: float, reach: float, rng: np.random.Generator) -> None:
        self._source, self._reach, self._rng, self._mixer = source, reach, rng, Mixer()
        self._dwell = max(1, round(dwell))
        self._left = math.ceil(rng.uniform(0, self._dwell))
        self._frequency = rng.uniform(-reach, reach)

    def __call__(self, count: int) -> Samples:
        samples = rest = self._source(count)
        while len(rest):
            if not self._left:
                self._left, self._frequency = self._dwell, self._rng.uniform(-self._reach, self._reach)
            part, rest = rest[: self._left], rest[self._left :]
            self._mixer.shift(part, self._frequency)
            self._left -= len(part)
        return samples


class Looped:
    """An array, over and over, from the sample `first` on."""

    def __init__(self, samples: Samples, first: int) -> None:
        self._samples, self._next = samples, first

    def __call__(self, count: int) -> Samples:
        head = self._samples[self._next : self._next + count]
        self._next = (self._next + count) % len(self._samples)
        rounds, rest = divmod(count - len(head), len(self._samples))
        return np.concatenate([head, np.tile(self._samples, rounds), self._samples[:rest]])
