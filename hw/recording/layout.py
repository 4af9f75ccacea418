"""What a recording says of itself, whatever its container."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hw.recording.datatype import Datatype


@dataclass(frozen=True)
class Segment:
    """A run of samples, placed in bytes."""

    offset: int = 0
    size: int | None = None
    """None runs to the end of the file."""
    gap: bool = False
    """It does not continue the segment before."""


@dataclass(frozen=True)
class Layout:
    """None stands for what the recording does not say."""

    datatype: Datatype | None = None
    sample_rate_hz: float | None = None
    frequency_hz: float | None = None
    segments: tuple[Segment, ...] = (Segment(),)
    fields: Mapping[str, Any] = field(default_factory=dict)
