"""Resampling of a stream by any ratio, which may change as it runs."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, Floats, aligned_empty, load, splat, store, total, unzip
from hw.radio import Samples

TAPS = 40
"""The filter's length in samples of the slower side: flat to 7/16 of that rate, and stopped from 9/16."""
_KAISER_BETA = 7.5
_PHASES = 128
_RUN = 2 * LANES
_RUN_DRIFT = 0.5 / (_PHASES * _RUN)
"""While the step is this close to 1, a whole run of outputs stays near one row of the table."""
_FROM_MIDDLE = np.repeat(np.arange(_RUN, dtype=np.float32) - _RUN // 2, 2)


def windowed_sinc(offsets: NDArray[np.floating], taps: int, width: float = 1.0) -> NDArray[np.float64]:
    """A low-pass of two-sided `width`, in cycles a sample, at `offsets` samples from its middle."""
    inside = np.maximum(1 - (2 * offsets / taps) ** 2, 0)
    return width * np.sinc(width * offsets) * np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA)


class Resampler:
    """Output sample n is the input at position n·step − delay, to −70 dB within 7/16 of the slower rate.

    `step` is the input rate over the output rate. It may be trimmed at any time, as for a drifting
    clock. `width` is the band that is kept, in cycles an input sample, and may be narrowed.
    """

    def __init__(self, step: float, delay: float = 0.0) -> None:
        self.step = float(step)
        self.width = min(1.0, 1 / step)
        self._taps = 8 * round(TAPS / self.width / 8)
        self._held = np.zeros(self._taps // 2 - 1 + math.ceil(delay), np.complex64)
        self._position = math.ceil(delay) - float(delay)  # Of the next output's first tap, in `_held`.

    def process(self, samples: Samples) -> Samples:
        """Take more input, and return all the output that it completes."""
        self.push(samples)
        count = max(0, math.ceil((len(self._held) - self._taps + 1 - self._position) / self.step))
        while count and self.needed(count):  # Rounding may have counted one too many.
            count -= 1
        return self.pull(count)

    def push(self, samples: Samples) -> None:
        self._held = np.concatenate([self._held, samples], dtype=np.complex64)

    def needed(self, count: int) -> int:
        """How many more samples must be pushed before `count` can be pulled."""
        return max(0, int(self._position + (count - 1) * self.step) + self._taps - len(self._held))

    def pull(self, count: int) -> Samples:
        if count and self.needed(count):
            raise ValueError(f"{count} samples need {self.needed(count)} more pushed")
        out = np.empty(count, np.complex64)
        if (self.step, self.width, self._position) == (1, 1, 0):
            out[:] = self._held[self._taps // 2 - 1 :][:count]
        else:
            table = _table(self._taps, round(self.width * self._taps, 2))
            held, done = self._held.view(np.float32), 0
            if abs(self.step - 1) <= _RUN_DRIFT:
                done = max(0, count - 1) // _RUN * _RUN
            step = float(self.step)  # For a whole number, the kernels would be compiled again.
            _interpolate_runs(held, self._position, step, table, out[:done].view(np.float32))
            _interpolate(held, self._position + done * step, step, table, out[done:])
        used, self._position = divmod(self._position + count * self.step, 1)
        self._held = self._held[int(used) :]
        return out


@lru_cache(maxsize=8)
def _table(taps: int, cycles: float) -> Floats:
    """For each fraction of a sample, the taps and their slopes, each twice: for I and for Q."""
    phases = max(2, _PHASES * TAPS // taps)
    offsets = np.arange(taps) - (taps // 2 - 1) - np.arange(phases + 1)[:, None] / phases
    rows = np.repeat(windowed_sinc(offsets, taps, cycles / taps), 2, axis=1)
    table = aligned_empty(phases, 2, 2 * taps)
    table[:, 0], table[:, 1] = rows[:-1], np.diff(rows, axis=0)
    return table


@kernel
def _interpolate(held: Floats, start: float, step: float, table: Floats, out: Samples) -> None:
    phases, _, length = table.shape
    last = (len(held) - length) // 2
    for n in range(len(out)):
        position = start + n * step
        first = min(int(position), last)
        fine = (position - first) * phases
        row = min(int(fine), phases - 1)
        level, slope = splat(0.0), splat(0.0)
        for i in range(0, length, LANES):
            x = load(held, 2 * first + i)
            level += x * load(table, (row, 0, i))
            slope += x * load(table, (row, 1, i))
        sums = unzip(level + slope * (fine - row), 0.0)
        out[n] = complex(total(sums.real), total(sums.imag))


@kernel
def _interpolate_runs(held: Floats, start: float, step: float, table: Floats, out: Floats) -> None:
    """The same for a drifting clock, with the lanes across outputs."""
    phases, _, length = table.shape
    for n in range(0, len(out) // 2, _RUN):
        position = start + (n + _RUN // 2) * step - _RUN // 2  # Just under 0 extends row 0's slope.
        first = min(int(position), (len(held) - length) // 2 - (_RUN - 1))
        fine = (position - first) * phases
        row = min(int(fine), phases - 1)
        for part in range(0, 2 * _RUN, 2 * LANES):
            low = high = low_slope = high_slope = splat(0.0)
            for tap in range(length // 2):
                i = 2 * tap
                x, y = load(held, 2 * first + part + i), load(held, 2 * first + part + i + LANES)
                low += x * table[row, 0, i]
                high += y * table[row, 0, i]
                low_slope += x * table[row, 1, i]
                high_slope += y * table[row, 1, i]
            drift = (step - 1) * phases
            low += low_slope * (load(_FROM_MIDDLE, part) * drift + (fine - row))
            high += high_slope * (load(_FROM_MIDDLE, part + LANES) * drift + (fine - row))
            store(out, 2 * n + part, low)
            store(out, 2 * n + part + LANES, high)
