"""What a frame was up against."""

from dataclasses import dataclass

import numpy as np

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


def count_hits(found: Survey | None, signal: float, neighbour: float, step: int = 1) -> Hits | None:
    """`signal` and `neighbour` are powers on the survey's scale. A symbol takes `step` of its samples."""
    time_share = band_share = 0.0
    kinds = {"neighbour"} if neighbour else set()
    if found and found.by_time is not None and (hit := found.by_time < HIT).any():
        runs = np.diff(np.flatnonzero(np.diff(hit, prepend=False, append=False)))[::2]
        time_share = float(hit.mean())
        if found.burst_power > SPLATTER * found.narrow_power:
            kinds.add("clicks" if 2 * runs[runs < CLICK_SYMBOLS * step].sum() > runs.sum() else "bursts")
    if found and found.by_cell is not None and (band_share := float(np.mean(found.by_cell < HIT)) * step):
        kinds.add("narrow")
    power = ((found.burst_power / step + found.narrow_power if found else 0.0) + neighbour) / max(
        signal, 1e-30
    )
    return Hits(time_share, min(band_share, 1.0), power, frozenset(kinds)) if kinds else None
