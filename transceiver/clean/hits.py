"""What a frame was up against."""

import math
from dataclasses import dataclass

import numpy as np

from hw.kernels.jit import brief
from hw.kernels.lanes import Floats
from transceiver.clean.survey import Survey

HIT = 0.7
"""What is multiplied by less than this counts as hit."""
CLICK_SYMBOLS = 64
SPLATTER = 0.02
"""A narrow signal that is keyed, hops or is cut off puts up to this share of its power into clicks."""


@dataclass(frozen=True)
class Hits:
    time_share: float
    """Of the frame's time, under bursts and clicks."""
    band_share: float
    """Of the band under narrow signals, as a mean over the frame's time."""
    power: float
    """The interference's mean power over the signal's, as a ratio. It includes neighbours."""
    kinds: frozenset[str]
    """Of bursts, clicks, narrow and neighbour."""


@brief
def _shares(factors: Floats) -> tuple[float, float]:
    """Their mean, and the share of them that is hit."""
    kept, hit = np.float32(0), np.int32(0)
    for i in range(len(factors)):
        kept, hit = kept + factors[i], np.int32(hit + (factors[i] < np.float32(HIT)))
    return float(kept) / len(factors), float(hit) / len(factors)


@brief
def _in_short_runs(factors: Floats, long: int) -> float:
    count = run = 0
    for factor in factors:
        if factor < HIT:
            run += 1
        elif run:
            count, run = count + run * (run < long), 0
    return (count + run * (run < long)) / len(factors)


def kept_share(found: Survey | None) -> float:
    factors = (found.by_time, found.by_cell) if found else ()
    return math.prod(_shares(part.ravel())[0] for part in factors if part is not None)


def count_hits(found: Survey | None, signal: float, neighbour: float, step: int = 1) -> Hits | None:
    """`signal` and `neighbour` are powers on the survey's scale. A symbol takes `step` of its samples."""
    time_share = band_share = 0.0
    kinds = {"neighbour"} if neighbour else set()
    if found and found.by_time is not None and (time_share := _shares(found.by_time)[1]):
        clicks = _in_short_runs(found.by_time, CLICK_SYMBOLS * step) > time_share / 2
        if found.burst_power > SPLATTER * found.narrow_power:
            kinds.add("clicks" if clicks else "bursts")
    if found and found.by_cell is not None and (band_share := _shares(found.by_cell.ravel())[1] * step):
        kinds.add("narrow")
    power = ((found.burst_power / step + found.narrow_power if found else 0.0) + neighbour) / max(
        signal, 1e-30
    )
    return Hits(time_share, min(band_share, 1.0), power, frozenset(kinds)) if kinds else None
