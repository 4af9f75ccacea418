"""Sending a file, round after round."""

import hashlib
import itertools
import stat
import zlib
from array import array
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hw.errors import InputError
from hw.support.files import AnyPath, file_errors
from transceiver.coding.erasure import DATA_ROWS, add_to_repairs
from transceiver.frame.header import NUMBERS
from transceiver.payload.fileformat import MAX_FILE_BYTES, PIECE_BYTES, Description, Piece
from transceiver.payload.packets import PacketSource

ROUND_FRAMES = 8
"""A small file is repeated within its round until it has been in this many frames."""
DESCRIBE_EVERY = 32
_ROUNDS_REMEMBERED = 4096
_BLOCK_BYTES = 64 * PIECE_BYTES


class FileSource(PacketSource):
    """Sends a file `rounds` times, or without end for None.

    Making one reads the whole file, for its hash.
    """

    CONTENT = "file"

    def __init__(self, path: AnyPath, code: str = "none", *, rounds: int | None = 1) -> None:
        super().__init__(code)
        if rounds is not None and rounds < 1:
            raise InputError(f"a file cannot be sent {rounds} times; make the rounds 1 or more")
        self.path, self.rounds = Path(path), rounds
        self._round_starts: deque[int] = deque(maxlen=_ROUNDS_REMEMBERED)
        self._rounds_begun = self._bytes_sent = 0
        self._checksums = array("I")
        with file_errors("read", path):
            status = self.path.stat()
            if not stat.S_ISREG(status.st_mode):
                raise InputError(f"{path} is a folder, a pipe or a device; name an ordinary file to send")
            if status.st_size > MAX_FILE_BYTES:
                raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES:,} bytes; split it")
            self.description = self._describe()
            self._file = self.path.open("rb", buffering=0)
        self._packets = self._all_rounds()

    def round_of(self, number: int | None) -> int:
        """The round that a recent frame ended in. Frames are taken to be numbered from 0."""
        index = self._frames - (self._frames - (number or 0)) % NUMBERS
        return self._rounds_begun - sum(start > index for start in self._round_starts.copy())

    def counts(self) -> dict[str, Any]:
        """The file's size, the round that is being sent, and how far into the file that has come."""
        size = self.description.size
        return {"file_bytes": size, "file_round": self._rounds_begun, "file_bytes_sent": self._bytes_sent}

    def close(self) -> None:
        self._file.close()

    def _next_packet(self) -> bytes | None:
        return next(self._packets, None)

    def _describe(self) -> Description:
        digest, size = hashlib.sha256(), 0
        with self.path.open("rb") as file:
            while block := file.read(_BLOCK_BYTES):
                digest.update(block)
                self._checksums.append(zlib.crc32(block))
                size += len(block)
        return Description(size, digest.digest(), self.path.name)

    def _all_rounds(self) -> Iterator[bytes]:
        description = self.description.packet()
        while self._rounds_begun != self.rounds:
            self._rounds_begun += 1
            self._bytes_sent, start = 0, self._frames
            self._round_starts.append(start)
            while self._frames < start + ROUND_FRAMES:
                for index, piece in enumerate(self._pieces()):
                    if index % DESCRIBE_EVERY == 0:
                        yield description
                    yield piece.packet()
                yield description

    def _pieces(self) -> Iterator[Piece]:
        tag, rows = self.description.tag, self.description.rows
        spare = min(rows, 8 + rows // 28)
        contents = itertools.chain(self._read(), itertools.repeat(bytes(PIECE_BYTES)))
        done = 0
        for segment in self.description.segments():
            repairs = np.zeros((len(segment), spare, PIECE_BYTES), np.uint8)
            for row, stripe in itertools.product(range(rows), segment):
                data = next(contents)
                add_to_repairs(repairs[stripe - segment.start], row, data)
                yield Piece(tag, stripe, row, data)
                done = min(done + PIECE_BYTES, self.description.size)  # Only now is all of it in frames.
                self._bytes_sent = max(self._bytes_sent, done)
            for row, stripe in itertools.product(range(spare), segment):
                yield Piece(tag, stripe, DATA_ROWS + row, repairs[stripe - segment.start, row].tobytes())

    def _read(self) -> Iterator[bytes]:
        """The file's pieces. No byte leaves that differs from those that were hashed."""
        for index, checksum in enumerate(self._checksums):
            start = index * _BLOCK_BYTES
            with file_errors("read", self.path):
                self._file.seek(start)
                block = self._file.read(min(_BLOCK_BYTES, self.description.size - start))
            if zlib.crc32(block) != checksum:
                raise InputError(f"{self.path} changed while it was being sent; send it again")
            for offset in range(0, len(block), PIECE_BYTES):
                yield block[offset : offset + PIECE_BYTES].ljust(PIECE_BYTES, b"\0")
