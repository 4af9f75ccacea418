"""Strong signals beside the band. The receive filters are short, and would let a part of them fold in."""

import numpy as np

from hw.radio import Samples
from transceiver import fourier

STRONG = 2.0
"""A neighbour has at least this many times the power that is in the band."""
GUARD, SLOPE = 0.004, 0.012
"""In cycles a sample: how far the filter stays flat beyond the band, and then takes to fall."""


def without_neighbours(samples: Samples, centre: float, width: float) -> tuple[Samples, float]:
    """Keep a band, in cycles a sample. Gives the power that was outside it; or the same samples and 0."""
    size = fourier.fast_size(len(samples))
    padded, plan = np.pad(samples - samples.mean(), (0, size - len(samples))), fourier.plan(size)
    spectrum = fourier.dft(padded, plan, 1.0)
    apart = np.abs((np.arange(size, dtype=np.float32) / size + np.float32(0.5 - centre)) % 1 - 0.5)
    kept = np.sin(np.clip(1 - (apart - (width / 2 + GUARD)) / SLOPE, 0, 1) * np.float32(np.pi / 2)) ** 2
    powers = np.square(np.abs(spectrum * np.float32(1 / size)))
    inside = float(powers @ kept)
    outside = float(powers.sum()) - inside
    if not outside > STRONG * inside:
        return samples, 0.0
    filtered = fourier.dft(spectrum * (kept / size), plan, -1.0)[: len(samples)]
    return filtered + samples.mean(), outside * size / len(samples)
