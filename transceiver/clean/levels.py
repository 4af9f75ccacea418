"""What the pilots say of the signal and of interference, before anything is estimated.

A fade's peak and a burst both raise the power. But the channel fills only some of the taps that a pilot
measures, and interference fills them all: a burst at one time, and a narrow signal as one tone across them.
"""

from typing import NamedTuple

import numpy as np

from hw.kernels.jit import brief, part
from hw.kernels.lanes import LANES, cload, norm, pair, smaller, store, total
from transceiver.arrays import Complexes, Integers, Reals, abs2
from transceiver.tiles import new_tiles, transform, twiddles

RAISED = 5.0
"""A pilot is hit if its weak taps hold this many times what they usually do."""
COLOURED = 0.12
"""Neighbouring weak taps share a narrow signal if their correlation coefficient is this much above chance."""
FAINT_LINE = 2e-4
"""Of the signal's power. A weaker spur could not be told from the data, and is left to the residual."""


class PilotLevels(NamedTuple):
    signal: Reals
    """The power at each pilot. That of one that is hit comes from its neighbours."""
    hit: np.ndarray
    coloured: bool
    has_line: bool
    """Whether the weak taps hold a tone that turns evenly from pilot to pilot, as a spur does."""
    weak_taps: Integers


@part
def _strongest_line(snapshots: Complexes, weak: Integers, roots: Complexes) -> tuple[float, float]:
    """The peak and the mean of the Doppler spectrum of up to 16 weak taps, as powers on one tap.

    A spur lies on all the taps and a faint echo on a few, so none counts for much more than the mean.
    """
    work, times, lanes = new_tiles(2, len(roots) + 1), snapshots.shape[1], min(len(weak), LANES)
    for k in range(len(roots)):
        store(work, (0, k), pair(0, 0))
        for lane in range(lanes if k < times else 0):
            value = snapshots[weak[lane], k]
            work[0, k, 0, lane], work[0, k, 1, lane] = value.real, value.imag
    spectrum, peak, mean = transform(work[0], work[1], roots), 0.0, 0.0
    for k in range(len(roots)):
        powers = norm(cload(spectrum, k)) * (1 / times**2)
        here = total(powers) / lanes
        mean += here / len(roots)
        for _ in range(3 if here > peak else 0):
            here = total(smaller(powers, 1.5 * here)) / lanes
        peak = max(peak, here)
    return peak, mean


@part
def _lowest(values: Reals, count: int) -> Integers:
    """The places of the `count` lowest values, in their own order."""
    places, found = np.empty(count, np.int64), 0
    for i, value in enumerate(values):
        below = 0
        for j, other in enumerate(values):
            below += other < value or (other == value and j < i)
        if below < count and found < count:
            places[found], found = i, found + 1
    return places[:found]


def pilot_levels(snapshots: Complexes, faint: float) -> PilotLevels:
    """For snapshots as (taps, times). A share `faint` of the power may be the tails of its pulses."""
    return _levels(snapshots, faint, twiddles(1 << (2 * snapshots.shape[1] - 3).bit_length()))


@brief
def _levels(snapshots: Complexes, faint: float, roots: Complexes) -> PilotLevels:
    taps, times = snapshots.shape
    totals, shares, noises = np.full(times, 1e-300), np.zeros(taps), np.zeros(times)
    for tap in range(taps):
        for k in range(times):
            totals[k] += abs2(snapshots[tap, k])
    for tap in range(taps):
        for k in range(times):
            shares[tap] += abs2(snapshots[tap, k]) / totals[k]
    weak, correlation, pairs = _lowest(shares, taps // 2), 0j, 1e-9
    for i, tap in enumerate(weak):
        beside = i > 0 and weak[i - 1] == tap - 1
        for k in range(times):
            noises[k] += abs2(snapshots[tap, k]) * taps / len(weak)
            if beside:
                correlation += snapshots[tap, k] * snapshots[tap - 1, k].conjugate()
                pairs += 1
    usual, typical = 0.0, 0.0
    for k in _lowest(totals, times // 2 + 1):
        typical = max(typical, totals[k])
    for k in _lowest(noises, times // 4 + 1):
        usual = max(usual, noises[k])
    hit, last = np.zeros(times, np.bool_), -1
    for k in range(times):
        hit[k] = noises[k] > max(RAISED * usual, faint * max(totals[k], typical))
        if not hit[k]:
            for j in range(last + 1, k):
                totals[j] = (
                    totals[k]
                    if last < 0
                    else totals[last] + (totals[k] - totals[last]) * (j - last) / (k - last)
                )
            last = k
    for k in range(last + 1, times):
        totals[k] = totals[last]
    shared, mean = abs(correlation) / pairs * taps, totals.sum() / times
    coloured = shared > max((COLOURED + 3 / pairs**0.5) * noises.sum() / times, faint * mean)
    line, floor = _strongest_line(snapshots, weak, roots)
    # Taps that share a narrow signal scatter as one tap does.
    chance = min(9.0, times / 2) if coloured else 1 + 8 / min(len(weak), LANES) ** 0.5
    has_line = line > chance * floor and line * taps > FAINT_LINE * mean
    return PilotLevels(totals, hit, coloured, has_line, weak)
