"""Quick tests for whether a closer look is worth its time. In clean air they are all that cleaning costs."""

import numpy as np

from hw.kernels.jit import brief, kernel, part
from hw.kernels.lanes import LANES, Floats, cload, conj, norm, pair, smaller, splat, store, total, unzip
from hw.radio import Samples
from transceiver.arrays import Complexes
from transceiver.clean.short_time import SIZE, WINDOW
from transceiver.ranks import quantile
from transceiver.tiles import new_tiles, pack, transform, twiddles

PEAK, COLOUR = 4.2, 0.14
"""White Gaussian noise keeps the power of 16 samples, and its correlation coefficients, below these."""
LAGS = 3
STEP = 3 * LANES


@part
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
    usual, highest = np.float32(np.inf), np.float32(0)
    for value in powers:
        highest = max(highest, value)
    for _ in range(4):  # A capped mean stands in for the median.
        capped = np.float32(0)
        for value in powers:
            capped += min(value, np.float32(1.5) * usual)
        usual = np.float32(capped / len(powers))
    undecided, floor = (
        max(1.2 * float(usual) - noise, 0.0),
        max(float(usual), min(noise, 3 * float(usual))) + slack,
    )
    most_correlation = (COLOUR + 4 / np.sqrt(residual.size)) * floor + colour * undecided
    return float(highest) > PEAK * (floor + (peak - 1) * undecided) or correlation > most_correlation


@brief
def has_steps(samples: Samples) -> bool:
    """Whether the power of `STEP` samples, less DC, somewhere rises far above its lower quartile."""
    count, floats, sums = len(samples) // STEP, samples.view(np.float32), pair(0, 0)
    for i in range(0, count * STEP, LANES):
        sums += unzip(cload(floats, 2 * i))
    dc = pair(total(sums.real), total(sums.imag)) / (count * STEP)
    powers, highest = np.empty(count, np.float32), 0.0
    for k in range(count):
        squares = splat(0)
        for i in range(k * STEP, (k + 1) * STEP, LANES):
            squares += norm(unzip(cload(floats, 2 * i)) - dc)
        powers[k] = total(squares)
        highest = max(highest, powers[k])
    return highest > 6 * float(quantile(powers, 0.25))


def has_lines(samples: Samples) -> bool:
    """Whether sixteen pieces of a stream at two samples a symbol show a narrow signal, other than DC."""
    pieces = samples[: len(samples) // SIZE * SIZE].reshape(-1, SIZE)[:: -(-len(samples) // (LANES * SIZE))]
    return _has_lines(np.ascontiguousarray(pieces), WINDOW, twiddles(SIZE))


@brief
def _has_lines(pieces: Samples, window: Floats, roots: Complexes) -> bool:
    work, by_piece, sums = new_tiles(2, SIZE + 1), np.empty(LANES, np.float32), pair(0, 0)
    pack(pieces, work)
    for i in range(SIZE):
        sums += cload(work, (0, i))
    dc, energies = sums / SIZE, splat(0)
    for i in range(SIZE):
        store(work, (0, i), (cload(work, (0, i)) - dc) * (window[i] / SIZE))
        energies += norm(cload(work, (0, i)))
    store(by_piece, 0, energies)
    # No piece counts for more than four usual ones, so that a burst neither hides a line nor makes one.
    weights = smaller(4 * float(quantile(by_piece[: len(pieces)], 0.5)) / (energies + 1e-37), 1)
    spectra, powers, highest = transform(work[0], work[1], roots), np.empty(SIZE, np.float32), 0.0
    for i in range(SIZE):
        powers[i] = total(norm(cload(spectra, i)) * weights)
        highest = max(highest, powers[i])
    return highest > 8 * float(quantile(powers, 0.7))
