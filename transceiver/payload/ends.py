"""What a link asks of its two ends: a source fills frames at the transmitter, and a sink empties them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from transceiver.arrays import Bits
    from transceiver.frame.format import FrameFormat
    from transceiver.frame.header import Header
    from transceiver.modem.reception import Reception


class Source(Protocol):
    def fill(self, format: FrameFormat, number: int, qam: int) -> tuple[Header, Bits] | None:
        """The header and the `format.content_bits(qam)` bits of a frame, or None when all is sent."""


class Sink(Protocol):
    def unpack(self, reception: Reception) -> Any:
        """Whatever takes time. It is called by several workers at once and in any order."""

    def take(self, unpacked: Any) -> None:
        """Accept what `unpack` returned, one frame at a time and in the order of arrival."""

    def counts(self) -> dict[str, Any]:
        """The sink's fields of the `Summary`. Any thread may ask, and must not be kept waiting."""

    def reset(self) -> None:
        """Start the counts again."""
