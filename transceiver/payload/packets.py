"""What the sources and sinks of files and of datagrams share: the way between packets and frames."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from transceiver.arrays import Bits
from transceiver.coding.framecode import frame_code
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import NUMBERS, Header
from transceiver.payload.slots import Joiner, Packer, Slot, read_slots

if TYPE_CHECKING:
    from transceiver.modem.reception import Reception


class _End(ABC):
    """Holds a file or a socket, which its maker closes when the link has ended."""

    CONTENT: ClassVar[str]

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class PacketSource(_End):
    """A `Source` of packets. `code` may change while it runs."""

    def __init__(self, code: str) -> None:
        self.code = code
        self._frames = 0
        self._packer = Packer(self._next_packet)

    @abstractmethod
    def _next_packet(self) -> bytes | None:
        """None leaves the rest of the frame idle, and ends the stream if the frame is still empty."""

    def fill(self, format: FrameFormat, number: int, qam: int) -> tuple[Header, Bits] | None:
        code = frame_code(format.content_bits(qam), self.code)
        if (message := self._packer.message(code.message_bytes, number)) is None:
            return None
        self._frames += 1
        header = Header(number, qam, code.code, self.CONTENT)
        return header, code.encode(np.frombuffer(message, np.uint8), number)


class Unpacked(NamedTuple):
    number: int
    slots: list[Slot | None]
    words: int
    word_errors: int


class PacketSink(_End):
    """A `Sink` of packets. Frames with other content add nothing."""

    COUNTS: ClassVar[tuple[str, ...]] = ("words", "word_errors", "slots", "slot_errors", "payload_bytes")

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._joiner = Joiner()
        self.last_frame: int | None = None
        """The number of the latest frame that was taken."""

    @abstractmethod
    def _accept(self, packet: bytes) -> None:
        """Use a packet whose CRC holds."""

    def unpack(self, reception: Reception) -> Unpacked | None:
        header, frame = reception.header, reception.frame
        if header.content != self.CONTENT or frame.message is None:
            return None
        words = len(frame.decoded.valid) if frame.decoded else 0
        return Unpacked(
            header.number, read_slots(frame.message, header.number), words, frame.word_errors or 0
        )

    def take(self, unpacked: Unpacked | None) -> None:
        if unpacked is None:
            return
        number, slots, words, word_errors = unpacked
        self._counts.update(words=words, word_errors=word_errors)
        self._counts.update(slots=len(slots), slot_errors=slots.count(None))
        follows, self.last_frame = (number - 1) % NUMBERS == self.last_frame, number
        for packet in self._joiner.packets(slots if follows else [None, *slots]):
            self._accept(packet)

    def counts(self) -> dict[str, Any]:
        counts = {name: self._counts[name] for name in self.COUNTS}
        return counts | {"wer": counts["word_errors"] / counts["words"] if counts["words"] else None}

    def reset(self) -> None:
        self._counts = Counter()
