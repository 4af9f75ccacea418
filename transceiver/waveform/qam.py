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
from hw.kernels.lanes import (
    LANES,
    Floats,
    Vector,
    exp2,
    larger,
    load,
    padded,
    rezip,
    smaller,
    splat,
    store,
    total,
    whole,
)
from hw.radio import Samples
from transceiver.arrays import Bits, Complexes, Reals

LOG2_E = float(np.log2(np.e))


@cache
def levels(qam: int) -> Floats:
    """One axis's amplitudes, indexed by their bits with the first as the most significant."""
    if qam not in (4, 16, 64, 256):
        raise InputError(f"qam must be 4, 16, 64 or 256, not {qam!r}")
    values = np.array([1.0, -1.0])
    while len(values) ** 2 < qam:
        magnitudes = len(values) - values
        values = np.concatenate([magnitudes, -magnitudes])
    return (values / np.sqrt(2 * np.mean(values**2))).astype(np.float32)


def axis_bits(qam: int) -> int:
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
    amplitudes, width, row = levels(qam), axis_bits(qam), np.require(np.ravel(bits), np.uint8, ["C", "W"])
    if len(row) % (2 * width):
        raise InputError(f"{qam}-QAM needs a multiple of {2 * width} bits, not {len(row)}")
    return _look_up(row, amplitudes, width).view(np.complex64)


@kernel
def _ratios(axes: Floats, variance: Floats, width: int, planes: Floats) -> None:
    """planes[b, i] is the max-log ratio of bit b of axis i. Each symbol has two axes and one variance.

    In half steps, the levels are ±1, ±3, …, and the sign's ratio is a sum of soft thresholds at 0, 2, 4, …
    Folding the axis at the middle of each half makes the next bit a sign in turn.
    """
    half_step = (1.5 / (4**width - 1)) ** 0.5
    held = np.ones((2, LANES), np.float32)
    for first in range(0, len(axes), LANES):
        if first // 2 + LANES <= len(variance):
            values, twice = (
                load(axes, first),
                rezip(load(variance, first // 2), load(variance, first // 2)).real,
            )
        else:
            for i in range(min(LANES, len(axes) - first)):
                held[0, i], held[1, i] = axes[first + i], variance[(first + i) // 2]
            values, twice = load(held, 0), load(held, 1)
        folded, scale = values * (1 / half_step), 4 * half_step**2 / twice
        for b in range(width):
            ratio, count = folded, 1 << (width - 1 - b)
            for j in range(1, count):
                ratio += folded - smaller(larger(folded, -2 * j), 2 * j)
            store(planes, (b, first), ratio * scale)
            folded = count - larger(folded, 0 - folded)


@kernel
def _nearest(axes: Floats, amplitudes: Floats, width: int) -> Bits:
    count, table = len(amplitudes), np.zeros((len(amplitudes), 4), np.uint8)
    per_step = np.float32(((count**2 - 1) / 6) ** 0.5)
    for label, level in enumerate(amplitudes):
        for b in range(width):
            table[int(level * per_step + count / 2), b] = label >> (width - 1 - b) & 1
    places = np.empty(len(axes), np.uint8)
    for i in range(len(axes)):
        place = axes[i] * per_step + np.float32(count / 2)
        places[i] = np.int32(min(place, np.float32(count - 1)) if place > 0 else np.float32(0))
    bits = np.empty(len(axes) * width + 4, np.uint8)
    for i in range(len(axes)):
        at, place = np.uint64(i * width), places[i]
        for b in range(4):  # A fixed count is quicker, and the next axis overwrites what is too much.
            bits[at + np.uint64(b)] = table[place, b]
    return bits[:-4]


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
        return self.bit_planes(qam)[:, : 2 * self.values.size].T.ravel()

    def bit_planes(self, qam: int) -> Floats:
        """The same as (bits of an axis, axes): I and then Q of each cell, and padding to whole vectors."""
        axes, variance = self._axes(), np.asarray(self.variance, np.float32)
        if variance.size != self.values.size:
            variance = np.broadcast_to(variance, self.values.shape)
        planes = np.empty((len(levels(qam)).bit_length() - 1, padded(len(axes))), np.float32)
        _ratios(axes, np.require(variance.ravel(), np.float32, ["C", "W"]), len(planes), planes)
        return planes

    def bits(self, qam: int) -> Bits:
        """The bits of the nearest constellation points."""
        return _signs(self._axes()) if qam == 4 else _nearest(self._axes(), levels(qam), axis_bits(qam))

    def evm(self, qam: int) -> float:
        """The RMS distance of the symbols from the nearest constellation points."""
        return (_squared_errors(self._axes(), levels(qam)) / self.values.size) ** 0.5

    def _axes(self) -> Floats:
        return np.ascontiguousarray(self.values, np.complex64).ravel().view(np.float32)


def warm_up() -> None:
    """Compile or load the kernels of `SoftSymbols.llrs`."""
    SoftSymbols(np.ones(1, np.complex64), np.ones(1, np.float32)).llrs(4)


@inline
def _moments_nearby(value: Vector, precision: Vector, count: int) -> tuple[Vector, Vector]:
    """From the nearest level and two on either side. With a precision of 1.5 a squared step, the next
    would weigh under 1e-4."""
    step, middle = (6 / (count**2 - 1)) ** 0.5, (count - 1) / 2
    place = value * (1 / step) + middle
    below = whole(smaller(larger(place + 0.5, 0), count - 0.5))
    above, sharpness = count - 1 - below, precision * (LOG2_E * step**2)
    lean = (place - below) * 2
    up = exp2(smaller(larger((lean - 1) * sharpness, -30), 0)) * smaller(above, 1)
    down = exp2(smaller(larger((-1 - lean) * sharpness, -30), 0)) * smaller(below, 1)
    fall = exp2(larger(sharpness * -2, -30))
    far_up, far_down = up * up * fall * smaller(above - 1, 1), down * down * fall * smaller(below - 1, 1)
    share = 1 / (1 + up + down + far_up + far_down)
    shift = (up - down + (far_up - far_down) * 2) * share
    spread = (up + down + (far_up + far_down) * 4) * share - shift * shift
    return (below + shift - middle) * step, larger(spread, 0) * step**2


@inline
def axis_moments(pull: Vector, precision: Vector, amplitudes: Floats) -> tuple[Vector, Vector]:
    """Mean and variance of a level s whose probability goes as exp(2·pull·s − precision·s²)."""
    if len(amplitudes) == 2:
        level = amplitudes[0]
        odds = exp2(smaller(larger(pull * (4 * LOG2_E * level), -60), 60))
        shortfall = (level + level) / (odds + 1)
        return level - shortfall, odds * shortfall * shortfall
    if len(amplitudes) > 4 and total(smaller(precision - (len(amplitudes) ** 2 - 1) / 4, 0)) == 0:
        return _moments_nearby(pull / precision, precision, len(amplitudes))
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
