"""ODDM as Lin and Yuan define it: the modulator x_cp(t) and the matched filter Y(m, n)."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from hw.errors import InputError
from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, Floats, cload, padded, pair, store
from hw.radio import Samples
from transceiver.arrays import Complexes, phasors
from transceiver.waveform.pulse import pulse_taps


@kernel
def _filter_rows(rows: Floats, taps: Floats, up: int, down: int, offset: int, out: Floats) -> None:
    """out[o] = Σ_i taps[o·down + offset − i·up] · rows[i]"""
    for o in range(len(out)):
        newest = o * down + offset
        first, last = max(0, (newest - len(taps)) // up + 1), min(len(rows), newest // up + 1)
        for column in range(0, out.shape[1], 4 * LANES):
            # Two sums at once, since each addition waits for the one before it.
            other = min(column + 2 * LANES, out.shape[1] - 2 * LANES)
            left, right = pair(0, 0), pair(0, 0)
            for i in range(first, last):
                tap = taps[np.uint64(newest - i * up)]
                left += cload(rows, (i, column)) * tap
                right += cload(rows, (i, other)) * tap
            store(out, (o, column), left)
            store(out, (o, other), right)


@dataclass(frozen=True)
class Waveform:
    """ODDM on a grid of m delays by n Dopplers, with a root-raised-cosine pulse cut at ±q symbols.

    The pulse train u(t) has unit energy over its samples, so `demodulate` undoes `modulate` and white
    noise keeps its variance. The cyclic prefix is the frame's last `cp` symbols. With `filtered`, the
    subcarriers do not turn under each pulse: that is the paper's approximation by filtering with a(t).
    """

    m: int
    n: int
    cp: int = 0
    rolloff: float = 0.25
    q: int = 16
    samples_per_symbol: int = 2
    filtered: bool = False

    def __post_init__(self) -> None:
        for name, least in (("m", 1), ("n", 1), ("cp", 0), ("q", 1), ("samples_per_symbol", 2)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or value < least:
                raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
        if self.cp > self.m:
            raise InputError(f"the cyclic prefix can be at most m = {self.m} symbols, not {self.cp}")
        if not 0 <= self.rolloff <= 1:
            raise InputError(f"rolloff must be between 0 and 1, not {self.rolloff}")

    @property
    def origin(self) -> int:
        """The index of the sample at t = 0."""
        return (self.cp + self.q) * self.samples_per_symbol

    @property
    def length(self) -> int:
        """Samples in a frame, with the prefix and the pulse's tails."""
        return (self.m * self.n + self.cp + 2 * self.q) * self.samples_per_symbol

    def modulate(self, grid: ArrayLike) -> Samples:
        """X(m, n) to the samples of x_cp(t)."""
        cells = np.asarray(grid, np.complex64)
        if cells.shape != (self.m, self.n):
            raise InputError(f"the grid must have shape ({self.m}, {self.n}), not {cells.shape}")
        period, prefix = self.m * self.samples_per_symbol, self.cp * self.samples_per_symbol
        # Column k holds all that the k-th pulse of the train carries, tails included.
        columns = fft.ifft(self._shape(cells), axis=1, norm="ortho", overwrite_x=True)
        samples = np.zeros(prefix + (self.n + len(columns) // period) * period, np.complex64)
        for start in range(0, len(columns), period):
            part = columns[start : start + period].T
            target = samples[prefix + start :][: self.n * period].reshape(self.n, period)
            target[:, : part.shape[1]] += part
        if self.cp:
            last_column = fft.ifft(self._shape(cells[-self.cp :]), axis=1, norm="ortho")[:, -1]
            samples[: len(last_column)] += last_column
        return samples[: self.length]

    def demodulate(self, samples: ArrayLike) -> Samples:
        """Samples laid out as `modulate` gives them, or longer, to the matched filter's Y(m, n)."""
        received = np.asarray(samples, np.complex64)
        period = self.m * self.samples_per_symbol
        least = self.origin + self.n * period
        if received.ndim != 1 or len(received) < least:
            raise InputError(f"a frame needs one row of at least {least} samples, not shape {received.shape}")
        received = np.pad(received, (0, max(0, self.length - len(received))))
        span = period + len(self._taps) - 1
        windows = np.lib.stride_tricks.sliding_window_view(
            received[self.cp * self.samples_per_symbol :], span
        )
        columns = fft.fft(windows[::period][: self.n].T, axis=1, norm="ortho")
        at_symbols, at_samples = self._turns
        rows = self._filter(
            columns, at_samples.conj(), self.m, 1, self.samples_per_symbol, len(self._taps) - 1
        )
        return np.asarray(rows * at_symbols.conj(), np.complex64)

    @cached_property
    def _taps(self) -> Floats:
        return pulse_taps(self.rolloff, self.q, self.samples_per_symbol).astype(np.float32)

    @cached_property
    def _turns(self) -> tuple[Complexes, Complexes]:
        """Subcarrier n turns by n (t − m) / (M N) under the pulse of row m: the factors in m and in t."""
        rates = np.arange(self.n) / (self.m * self.n) * (not self.filtered)
        times = np.arange((self.m + 2 * self.q) * self.samples_per_symbol) / self.samples_per_symbol - self.q
        return (
            phasors(-np.outer(np.arange(self.m), rates)).astype(np.complex64),
            phasors(np.outer(times, rates)).astype(np.complex64),
        )

    def _shape(self, rows: Complexes) -> Complexes:
        """Each Doppler bin's pulses, for the given rows."""
        at_symbols, at_samples = self._turns
        count = (len(rows) + 2 * self.q) * self.samples_per_symbol
        shaped = self._filter(rows, at_symbols[: len(rows)], count, self.samples_per_symbol, 1, 0)
        shaped *= at_samples[:count]
        return shaped

    def _filter(
        self, rows: Complexes, turns: Complexes, count: int, up: int, down: int, offset: int
    ) -> Samples:
        source = np.zeros((len(rows), padded(self.n)), np.complex64)
        np.multiply(rows, turns, out=source[:, : self.n])
        out = np.empty((count, padded(self.n)), np.complex64)
        _filter_rows(source.view(np.float32), self._taps, up, down, offset, out.view(np.float32))
        return out[:, : self.n]
