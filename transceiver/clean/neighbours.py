"""Strong signals beside the band. The receive filters are short, and would let a part of them fold in."""

import math

import numpy as np

from hw.kernels.jit import kernel
from hw.radio import Samples
from transceiver import fourier

STRONG = 2.0
"""A neighbour has at least this many times the power that is in the band."""
GUARD, SLOPE = 0.004, 0.012
"""In cycles a sample: how far the filter stays flat beyond the band, and then takes to fall."""


def without_neighbours(samples: Samples, centre: float, width: float) -> tuple[Samples, float]:
    """Keep a band, in cycles a sample. Gives the power that was outside it; or the same samples and 0."""
    plan = fourier.plan(fourier.fast_size(len(samples)))
    filtered, outside = _band_pass(samples, float(centre), width / 2 + GUARD, plan)
    return (filtered, outside) if outside else (samples, 0.0)


@kernel
def _band_pass(samples: Samples, centre: float, flat: float, plan: fourier.Plan) -> tuple[Samples, float]:
    """The filter falls as sin², and leaves DC alone."""
    padded, mean = np.zeros(plan.twist.size // 2, np.complex64), 0j
    for value in samples:
        mean += value
    dc, size = np.complex64(mean / len(samples)), len(padded)
    for i in range(len(samples)):
        padded[i] = samples[i] - dc
    spectrum, gains = fourier.dft(padded, plan, 1.0), np.zeros(size, np.float32)
    for i in range(math.ceil((centre - flat - SLOPE) * size), math.ceil((centre + flat + SLOPE) * size)):
        beyond, place = (abs(i / size - centre) - flat) / SLOPE, i if abs(i) < size else i % size
        gains[place] = max(gains[place], 1.0 if beyond <= 0 else np.cos(beyond * np.pi / 2) ** 2)
    inside, everything, scale = np.float32(0), np.float32(0), np.float32(1 / size)
    for i in range(size):
        real, imag = spectrum[i].real * scale, spectrum[i].imag * scale
        power = real * real + imag * imag
        inside, everything = inside + power * gains[i], everything + power
        spectrum[i] = complex(real * gains[i], imag * gains[i])
    if not everything - inside > STRONG * inside:
        return samples, 0.0
    filtered = fourier.dft(spectrum, plan, -1.0)[: len(samples)]
    for i in range(len(samples)):
        filtered[i] += dc
    return filtered, float(everything - inside) * size / len(samples)
