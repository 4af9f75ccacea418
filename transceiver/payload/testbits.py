"""Test bits under any code."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from transceiver.arrays import Bits
from transceiver.coding.errors import ErrorCounts, known_content
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header

if TYPE_CHECKING:
    from transceiver.modem.reception import Reception


class CodedBitsSource:
    """Test bits, which follow from the frame's number and code. `code` may change while it runs."""

    def __init__(self, code: str = "none") -> None:
        self.code = code

    def fill(self, format: FrameFormat, number: int, qam: int) -> tuple[Header, Bits]:
        header = Header(number, qam, self.code)
        return header, known_content(header, format.content_bits(qam))


class CodedBitsSink:
    """Counts the errors in test bits, before and after decoding. Frames with other content add nothing."""

    def __init__(self) -> None:
        self._totals = [ErrorCounts()]

    def unpack(self, reception: Reception) -> ErrorCounts:
        return reception.frame.errors or ErrorCounts()

    def take(self, unpacked: ErrorCounts) -> None:
        self._totals[0] += unpacked  # A reset meanwhile puts a new list in place, and so is not undone.

    def counts(self) -> dict[str, Any]:
        return self._totals[0].as_dict()

    def reset(self) -> None:
        self._totals = [ErrorCounts()]
