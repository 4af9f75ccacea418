"""Bursts and clicks, which stand out of their own stretch's level."""

import numpy as np

from hw.kernels.jit import inline, kernel, part
from hw.kernels.lanes import Floats
from hw.radio import Samples
from transceiver.arrays import Reals, abs2
from transceiver.clean.ratios import Rule, excess, factors_of, raised, tiny
from transceiver.ranks import quantile

BURSTS = ((5, 6.0), (33, 2.4), (129, 1.55), (385, 1.3))
"""Samples that are averaged, and the ratio from which their mean counts as a burst."""
PAD = 193
"""Ones stand for so many samples beyond both ends."""
RUN = 64


@inline
def _accumulate(values: Floats, sums: Reals) -> None:
    total = sums[0] = 0.0
    for i in range(len(values)):
        total += values[i]
        sums[i + 1] = total


@part
def _means(sums: Reals, width: int, means: Floats) -> None:
    early, late = sums[PAD - width // 2 :], sums[PAD + width // 2 + 1 :]
    for i in range(len(means)):
        means[i] = (late[i] - early[i]) * (1 / width)


@part
def burst_ratios(powers: Floats) -> Floats:
    """R for each sample, from its power over the expected one: 1 where nothing stands out.

    What a short average has found is hidden from the longer ones, which would smear it.
    """
    count = len(powers)
    ratios, padded, sums = (
        np.ones(count, np.float32),
        np.ones(count + 2 * PAD, np.float32),
        np.empty(count + 2 * PAD + 1),
    )
    left, means, changed = padded[PAD:], np.empty(count, np.float32), True
    for i in range(count):
        left[i] = powers[i]
    for width, threshold in BURSTS:
        if changed:
            _accumulate(padded, sums)
        _means(sums, width, means)
        changed, done, reach, half = False, 0, max(6, width // 4), max(width, 9) // 2
        for first in range(0, count, RUN):
            run, over = means[first : first + RUN], False
            for i in range(len(run)):
                over |= run[i] > np.float32(threshold)
            for i in range(first, first + len(run) * over):
                if means[i] > threshold:
                    for j in range(max(done, i - reach), min(i + reach + 1, count)):
                        mean = (sums[PAD + j + half + 1] - sums[PAD + j - half]) / (2 * half + 1)
                        ratios[j], left[j] = max(ratios[j], mean), 1
                    changed, done = True, i + reach + 1
    return ratios


@part
def _floor(powers: Floats) -> float:
    """The mean power where there is no burst, from the lower quartile of the means of each `RUN`."""
    means = np.empty(max(len(powers) // RUN, 1), np.float32)
    for k in range(len(means)):
        run, total = powers[k * RUN : (k + 1) * RUN], np.float32(0)
        for i in range(len(run)):
            total += run[i]
        means[k] = total / len(run)
    return 1.35 * float(quantile(means, 0.25))


@kernel
def find_bursts(
    stream: Samples, level: Floats, measured: bool, noise: float, least: float
) -> tuple[Floats, float]:
    """R for each sample, and the bursts' mean power, which is 0 if there are none.

    The expected power is `level`, unless that is empty, plus a floor if that is to be `measured`.
    """
    powers, over = np.empty(len(stream), np.float32), np.empty(len(stream), np.float32)
    for i in range(len(stream)):
        powers[i] = abs2(stream[i])
    floor = np.float32(tiny(powers) + (raised(_floor(powers), noise) if measured else 0.0))
    for i in range(len(stream)):
        over[i] = powers[i] / (floor + (level[i] if len(level) else np.float32(0)))
    ratios = burst_ratios(over)
    return ratios, excess(powers, ratios, least)


@kernel
def weighed(stream: Samples, rest: Samples, ratios: Floats, rule: Rule) -> tuple[Samples, Floats]:
    """stream − (1 − u) · rest, and u."""
    factors, kept = factors_of(ratios, rule), np.empty(len(stream), np.complex64)
    for i in range(len(stream)):
        u, other = factors[i], stream[i] - rest[i]
        kept[i] = complex(other.real + u * rest[i].real, other.imag + u * rest[i].imag)
    return kept, factors
