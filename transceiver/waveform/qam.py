"""Gray-coded square QAM of unit mean power.

A symbol's first half of bits sets I and its second half Q. On each axis the first bit is the sign
(0 is positive), and each later bit chooses the inner (0) or outer (1) half of what is left.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from hw.errors import InputError
from hw.kernels.jit import brief, inline, kernel
from hw.kernels.lanes import Floats, Vector, exp2, larger, smaller, splat
from hw.radio import Samples
from transceiver.arrays import Bits, Complexes, Reals

LOG2_E = float(np.log2(np.e))


@cache
def levels(qam: int) -> Floats:
    """One axis's amplitudes, indexed by their bits with the first as the most significant."""
    if qam not in (4, 16, 64):
        raise InputError(f"qam must be 4, 16 or 64, not {qam!r}")
    values = np.array([1.0, -1.0])
    while len(values) ** 2 < qam:
        magnitudes = len(values) - values
        values = np.concatenate([magnitudes, -magnitudes])
    return (values / np.sqrt(2 * np.mean(values**2))).astype(np.float32)


def _axis_bits(qam: int) -> int:
    return (qam.bit_length() - 1) // 2


@kernel
def _look_up(bits: Bits, amplitudes: Floats, width: int) -> Floats:
    out = np.empty(len(bits) // width, np.float32)
    if width == 1:  # This form is vectorized.
        level = amplitudes[0]
        for i in range(len(out)):
            out[i] = -level if bits[i] & 1 else level
        return out
    for i in range(len(out)):
        label = 0
        for b in range(width):
            label = 2 * label + (bits[i * width + b] & 1)
        out[i] = amplitudes[label]
    return out


def map_bits(bits: ArrayLike, qam: int) -> Samples:
    """The symbols for a row of zeros and ones."""
    amplitudes, width, row = levels(qam), _axis_bits(qam), np.require(np.ravel(bits), np.uint8, ["C", "W"])
    if len(row) % (2 * width):
        raise InputError(f"{qam}-QAM needs a multiple of {2 * width} bits, not {len(row)}")
    return _look_up(row, amplitudes, width).view(np.complex64)


@kernel
def _distance_gaps(axes: Floats, amplitudes: Floats, width: int) -> Floats:
    """For each bit: the squared distance to the nearest level with a 1, less that to one with a 0."""
    gaps = np.empty((len(axes), width), np.float32)
    nearest = np.empty((2, 256), np.float32)
    for start in range(0, len(axes), 256):
        values = axes[start : start + 256]
        for b in range(width):
            nearest[:] = np.inf
            for label, level in enumerate(amplitudes):
                best = nearest[label >> (width - 1 - b) & 1]
                for i in range(len(values)):
                    best[i] = min(best[i], level * (level - np.float32(2) * values[i]))
            for i in range(len(values)):
                gaps[start + i, b] = nearest[1, i] - nearest[0, i]
    return gaps


@kernel
def _scaled_axes(axes: Floats, variance: Floats) -> Floats:
    """The ratios of 4-QAM, which need no search."""
    llrs = np.empty_like(axes)
    for i in range(len(variance)):
        scale = np.float32(8**0.5) / variance[i]
        llrs[2 * i], llrs[2 * i + 1] = axes[2 * i] * scale, axes[2 * i + 1] * scale
    return llrs


@brief
def _signs(axes: Floats) -> Bits:
    bits = np.empty(len(axes), np.uint8)
    for i in range(len(axes)):
        bits[i] = axes[i] < 0
    return bits


@brief
def _squared_errors(axes: Floats, amplitudes: Floats) -> float:
    """The squared distances to the nearest levels, summed."""
    step, top = np.float32((6 / (len(amplitudes) ** 2 - 1)) ** 0.5), np.float32(len(amplitudes) // 2 - 1)
    result = np.float32(0)
    for i in range(len(axes)):
        steps = abs(axes[i]) / step
        result += (steps - min(np.floor(steps), top) - np.float32(0.5)) ** 2
    return float(result * step**2)


@dataclass(frozen=True)
class SoftSymbols:
    """What a detector gives: each symbol as if seen through Gaussian noise of its own variance."""

    values: Complexes
    variance: Reals

    def llrs(self, qam: int) -> Floats:
        """Max-log likelihood ratios, cell by cell. Positive means 0."""
        if qam == 4 and np.size(self.variance) == self.values.size:
            return _scaled_axes(self._axes(), np.ascontiguousarray(self.variance, np.float32).ravel())
        gaps = self._gaps(qam)
        gaps /= np.asarray(self.variance, np.float32).reshape(-1, 1)
        return gaps.ravel()

    def bits(self, qam: int) -> Bits:
        """The bits of the nearest constellation points."""
        return _signs(self._axes()) if qam == 4 else (self._gaps(qam) < 0).view(np.uint8).ravel()

    def evm(self, qam: int) -> float:
        """The RMS distance of the symbols from the nearest constellation points."""
        return (_squared_errors(self._axes(), levels(qam)) / self.values.size) ** 0.5

    def _axes(self) -> Floats:
        return np.ascontiguousarray(self.values, np.complex64).ravel().view(np.float32)

    def _gaps(self, qam: int) -> Floats:
        return _distance_gaps(self._axes(), levels(qam), _axis_bits(qam)).reshape(self.values.size, -1)


def warm_up() -> None:
    """Compile or load the kernels of `SoftSymbols.llrs`."""
    for qam in (4, 16):
        SoftSymbols(np.ones(1, np.complex64), np.ones(1, np.float32)).llrs(qam)


@inline
def axis_moments(pull: Vector, precision: Vector, amplitudes: Floats) -> tuple[Vector, Vector]:
    """Mean and variance of a level s whose probability goes as exp(2·pull·s − precision·s²)."""
    if len(amplitudes) == 2:
        level = amplitudes[0]
        odds = exp2(smaller(larger(pull * (4 * LOG2_E * level), -60), 60))
        shortfall = (level + level) / (odds + 1)
        return level - shortfall, odds * shortfall * shortfall
    pull, precision = pull * (2 * LOG2_E), precision * LOG2_E
    best = splat(-np.inf)
    for level in amplitudes:
        best = larger(best, (pull - precision * level) * level)
    weight, first, second = splat(0), splat(0), splat(0)
    for level in amplitudes:
        odds = exp2(larger((pull - precision * level) * level - best, -60))
        weight += odds
        first += odds * level
        second += odds * (level * level)
    share = 1 / weight
    mean = first * share
    return mean, larger(second * share - mean * mean, 0)
