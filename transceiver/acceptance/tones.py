"""Tones to send, and their levels in what is received."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hw.limits import block_samples
from hw.radio import Block, Samples

AMPLITUDE = 0.25
PERIOD = 256
"""Every tone has a whole number of cycles in so many samples, so its blocks join without a seam."""
BINS = 8192
SPECTRUM_SAMPLES = 8 * BINS


def tone(cycles: int, samples: int) -> Samples:
    period = AMPLITUDE * np.exp(2j * np.pi * cycles * np.arange(PERIOD) / PERIOD)
    return np.resize(period.astype(np.complex64), samples)


def endless(cycles: int, rate_hz: float) -> Iterator[Samples]:
    block = tone(cycles, block_samples(rate_hz))
    while True:
        yield block


def decibels(power: float) -> float:
    return round(10 * math.log10(max(power, 1e-20)), 1)


def joined(blocks: list[Block]) -> Samples:
    return np.concatenate([block.samples for block in blocks])


class Spectrum:
    """Levels in dB against a tone at full scale."""

    def __init__(self, samples: Samples, rate_hz: float) -> None:
        window = np.blackman(BINS)
        rows = samples[-SPECTRUM_SAMPLES:].reshape(-1, BINS)
        self._power = np.mean(np.abs(np.fft.fft(rows * window / window.sum())) ** 2, axis=0)
        self._rate_hz = rate_hz
        self.total_dbfs = decibels(float(np.var(rows)))

    def line_dbfs(self, hz: float) -> float:
        return decibels(float(self._near(hz, 2).max()))

    def noise_dbfs(self, hz: float) -> float:
        """In one bin beside a line."""
        return decibels(float(np.median(self._near(hz, 100))))

    def _near(self, hz: float, bins: int) -> NDArray[np.float64]:
        centre = round(hz / self._rate_hz * BINS)
        return self._power.take(range(centre - bins, centre + bins + 1), mode="wrap")


class Timer:
    """Counts the received samples in which a tone has at least half its amplitude, to within `PERIOD`."""

    def __init__(self, hz: float, rate_hz: float, level_dbfs: float) -> None:
        self.samples = 0
        window = np.hanning(PERIOD)
        turns = np.exp(-2j * np.pi * hz / rate_hz * np.arange(PERIOD))
        self._filter = (turns * window / window.sum()).astype(np.complex64)
        self._least = 10 ** (level_dbfs / 20) / 2
        self._rest: Samples = np.empty(0, np.complex64)

    def add(self, block: Block) -> None:
        samples = np.concatenate([self._rest, block.samples])
        whole = len(samples) // PERIOD * PERIOD
        amplitudes = np.abs(np.einsum("nk,k->n", samples[:whole].reshape(-1, PERIOD), self._filter))
        self.samples += PERIOD * int(np.count_nonzero(amplitudes >= self._least))
        self._rest = samples[whole:]
