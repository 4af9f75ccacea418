"""Where in time and frequency a stream holds more power than it should, and the stream without that.

Narrow signals stand out of their own moment's spectrum, and bursts out of their own stretch's level. Where
the power is R times what is expected, the stream is multiplied by a factor:

- `erase` is for a stream that still holds the signal. The detector will bring the signal's own part of the
  uncertainty down to about a = 0.15 of it, so the Wiener factor is a / (a + R − 1).
- `wiener`, 1 / R, is for what is left when the signal has been subtracted. Fades are gone from that, and
  interference far weaker than the signal shows.
- `whiten`, 1 / √R, only levels the stream, for when what stands out may be the signal itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hw.kernels.jit import kernel
from hw.kernels.lanes import Floats
from hw.radio import Samples
from transceiver.arrays import Complexes, Reals
from transceiver.clean import short_time

BURSTS = ((5, 6.0), (33, 2.4), (129, 1.55), (385, 1.3))
"""Samples that are averaged, and the ratio from which their mean counts as a burst."""
NARROW, STEADY, SKIRT = 6.0, 2.2, 2.0
"""The same for three bins by three frames, and for three bins over the whole stream. A signal that
has been found reaches as far as the ratio stays above the last."""
BLIND = 2.0
"""With the signal still in the stream, the thresholds of narrow signals are this much higher."""
LEAST = 0.04, 0.01
"""Of the stream's power. Less would hardly matter, and may be chance. The second is for `blind`."""


@dataclass(frozen=True)
class Survey:
    kept: Samples
    """The stream, weighed down."""
    by_time: Floats | None
    """The factor on each sample, if there were bursts."""
    by_cell: Floats | None
    """The factor on each cell of `short_time.analyze`, if there were narrow signals."""
    burst_power: float
    """A mean over the whole stream."""
    narrow_power: float


def survey(
    stream: Complexes,
    weigh: Callable[[Floats], Floats],
    level: Callable[[Samples], Reals] | None = None,
    *,
    blind: bool = True,
    shape: Reals | None = None,
    noise: float = 0.0,
    band: float = 1.0,
    bursts: bool = True,
) -> Survey | None:
    """None if nothing stands out.

    `level` is shown the stream without its narrow signals, and gives the power that our signal puts on each
    sample. Without it, or unless `blind`, a floor is added that is measured here. `shape` is our signal's
    power in each cell. It fills `band` of the bins. Decisions explain a part of the `noise` away where the
    signal is strong, so a floor that is measured below it is raised.
    """
    stream = np.ascontiguousarray(stream, np.complex64)

    def without_narrow(view: Samples) -> tuple[Samples, Floats | None, float]:
        cells = short_time.analyze(view)
        powers = _powers(cells)
        ratios = _narrow_ratios(powers, shape, noise, band, BLIND if blind else 1.0)
        if ratios is None:
            return stream, None, 0.0
        if (power := float(np.mean(powers * (1 - 1 / ratios)))) < LEAST[blind] * powers.mean():
            return stream, None, 0.0
        factors = weigh(ratios)
        narrow = short_time.synthesize(cells * (1 - factors), len(stream))
        return stream - narrow, factors, power

    def burst_ratios(rest: Samples) -> tuple[Floats | None, float]:
        powers = _powers(rest)
        expected = (level(rest) if level else 0) + (0 if level and blind else _raised(_floor(powers), noise))
        ratios = _burst_ratios((powers / (expected + _tiny(powers))).astype(np.float32, copy=False))
        power = float(np.mean(powers * (1 - 1 / ratios)))
        return (ratios, power) if power > LEAST[blind] * powers.mean() else (None, 0.0)

    rest, by_cell, narrow_power = without_narrow(stream)
    ratios, burst_power = burst_ratios(rest) if bursts else (None, 0.0)
    if ratios is not None and by_cell is not None:
        # Bursts hide narrow signals, and ring in the notches. Look again with them taken out.
        rest, by_cell, narrow_power = without_narrow(stream - rest * (1 - 1 / ratios))
        ratios, burst_power = burst_ratios(rest)
    if ratios is None:
        return None if by_cell is None else Survey(rest, None, by_cell, 0.0, narrow_power)
    by_time = weigh(ratios)
    return Survey(rest * by_time, by_time, by_cell, burst_power, narrow_power)


def _powers(values: Samples) -> Floats:
    return np.square(np.abs(values))


def erase(ratios: Floats) -> Floats:
    return np.float32(0.15) / (ratios - np.float32(0.85))


def wiener(ratios: Floats) -> Floats:
    return np.reciprocal(ratios)


def whiten(ratios: Floats) -> Floats:
    return np.reciprocal(np.sqrt(ratios))


