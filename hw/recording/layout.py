"""What the user asks of a recording and what it says of itself, whatever its container."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import IO, Any

from hw.errors import InputError
from hw.recording.datatype import Bytes, Datatype


@dataclass(frozen=True)
class Request:
    """The user's word. None leaves it to the file."""

    datatype: Datatype | None = None
    rate_hz: float | None = None
    channel: int | None = None
    array: str | None = None

    def without_array(self) -> "Request":
        """Itself, for a file that has no arrays to choose from."""
        if self.array:
            raise InputError("it holds no named arrays; leave out --input-array")
        return self

    def channel_of(self, count: int, listing: str = "", otherwise: str = "") -> int:
        """Which of `count` channels to read."""
        if self.channel is None and count == 1:
            return 0
        if self.channel is not None and self.channel < count:
            return self.channel
        if count == 1:
            raise InputError("it holds only channel 0; leave out --input-channel")
        raise InputError(
            f"it holds {count} channels{listing}; choose one with --input-channel, "
            f"from 0 to {count - 1}{otherwise}"
        )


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
    file: IO[bytes] | None = None
    """What the segments are of."""
    channels: int = 1
    """They take turns in the segments, a sample each."""
    channel: int = 0
    blocks: Callable[[], Iterator[Bytes]] | None = None
    """In place of a file's segments: an array's or a table's samples, as `datatype`."""
    notices: tuple[str, ...] = ()
    doubt: str = ""
    """Why a figure in the name was not taken for the rate."""
