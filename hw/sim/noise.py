"""Gaussian noise, several times faster than NumPy's."""

import numpy as np
from numpy import float32, int32, uint64

from hw.kernels.jit import inline, kernel
from hw.kernels.lanes import Floats
from hw.radio import Samples
from hw.sim.phasor import phasor


class Noise:
    """White circular Gaussian noise of power 1, with a period of 2**64 samples.

    Sample n is the Box-Muller transform of the n-th number of the SplitMix64 generator: 40 bits give
    the radius, so that the tails reach 7.5 standard deviations, and 24 the angle.
    """

    def __init__(self, seed: np.random.SeedSequence) -> None:
        self._key = seed.generate_state(1, np.uint64)[0]
        self._drawn = 0

    def draw(self, count: int) -> Samples:
        out = np.empty(count, np.complex64)
        _gaussian(self._key, self._drawn, out.view(np.float32))
        self._drawn += count
        return out


@inline
def _split_mix(key: uint64, index: int) -> uint64:
    z = key + uint64(index) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@inline
def _log(x: float32) -> float32:
    """The logarithm, in a form that vectorizes: the exponent's bits, and a series for what is left."""
    bits = float32(x).view(int32)
    exponent = int32((bits - int32(0x3F3504F3)) >> 23)  # The bits of √½: the rest lies from √½ to √2.
    rest = int32(bits - (exponent << 23)).view(float32)
    s = (rest - float32(1)) / (rest + float32(1))
    t = s * s
    series = float32(2) + t * (float32(2 / 3) + t * (float32(2 / 5) + t * float32(2 / 7)))
    return float32(exponent) * float32(0.6931471805599453) + s * series


@kernel
def _gaussian(key: uint64, first: int, out: Floats) -> None:
    for n in range(len(out) // 2):
        bits = _split_mix(key, first + n)
        coarse = float32(int32(bits >> uint64(44)))
        fine = float32(int32((bits >> uint64(24)) & uint64(0xFFFFF))) + float32(0.5)
        radius = np.sqrt(abs(_log(coarse * float32(2.0**-20) + fine * float32(2.0**-40))))
        cos, sin = phasor(float32(int32(bits & uint64(0xFFFFFF))) * float32(2.0**-24))
        out[2 * n] = radius * cos
        out[2 * n + 1] = radius * sin
