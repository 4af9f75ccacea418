"""How a file is cut into pieces, and the two packets that carry it. docs/data.md specifies both."""

import hashlib
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from transceiver.coding.erasure import DATA_ROWS

PIECE_BYTES = 1024
MAX_FILE_BYTES = 1 << 40
MAX_NAME_BYTES = 1024
SEGMENT_STRIPES = 64

_DESCRIPTION, _PIECE = 1, 2
_DESCRIPTION_HEAD = struct.Struct(">BQ32s")
_PIECE_HEAD = struct.Struct(">B8sIB")


@dataclass(frozen=True)
class Description:
    size: int
    sha256: bytes
    name: str
    """As it came over the air: `safe_name` it before any use."""

    @cached_property
    def tag(self) -> bytes:
        """Marks the pieces of this content, under whatever name."""
        return hashlib.sha256(self.size.to_bytes(8) + self.sha256).digest()[:8]

    @cached_property
    def stripes(self) -> int:
        return -(-self.size // (PIECE_BYTES * DATA_ROWS))

    @cached_property
    def rows(self) -> int:
        """The pieces of data in each stripe. Zeros follow the file's end."""
        return -(-self.size // (PIECE_BYTES * max(1, self.stripes)))

    def segments(self) -> Iterator[range]:
        """The stripes that share each stretch of the file, taking its pieces in turn."""
        count = -(-self.stripes // SEGMENT_STRIPES)
        for index in range(count):
            yield range(index * self.stripes // count, (index + 1) * self.stripes // count)

    def packet(self) -> bytes:
        name = self.name.encode(errors="replace")[:MAX_NAME_BYTES]
        return _DESCRIPTION_HEAD.pack(_DESCRIPTION, self.size, self.sha256) + name


@dataclass(frozen=True)
class Piece:
    tag: bytes
    stripe: int
    row: int
    data: bytes

    def packet(self) -> bytes:
        return _PIECE_HEAD.pack(_PIECE, self.tag, self.stripe, self.row) + self.data


def parse_packet(packet: bytes) -> Description | Piece | None:
    """None for a packet of an unknown kind, or one that breaks a limit."""
    if len(packet) == _PIECE_HEAD.size + PIECE_BYTES and packet[0] == _PIECE:
        _, tag, stripe, row = _PIECE_HEAD.unpack_from(packet)
        return Piece(tag, stripe, row, packet[_PIECE_HEAD.size :])
    if 0 <= len(packet) - _DESCRIPTION_HEAD.size <= MAX_NAME_BYTES and packet[0] == _DESCRIPTION:
        _, size, sha256 = _DESCRIPTION_HEAD.unpack_from(packet)
        if size <= MAX_FILE_BYTES:
            return Description(size, sha256, packet[_DESCRIPTION_HEAD.size :].decode(errors="replace"))
    return None
