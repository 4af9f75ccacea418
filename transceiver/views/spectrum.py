"""Power spectra of a radio's blocks, in dB against a full-scale tone, from the lowest frequency up."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hw.radio import Samples

Levels = NDArray[np.float32]

FLOOR_DB = -200.0
MOST_SEGMENTS = 16


def decibels(power: NDArray[np.floating]) -> Levels:
    return (10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10)))).astype(np.float32)


@cache
def _window(size: int) -> Levels:
    """Blackman's, whose leakage falls away faster than ODDM's own sidelobes. It sums to one."""
    window = np.blackman(size + 1)[:-1]
    return (window / window.sum()).astype(np.float32)


def periodogram(samples: Samples, size: int) -> NDArray[np.float64] | None:
    """The mean over segments spread across the block, or None if none is whole and finite."""
    whole = samples.size // size
    segments = samples[: whole * size].reshape(whole, size)[:: max(1, -(-whole // MOST_SEGMENTS))]
    with np.errstate(all="ignore"):
        powers = np.abs(fft.fft(segments * _window(size))) ** 2
    powers = powers[np.isfinite(powers).all(axis=1)]
    return fft.fftshift(powers.mean(axis=0, dtype=np.float64)) if len(powers) else None


class Spectrum:
    """The latest periodogram, a running average of about `averages` of them, and their peaks."""

    def __init__(self, sample_rate_hz: float, size: int = 512, averages: int = 8) -> None:
        self.offsets_hz = fft.fftshift(fft.fftfreq(size, 1 / sample_rate_hz))
        self.resolution_hz = sample_rate_hz * float(np.sum(_window(size) ** 2))
        """The noise bandwidth of one bin."""
        self.latest_db = self.average_db = self.peak_db = np.full(size, FLOOR_DB, np.float32)
        self._size, self._averages = size, averages
        self._average = np.zeros(size)
        self._count = 0

    def add(self, samples: Samples) -> bool:
        """Take a block, and say whether it gave a spectrum."""
        power = periodogram(samples, self._size)
        if power is None:
            return False
        self._count += 1
        self._average += (power - self._average) / min(self._count, self._averages)
        self.latest_db, self.average_db = decibels(power), decibels(self._average)
        self.peak_db = np.maximum(self.peak_db, self.latest_db) if self._count > 1 else self.latest_db
        return True

    def reset(self) -> None:
        """Let the next block begin the average and the peaks anew."""
        self._count = 0


class Waterfall:
    """Spectra of the last `span_s` seconds, newest first, in rows that are evenly spaced in time."""

    def __init__(self, size: int, span_s: float = 8.0, rows: int = 200) -> None:
        self.span_s = span_s
        self.levels_db = np.full((rows, size), FLOOR_DB, np.float32)
        self._row: int | None = None

    def add(self, levels_db: Levels, time_s: float) -> None:
        """A spectrum fills all the rows since the one before it."""
        rows = len(self.levels_db)
        row = int(time_s / self.span_s * rows)
        steps = 1 if self._row is None else min(max(row - self._row, 0), rows)
        self._row = row
        self.levels_db[steps:] = self.levels_db[: rows - steps]
        self.levels_db[: max(steps, 1)] = levels_db
