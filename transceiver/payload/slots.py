"""Packets of any length as a stream through the frames' messages, in slots that are checked one by one.

A damaged slot costs only the packets that touch it, since every slot says where its first packet starts.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

VERSION = 1
SLOT_BYTES = 512
MAX_PACKET_BYTES = (1 << 17) - 1

_HEAD, _LENGTH, _CRC = 2, 3, 4
_IDLE = b"\xff"


class Slot(NamedTuple):
    carried: int
    """How many of the first bytes belong to a packet that began earlier."""
    data: bytes


def sealed(data: bytes, context: bytes = b"") -> bytes:
    """The data and a CRC-32, which also covers a context that both ends know."""
    return data + zlib.crc32(data, zlib.crc32(context)).to_bytes(_CRC)


def unsealed(data: bytes, context: bytes = b"") -> bytes | None:
    """The inverse of `sealed`, or None if the CRC fails."""
    return data[:-_CRC] if sealed(data[:-_CRC], context) == data else None


def _division(message_bytes: int) -> tuple[int, int]:
    """The number of slots in a message, and their size."""
    count = -(-message_bytes // SLOT_BYTES)
    return count, message_bytes // count


def _place(number: int, index: int) -> bytes:
    return number.to_bytes(3) + index.to_bytes(2)


class Packer:
    """Draws packets from `next_packet` only as there is room, until it returns None."""

    def __init__(self, next_packet: Callable[[], bytes | None]) -> None:
        self._next_packet = next_packet
        self._rest = b""

    def message(self, size: int, number: int) -> bytes | None:
        """The `size` bytes of frame `number`, or None if there is nothing at all to send."""
        count, slot_bytes = _division(size)
        room, dry = slot_bytes - _HEAD - _CRC, False
        slots: list[bytes] = []
        for index in range(count):
            data, carried = self._rest, min(room, len(self._rest))
            while len(data) < room and not dry:
                if (packet := self._next_packet()) is None:
                    dry = True
                elif len(packet) > MAX_PACKET_BYTES:
                    raise ValueError(f"a packet of {len(packet)} bytes is too long")
                else:
                    data += sealed(len(packet).to_bytes(_LENGTH) + packet)
            if not data and not slots:
                return None
            head, self._rest = (VERSION << 12 | carried).to_bytes(_HEAD), data[room:]
            slots.append(sealed(head + data[:room].ljust(room, _IDLE), _place(number, index)))
        return b"".join(slots).ljust(size, _IDLE)


def read_slots(message: bytes, number: int) -> list[Slot | None]:
    """The slots of frame `number`, with None for each that is damaged or of another version."""
    count, size = _division(len(message))
    slots: list[Slot | None] = []
    for index in range(count):
        slot = unsealed(message[index * size : (index + 1) * size], _place(number, index)) or b""
        version, carried = divmod(int.from_bytes(slot[:_HEAD]), 1 << 12)
        slots.append(Slot(carried, slot[_HEAD:]) if version == VERSION else None)
    return slots


class Joiner:
    """Puts packets together again from slots in their order. None stands for a break in the stream."""

    def __init__(self) -> None:
        self._begun = bytearray()

    def packets(self, slots: Iterable[Slot | None]) -> list[bytes]:
        whole = (unsealed(packet) for slot in slots for packet in self._cut(slot))
        return [packet[_LENGTH:] for packet in whole if packet]

    def _cut(self, slot: Slot | None) -> Iterator[bytes]:
        if slot is None:
            self._begun.clear()
            return
        start, data = slot
        if self._begun:
            self._begun += data[:start]
            if start < len(data) or len(self._begun) >= _extent(self._begun):
                yield bytes(self._begun)
                self._begun.clear()
        while start < len(data) and data[start] <= MAX_PACKET_BYTES >> 16:
            stop = start + _extent(data[start : start + _LENGTH])
            if stop > len(data):
                self._begun += data[start:]
            else:
                yield data[start:stop]
            start = stop


def _extent(packet: bytes | bytearray) -> int:
    """The bytes that a packet takes in the stream. If its length is cut off: more than have come."""
    return _LENGTH + int.from_bytes(packet[:_LENGTH]) + _CRC
