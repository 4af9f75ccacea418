"""R, the power found over the power expected, and the factor u by which a stream is then multiplied."""

from typing import NamedTuple

import numpy as np

from hw.kernels.jit import inline, part
from hw.kernels.lanes import LANES, Floats, larger, load, splat, store


class Rule(NamedTuple):
    """u = a / (a + R − 1), or its square root."""

    a: float
    root: bool


ERASE = Rule(0.15, False)
"""For a stream that still holds the signal. It is Wiener's factor, if the detector brings the signal's own
part of the uncertainty down to a."""
WIENER = Rule(1.0, False)
"""For what is left when the signal has been subtracted. Fades are gone from that, and interference far
weaker than the signal shows."""
WHITEN = Rule(1.0, True)
"""It only levels the stream, for when what stands out may be the signal itself."""


@part
def factors_of(ratios: Floats, rule: Rule) -> Floats:
    factors, a = np.empty(len(ratios), np.float32), np.float32(rule.a)
    for i in range(len(ratios)):
        factors[i] = a / (a + (ratios[i] - np.float32(1)))
    for i in range(len(ratios) if rule.root else 0):
        factors[i] = np.sqrt(factors[i])
    return factors


@part
def excess(powers: Floats, ratios: Floats, least: float) -> float:
    """The mean of power · (1 − 1 / R), or 0 if that is no more than the `least` share of the mean power."""
    over, everything, scale = np.float32(0), np.float32(0), np.float32(1 / len(powers))
    for i in range(len(powers)):
        over += powers[i] * (scale - scale / ratios[i])
        everything += powers[i] * scale
    return float(over) if over > least * everything else 0.0


@part
def tiny(powers: Floats) -> float:
    """Added to an expected power, it keeps a ratio to silence within bounds."""
    lanes, greatest = np.empty(LANES, np.float32), splat(0)
    for first in range(0, len(powers) - LANES + 1, LANES):
        greatest = larger(load(powers, first), greatest)
    store(lanes, 0, greatest)
    least = 1e-30
    for value in lanes:
        least = max(least, 1e-12 * float(value))
    return least


@inline
def raised(floor: float, noise: float) -> float:
    """Only so far, since `noise` may have been measured with the interference in it."""
    return max(floor, min(3 * floor, noise))
