"""The pieces of a file that have arrived, in a log on disk from which a later run can go on.

The log only grows by what arrives, so the size that a sender claims costs neither disk nor memory.
"""

import io
import os
import struct
from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hw.errors import InputError
from hw.support.files import atomic_write, file_errors
from transceiver.coding.erasure import DATA_ROWS, ROWS, recover
from transceiver.payload.fileformat import PIECE_BYTES, Description, Piece
from transceiver.payload.slots import sealed, unsealed

VERSION = 1

_HEAD = struct.Struct(">11sBQ32s")
_PLACE = struct.Struct(">IB")
_RECORD_BYTES = len(sealed(bytes(_PLACE.size + PIECE_BYTES)))
_ABSENT, _UNWRITTEN = -1, -2


class KeptPieces:
    """Opens the log of this content in the folder, if there is one. The first piece makes it otherwise."""

    def __init__(self, folder: Path, description: Description) -> None:
        self.description = description
        self.path = folder / f"oddm-{description.tag.hex()}.pieces"
        self.held = 0
        self._head = _HEAD.pack(b"oddm pieces", VERSION, description.size, description.sha256)
        self._records: dict[int, array[int]] = {}
        self._held_by_stripe: Counter[int] = Counter()
        self._unwritten: list[Piece] = []
        self._file: io.FileIO | None = None
        if os.path.lexists(self.path):
            self._load()

    @property
    def whole(self) -> bool:
        return self.held == self.description.stripes * self.description.rows

    @property
    def bytes_held(self) -> int:
        """The pieces' share of the file's size. Repair pieces count, since each stands in for one of data."""
        return self.description.size * self.held // max(1, self.description.stripes * self.description.rows)

    def add(self, piece: Piece) -> None:
        """Keep a piece, unless it adds nothing. It reaches the disk at the next `flush`."""
        if self._wants(piece.stripe, piece.row):
            self._note(piece.stripe, piece.row, _UNWRITTEN)
            self._unwritten.append(piece)

    def flush(self) -> None:
        if not self._unwritten:
            return
        pieces, self._unwritten = self._unwritten, []
        if self._file is None:
            self._create()
        tag = self.description.tag
        records = b"".join(sealed(_PLACE.pack(piece.stripe, piece.row) + piece.data, tag) for piece in pieces)
        with file_errors("write", self.path):
            log = self._log()
            while records:  # A disk that is filling takes a part, and then raises.
                records = records[log.write(records) :]
            end = (log.tell() - _HEAD.size) // _RECORD_BYTES  # Another run may be appending too.
        for record, piece in enumerate(pieces, end - len(pieces)):
            self._records[piece.stripe][piece.row] = record

    def contents(self) -> Iterator[bytes]:
        """The file's bytes in order, once the pieces are `whole`."""
        self.flush()
        left, rows = self.description.size, self.description.rows
        for segment in self.description.segments():
            repaired = {stripe: self._repair(stripe) for stripe in segment}
            for row in range(rows):
                data = b"".join(repaired[stripe].get(row) or self._read(stripe, row) for stripe in segment)
                yield data[: max(0, left)]
                left -= len(data)

    def close(self) -> None:
        try:
            self.flush()
        finally:
            if self._file:
                self._file.close()
                self._file = None

    def discard(self) -> None:
        self.close()
        with suppress(OSError):
            self.path.unlink()

    def forget(self) -> None:
        """Want every piece again."""
        self._records.clear()
        self._held_by_stripe.clear()
        self.held = 0

    def _create(self) -> None:
        try:
            with atomic_write(self.path) as file:
                file.write(self._head)
        except InputError:
            if not os.path.lexists(self.path):  # If it is there, `_log` will judge it.
                raise

    def _log(self) -> io.FileIO:
        if self._file is None:
            if self.path.is_symlink() or not self.path.is_file() or self._read_head() != self._head:
                raise InputError(
                    f"{self.path} does not hold this file's pieces in version {VERSION} of their format; "
                    "move it away or save to another folder"
                )
            self._file = self.path.open("a+b", buffering=0)
            # A run that was killed may have left a part of a record.
            self._file.write(bytes((_HEAD.size - self._file.seek(0, os.SEEK_END)) % _RECORD_BYTES))
        return self._file

    def _read_head(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(_HEAD.size)

    def _load(self) -> None:
        with file_errors("read", self.path):
            self._log()
            with self.path.open("rb") as file:
                file.seek(_HEAD.size)
                for index, record in enumerate(iter(lambda: file.read(_RECORD_BYTES), b"")):
                    if len(record) == _RECORD_BYTES and unsealed(record, self.description.tag):
                        stripe, row = _PLACE.unpack_from(record)
                        if self._wants(stripe, row):
                            self._note(stripe, row, index)

    def _wants(self, stripe: int, row: int) -> bool:
        rows = self.description.rows
        if stripe >= self.description.stripes or rows <= row < DATA_ROWS:
            return False
        records = self._records.get(stripe)
        return records is None or (records[row] == _ABSENT and self._held_by_stripe[stripe] < rows)

    def _note(self, stripe: int, row: int, record: int) -> None:
        if stripe not in self._records:
            self._records[stripe] = array("i", [_ABSENT]) * ROWS
        self._records[stripe][row] = record
        self._held_by_stripe[stripe] += 1
        self.held += 1

    def _repair(self, stripe: int) -> dict[int, bytes]:
        rows = [row for row, record in enumerate(self._records[stripe]) if record != _ABSENT]
        if rows[-1] < DATA_ROWS:
            return {}
        return recover({row: self._read(stripe, row) for row in rows}, self.description.rows)

    def _read(self, stripe: int, row: int) -> bytes:
        log = self._log()
        log.seek(_HEAD.size + self._records[stripe][row] * _RECORD_BYTES + _PLACE.size)
        return log.read(PIECE_BYTES).ljust(PIECE_BYTES, b"\0")  # If the log was cut, the hash will tell.
