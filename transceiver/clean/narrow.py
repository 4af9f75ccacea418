"""Narrow signals, which stand out of their own moment's spectrum."""

import numpy as np

from hw.kernels.jit import kernel, part
from hw.kernels.lanes import Floats
from hw.radio import Samples
from transceiver.clean.ratios import Rule, excess, factors_of, raised, tiny
from transceiver.clean.short_time import SIZE, Tables, analyze, without_cells
from transceiver.ranks import quantile

NARROW, STEADY, SKIRT = 6.0, 2.2, 2.0
"""The ratios from which three bins by three frames count as hit, and three bins over the whole stream. A
signal that has been found reaches as far as the ratio stays above the last."""


@part
def smooth_cells(powers: Floats) -> Floats:
    """The mean of three frames by three bins. The bins wrap round, and the end frames count twice."""
    frames, bins = powers.shape
    smooth, sums = np.empty((frames, bins), np.float32), np.empty(bins + 2, np.float32)
    for k in range(frames):
        before, after = max(k - 1, 0), min(k + 1, frames - 1)
        for i in range(bins):
            sums[i + 1] = powers[before, i] + powers[k, i] + powers[after, i]
        sums[0], sums[bins + 1] = sums[bins], sums[1]
        for i in range(bins):
            smooth[k, i] = (sums[i] + sums[i + 1] + sums[i + 2]) * np.float32(1 / 9)
    return smooth


@part
def keep_flagged(ratios: Floats, steady: np.ndarray, threshold: float) -> bool:
    """Keep the ratios that are flagged, their skirts and one bin more, and set the others to 1.

    It says whether any was flagged.
    """
    bins, found = ratios.shape[1], False
    flags, kept = np.empty(bins, np.bool_), np.empty(bins, np.bool_)
    for k in range(len(ratios)):
        here = False
        for i in range(bins):
            flags[i] = kept[i] = (ratios[k, i] > np.float32(threshold)) | steady[i]
            here |= flags[i]
        for i in range(bins if here else 0):
            if flags[i]:
                for step in (1, bins - 1):
                    j, goes_on = i, True
                    while goes_on:
                        j += step if j + step < bins else step - bins
                        kept[j], goes_on = True, not flags[j] and ratios[k, j] > SKIRT
        for i in range(bins):
            ratios[k, i] = max(ratios[k, i] * np.float32(kept[i]), np.float32(1))
        found |= here
    return found


@part
def _over_usual(smooth: Floats, shape: Floats, noise: float, band: float, margin: float) -> np.ndarray:
    """Divide each cell by its frame's median in the band, plus `shape`. Says which bins stay high."""
    frames, least, cap = len(smooth), tiny(smooth.ravel()), np.float32(NARROW * margin)
    some, sums = np.empty(SIZE // 4, np.float32), np.zeros(SIZE, np.float32)
    for k in range(frames):
        for i in range(len(some)):
            some[i] = smooth[k, 4 * i]
        usual = np.float32(raised(1.07 * float(quantile(some, 1 - band / 2)), noise) + least)
        row = min(k, len(shape) - 1)
        for i in range(SIZE):
            smooth[k, i] /= usual + shape[row, i]
            sums[i] += min(smooth[k, i], cap)
    steady = np.empty(SIZE, np.bool_)
    for i in range(SIZE):
        steady[i] = sums[i] > STEADY * margin * frames + 8
    return steady


@kernel
def notch(
    stream: Samples,
    view: Samples,
    shape: Floats,
    noise: float,
    band: float,
    margin: float,
    least: float,
    rule: Rule,
    tables: Tables,
) -> tuple[Samples, Floats, float]:
    """The stream without the narrow signals that a `view` of it shows, each cell's factor, and their power.

    The power is 0 if there are none, and the factors then mean nothing. `margin` multiplies the thresholds.
    """
    cells, powers = analyze(view, tables)
    ratios = smooth_cells(powers)
    found = keep_flagged(ratios, _over_usual(ratios, shape, noise, band, margin), NARROW * margin)
    power = excess(powers.ravel(), ratios.ravel(), least) if found else 0.0
    if not power:
        return stream, ratios, 0.0
    factors = factors_of(ratios.ravel(), rule).reshape(ratios.shape)
    return without_cells(stream, cells, factors, tables), factors, power
