"""The stream as the synchronizer should see it."""

from collections.abc import Iterator

from hw.radio import Samples
from transceiver.arrays import power
from transceiver.clean.bursts import find_bursts, weighed
from transceiver.clean.ratios import ERASE, WHITEN
from transceiver.clean.survey import LEAST, NO_LEVEL, survey
from transceiver.clean.suspicion import has_lines, has_steps

BAND = 0.6
"""The share of the sampled band that a frame fills."""


def views(samples: Samples) -> Iterator[Samples]:
    """As it is, unless it has lines; then without narrow signals and neighbours; then with bursts levelled.

    Nothing tells a burst from the signal's own beginning here, so bursts are only brought down to the level
    around them, and only when no other view has shown a preamble.
    """
    if not (lines := has_lines(samples)):
        yield samples
        if not has_steps(samples):
            return
    # The mean of bursts is no DC, and taking it away would put one into the silence between them.
    dc = samples.mean()
    level = samples - dc if abs(dc) ** 2 * len(samples) > 40 * power(samples) else samples
    if not lines:
        ratios, burst_power = find_bursts(level, NO_LEVEL, True, 0.0, LEAST[True])
        if burst_power:
            yield weighed(level, level, ratios, WHITEN)[0]
        return
    narrow = survey(level, ERASE, band=BAND, bursts=False)
    yield narrow.kept if narrow else samples
    if (both := survey(level, WHITEN, band=BAND)) and both.by_time is not None:
        yield both.kept
