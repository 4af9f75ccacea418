"""Quick tests for whether a closer look is worth its time. In clean air they are all that cleaning costs."""

import numpy as np
from scipy import fft

from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, Floats, cload, conj, norm, pair, total, unzip
from hw.radio import Samples
from transceiver.clean.short_time import SIZE, WINDOW

PEAK, COLOUR = 4.2, 0.14
"""White Gaussian noise keeps the power of 16 samples, and its correlation coefficients, below these."""
LAGS = 3


@kernel
def whiteness(rows: Samples) -> tuple[Floats, float]:
    """The mean power of each 16 samples of each row, and the largest correlation at lags 1 to 3."""
    count, floats = (rows.shape[1] - LAGS) // LANES, rows.view(np.float32)
    powers, first, second, third = (
        np.empty((len(rows), count), np.float32),
        pair(0, 0),
        pair(0, 0),
        pair(0, 0),
    )
    for k in range(len(rows)):
        for i in range(count):
            here = conj(unzip(cload(floats, (k, 2 * LANES * i))))
            powers[k, i] = total(norm(here)) / LANES
            if k % 2 == 0:
                first += here * unzip(cload(floats, (k, 2 * LANES * i + 2)))
                second += here * unzip(cload(floats, (k, 2 * LANES * i + 4)))
                third += here * unzip(cload(floats, (k, 2 * LANES * i + 6)))
    largest = 0.0
    for sums in (first, second, third):
        largest = max(largest, abs(complex(total(sums.real), total(sums.imag))))
    return powers.ravel(), largest / ((len(rows) + 1) // 2 * count * LANES)


@kernel
def suspect(residual: Samples, noise: float, slack: float, peak: float, colour: float) -> bool:
    """Whether what a detector left unexplained, as (periods, samples), is either not steady or not white.

    What it holds beyond the `noise` may be undecided symbols, which come with the
    channel's `peak` power over its mean, and with its `colour`, a correlation coefficient. Up to `slack`
    may be the receiver's own model.
    """
    if residual.shape[1] < LANES + LAGS:
        return False
    powers, correlation = whiteness(residual)
    usual = np.float32(powers.mean())
    for _ in range(3):  # A capped mean stands in for the median.
        capped = np.float32(0)
        for value in powers:
            capped += min(value, np.float32(1.5) * usual)
        usual = np.float32(capped / len(powers))
    undecided, floor = (
        max(1.2 * float(usual) - noise, 0.0),
        max(float(usual), min(noise, 3 * float(usual))) + slack,
    )
    most_correlation = (COLOUR + 4 / np.sqrt(residual.size)) * floor + colour * undecided
    return powers.max() > PEAK * (floor + (peak - 1) * undecided) or correlation > most_correlation


def has_steps(samples: Samples) -> bool:
    """Whether the level of a stream rises far above its usual one."""
    powers = whiteness(_blocks(samples))[0].reshape(-1, 3).sum(axis=1)
    return bool(powers.max() > 6 * np.partition(powers, len(powers) // 4)[len(powers) // 4])


def has_lines(samples: Samples) -> bool:
    """Whether sixteen pieces of a stream at two samples a symbol show a narrow signal, other than DC."""
    blocks = _blocks(
        samples[: len(samples) // SIZE * SIZE].reshape(-1, SIZE)[:: -(-len(samples) // (16 * SIZE))]
    )
    spectrum = np.square(np.abs(fft.fft(blocks * WINDOW))).sum(axis=0)
    return bool(spectrum.max() > 8 * np.partition(spectrum, 7 * SIZE // 10)[7 * SIZE // 10])


def _blocks(samples: Samples) -> Samples:
    whole = samples.ravel()[: samples.size // SIZE * SIZE]
    return (whole - whole.mean()).reshape(-1, SIZE)
