"""Where in time and frequency a stream holds more power than it should, and the stream without that."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hw.kernels.lanes import Floats
from hw.radio import Samples
from transceiver.arrays import Complexes
from transceiver.clean import short_time
from transceiver.clean.bursts import find_bursts, weighed
from transceiver.clean.narrow import notch
from transceiver.clean.ratios import WIENER, Rule

BLIND = 2.0
"""With the signal still in the stream, the thresholds of narrow signals are this much higher."""
LEAST = 0.04, 0.01
"""Of the stream's power. Less would hardly matter, and may be chance. The second is for `blind`."""
NO_SHAPE, NO_LEVEL = np.zeros((1, short_time.SIZE), np.float32), np.zeros(0, np.float32)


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
    rule: Rule,
    level: Callable[[Samples], Floats] | None = None,
    *,
    blind: bool = True,
    shape: Floats = NO_SHAPE,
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
    samples, noise, least = np.ascontiguousarray(stream, np.complex64), float(noise), LEAST[blind]
    margin, tables = BLIND if blind else 1.0, short_time.tables()

    def look(view: Samples) -> tuple[Survey, Floats]:
        rest, by_cell, narrow_power = notch(samples, view, shape, noise, band, margin, least, rule, tables)
        ratios, burst_power = NO_LEVEL, 0.0
        if bursts:
            expected = level(rest) if level else NO_LEVEL
            ratios, burst_power = find_bursts(rest, expected, not (level and blind), noise, least)
        return Survey(rest, None, by_cell if narrow_power else None, burst_power, narrow_power), ratios

    found, ratios = look(samples)
    if found.burst_power and found.narrow_power:
        # Bursts hide narrow signals, and ring in the notches. Look again with them taken out.
        found, ratios = look(weighed(samples, found.kept, ratios, WIENER)[0])
    if not found.burst_power:
        return found if found.narrow_power else None
    return Survey(
        *weighed(found.kept, found.kept, ratios, rule), found.by_cell, found.burst_power, found.narrow_power
    )
