"""What the drivers of real radios share: their timing, and the refusal of a setting out of range."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from hw.errors import InputError
from hw.radio import Direction, Tuning
from hw.support.quantity import format_frequency

Span: TypeAlias = tuple[float, float]

BLOCK_S = 0.02
LEAD_IN_S = 0.2
"""Zeros that go before the first samples, so that the queue never starts out nearly empty."""
SILENCE_S = 3.0
"""How long a radio may move no samples before it counts as lost."""
RETUNED_HZ = 2e6
"""A radio's own calibration is taken to hold this far from its frequency."""


def block_samples(rate_hz: float) -> int:
    return 256 * max(1, round(BLOCK_S * rate_hz / 256))


def spans_text(spans: Sequence[Span]) -> str:
    return ", ".join(" to ".join(dict.fromkeys(map(format_frequency, span))) for span in spans)


def check_frequency(radio: str, hz: float, spans: Sequence[Span], reason: str = "") -> None:
    if spans and not any(low <= hz <= high for low, high in spans):
        raise InputError(
            f"{radio} cannot tune to {format_frequency(hz)}; keep --freq within {spans_text(spans)}{reason}"
        )


def check_gain(radio: str, direction: Direction, gain_db: float, span: Span) -> float:
    if not span[0] <= gain_db <= span[1]:
        raise InputError(
            f"{radio} cannot take a gain of {gain_db:g} dB; keep --{direction}-gain "
            f"from {span[0]:g} to {span[1]:g} dB"
        )
    return float(gain_db)


def tuned_alike(old: Tuning | None, new: Tuning) -> bool:
    """Whether a calibration that a radio made of itself at one tuning still holds at the other."""
    return (
        old is not None
        and abs(old.frequency_hz - new.frequency_hz) < RETUNED_HZ
        and math.isclose(old.sample_rate_hz, new.sample_rate_hz, rel_tol=1e-3)
        and math.isclose(old.bandwidth_hz, new.bandwidth_hz, rel_tol=1e-3)
        and old.gain_db == new.gain_db
    )


def rate_at_least(radio: str, hz: float, spans: Sequence[Span]) -> float:
    """The rate itself if the radio has it, and else the next higher one, from which to resample."""
    higher = [max(low, hz) for low, high in spans if high >= hz * (1 - 1e-9)]
    if spans and not higher:
        raise InputError(
            f"{radio} cannot sample at {format_frequency(hz)}, only at {spans_text(spans)}; "
            "choose a slower --profile, --grid or --spacing"
        )
    return min(higher, default=hz)
