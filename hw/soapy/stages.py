"""Sharing a gain among a radio's amplifiers."""

import math

from hw.makes import Stage


def total_db(stages: tuple[Stage, ...]) -> float:
    return sum(stage.range_db for stage in stages)


def share_gain(stages: tuple[Stage, ...], gain_db: float) -> dict[str, float]:
    """Each stage's setting, for a gain that counts from the least of all.

    The stages take shares in proportion to their ranges, and each makes up for the rounding of those
    before it. A reserve comes first, and takes only what the rest cannot give.
    """
    settings, left, waiting = {}, gain_db, sorted(stages, key=lambda stage: not stage.reserve)
    while waiting:
        stage = waiting.pop(0)
        others = total_db(tuple(waiting))
        fair = 0 if stage.reserve else round(left * stage.range_db / (stage.range_db + others) / stage.step)
        needed = math.ceil((left - others) / stage.step) if waiting else 0
        given = min(max(fair, needed, 0) * stage.step, stage.range_db)
        settings[stage.name] = stage.high - given if stage.reduces else stage.low + given
        left -= given
    return settings


def gain_of(stage: Stage, setting: float) -> float:
    return stage.high - setting if stage.reduces else setting - stage.low
