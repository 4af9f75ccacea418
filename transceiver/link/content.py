"""What frames carry: a source fills them at the transmitter and a sink empties them at the receiver."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits

if TYPE_CHECKING:
    from transceiver.frame.demodulator import Reception


class Source(Protocol):
    def fill(self, format: FrameFormat, number: int, qam: int) -> tuple[Header, NDArray[np.uint8]] | None:
        """The header and the `format.content_bits(qam)` bits of a frame, or None when all is sent."""


class Sink(Protocol):
    def unpack(self, reception: Reception) -> Any:
        """The heavy part, called by several workers at once and in any order."""

    def take(self, unpacked: Any) -> None:
        """Accept what `unpack` returned, one frame at a time and in the order of arrival."""

    def counts(self) -> dict[str, Any]:
        """The sink's fields of the `Summary`. Any thread may ask, and must not be kept waiting."""

    def reset(self) -> None:
        """Start the counts again."""


class KnownBitsSource:
    """Test bits, which follow from the frame's number."""

    def fill(self, format: FrameFormat, number: int, qam: int) -> tuple[Header, NDArray[np.uint8]]:
        return Header(number, qam), known_bits(number, format.content_bits(qam))


class KnownBitsSink:
    """Counts the errors in test bits. Frames with other content add nothing."""

    def __init__(self) -> None:
        self._totals = (0, 0)

    def unpack(self, reception: Reception) -> tuple[int, int]:
        header, bits = reception.header, reception.bits
        if (header.content, header.code) != ("test", "none"):
            return 0, 0
        return bits.size, int(np.count_nonzero(bits != known_bits(header.number, bits.size)))

    def take(self, unpacked: tuple[int, int]) -> None:
        bits, errors = self._totals
        self._totals = bits + unpacked[0], errors + unpacked[1]

    def counts(self) -> dict[str, Any]:
        bits, errors = self._totals
        return {"bits": bits, "bit_errors": errors, "ber": errors / bits if bits else None}

    def reset(self) -> None:
        self._totals = (0, 0)