def _tiny(powers: Floats) -> np.float32:
    """It keeps a ratio to silence within bounds."""
    return np.float32(1e-12 * powers.max() + 1e-30)


def _raised(floor: Any, noise: float) -> Any:
    """Only so far, since `noise` may have been measured with the interference in it."""
    return np.maximum(floor, np.minimum(3 * floor, np.float32(noise)))


def _floor(powers: Floats) -> np.float32:
    """The mean power where there is no burst, from the lower quartile of the means of 64 samples."""
    means = powers[: len(powers) // 64 * 64].reshape(-1, 64).mean(axis=1)
    return np.float32(1.35 * np.partition(means, len(means) // 4)[len(means) // 4])


def _narrow_ratios(
    powers: Floats, shape: Reals | None, noise: float, band: float, margin: float
) -> Floats | None:
    """R for each cell, as (frames, bins): 1 where nothing stands out."""
    smooth = smooth_cells(powers)
    tiny, middle = _tiny(smooth), round(short_time.SIZE // 4 * (1 - band / 2))
    usual = _raised(1.07 * np.partition(smooth[:, ::4], middle, axis=1)[:, middle, None], noise)
    ratios = (smooth / (usual + tiny if shape is None else usual + tiny + shape)).astype(
        np.float32, copy=False
    )
    steady = np.minimum(ratios, NARROW * margin).mean(axis=0) > STEADY * margin + 8 / len(ratios)
    return ratios if keep_flagged(ratios, steady, NARROW * margin) else None


@kernel
def smooth_cells(powers: Floats) -> Floats:
    """The mean of three frames by three bins. The bins wrap round, and the end frames count twice."""
    frames, bins = powers.shape
    smooth, sums = np.empty_like(powers), np.empty(bins + 2, np.float32)
    for k in range(frames):
        before, here, after, out = powers[max(k - 1, 0)], powers[k], powers[min(k + 1, frames - 1)], smooth[k]
        for i in range(bins):
            sums[i + 1] = before[i] + here[i] + after[i]
        sums[0], sums[bins + 1] = sums[bins], sums[1]
        for i in range(bins):
            out[i] = (sums[i] + sums[i + 1] + sums[i + 2]) * np.float32(1 / 9)
    return smooth


@kernel
def keep_flagged(ratios: Floats, steady: np.ndarray, threshold: float) -> bool:
    """Set to 1 every ratio that is not flagged or beside one that is, and say whether any is left."""
    bins, found = ratios.shape[1], False
    flags = np.empty(bins + 2, np.bool_)
    for row in ratios:
        for i in range(bins):
            flags[i + 1] = (row[i] > threshold) | steady[i]
        for i in range(1, bins):
            flags[i + 1] |= flags[i] & (row[i] > SKIRT)
        flags[1] |= flags[bins] & (row[0] > SKIRT)
        flags[bins] |= flags[1] & (row[bins - 1] > SKIRT)
        for i in range(bins - 2, -1, -1):
            flags[i + 1] |= flags[i + 2] & (row[i] > SKIRT)
        flags[0], flags[bins + 1] = flags[bins], flags[1]
        for i in range(bins):
            flagged = flags[i] | flags[i + 1] | flags[i + 2]
            row[i] = max(row[i], np.float32(1)) if flagged else np.float32(1)
            found |= flagged
    return found


@kernel
def moving_mean(values: Floats, width: int) -> Floats:
    """Over an odd `width`, with ones beyond both ends."""
    sums, reach = np.empty(len(values) + width), width // 2
    total = sums[0] = 0.0
    for i in range(len(values) + width - 1):
        total += values[i - reach] if reach <= i < len(values) + reach else 1.0
        sums[i + 1] = total
    means = np.empty_like(values)
    for i in range(len(values)):
        means[i] = (sums[i + width] - sums[i]) * (1 / width)
    return means


@kernel
def _burst_ratios(powers: Floats) -> Floats:
    """R for each sample, from its power over the expected one: 1 where nothing stands out.

    What a short average has found is hidden from the longer ones, which would smear it.
    """
    ratios, left = np.ones_like(powers), powers.copy()
    for width, threshold in BURSTS:
        means, reach, done = moving_mean(left, width), max(6, width // 4), 0
        highest = np.float32(0)
        for mean in means:
            highest = max(highest, mean)
        found = moving_mean(left, 9) if width < 9 and highest > threshold else means
        for i in range(len(powers)):
            if means[i] > threshold:
                for j in range(max(done, i - reach), min(i + reach + 1, len(powers))):
                    ratios[j], left[j] = max(ratios[j], found[j]), 1
                done = i + reach + 1
    return ratios
