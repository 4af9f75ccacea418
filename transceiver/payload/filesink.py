"""Receiving a file: it appears only when it is whole and its hash holds."""

import hashlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hw.errors import InputError
from hw.support.files import AnyPath, atomic_write, check_folder, check_writable, file_errors
from transceiver.payload.fileformat import Description, Piece, parse_packet
from transceiver.payload.kept import KeptPieces
from transceiver.payload.names import alternatives, safe_name
from transceiver.payload.packets import PacketSink, Unpacked

EARLY_PIECES = 1024
"""How many pieces may wait in memory for their file's description."""
OPEN_FILES = 4


class _WrongHash(Exception):
    pass


class FileSink(PacketSink):
    """Saves the first file that arrives whole, and then calls `on_saved` from the link's thread.

    If `path` is a folder, the file goes there under the sender's name, and never replaces another.
    Otherwise it takes the name `path`, which may exist only with `overwrite`.
    """

    CONTENT = "file"

    def __init__(
        self, path: AnyPath, *, overwrite: bool = False, on_saved: Callable[[], None] | None = None
    ) -> None:
        super().__init__()
        self.on_saved = on_saved
        self.complete = threading.Event()
        self.saved: Path | None = None
        """Where the file is, once it is complete."""
        with file_errors("write", path):
            self._target = None if Path(path).is_dir() else Path(path)
            if self._target and os.fspath(path).endswith(("/", os.sep)):
                raise InputError(f"there is no folder {path}; create it first")
            if self._target:
                check_writable(path, overwrite=overwrite)
            self._folder = self._target.parent if self._target else Path(path)
            check_folder(self._folder)
        self._overwrite = overwrite and self._target is not None
        self._early: deque[Piece] = deque(maxlen=EARLY_PIECES)
        self._open: dict[bytes, KeptPieces] = {}
        self._latest: KeptPieces | None = None
        self._wrong_hashes = 0

    @property
    def name(self) -> str | None:
        """The sender's name for the latest file heard, made safe."""
        return safe_name(self._latest.description.name) if self._latest else None

    def take(self, unpacked: Unpacked | None) -> None:
        super().take(unpacked)
        for kept in self._open.values():
            kept.flush()

    def counts(self) -> dict[str, Any]:
        """The file's progress is not a count, so `reset` leaves it."""
        kept = self._latest
        return super().counts() | {
            "file_bytes": kept.description.size if kept else None,
            "file_bytes_received": kept.bytes_held if kept else None,
            "file_complete": self.complete.is_set(),
            "file_path": os.fspath(self.saved) if self.saved else None,
        }

    def outcome(self) -> Iterator[str]:
        """Sentences for the user on where the file is, or its pieces."""
        kept = self._latest
        if kept and self.saved:
            yield f"Saved {self.saved} ({kept.description.size:,} bytes, SHA-256 verified)."
            return
        if self._wrong_hashes:
            yield f"Pieces of {self.name} failed its hash and were discarded."
        if kept and kept.held:
            yield f"The pieces of {self.name} are kept in {kept.path}; a later run goes on from them."

    def close(self) -> None:
        for kept in self._open.values():
            kept.close()

    def _accept(self, packet: bytes) -> None:
        if self.saved:
            return
        match parse_packet(packet):
            case Description() as description:
                kept = self._pieces_of(description)
            case Piece() as piece if piece.tag in self._open:
                kept = self._open[piece.tag]
                self._keep(kept, piece)
            case Piece() as piece:
                self._early.append(piece)
                return
            case _:
                return
        self._latest = kept
        if kept.whole:
            self._finish(kept)

    def _pieces_of(self, description: Description) -> KeptPieces:
        tag = description.tag
        if tag not in self._open:
            if len(self._open) == OPEN_FILES:
                self._open.pop(next(iter(self._open))).close()
            self._open[tag] = KeptPieces(self._folder, description)
            for piece in self._early:
                if piece.tag == tag:
                    self._keep(self._open[tag], piece)
        kept = self._open[tag] = self._open.pop(tag)  # The one described longest ago is closed first.
        kept.description = description  # The same content may come under a new name.
        return kept

    def _keep(self, kept: KeptPieces, piece: Piece) -> None:
        before = kept.bytes_held
        kept.add(piece)
        self._counts["payload_bytes"] += kept.bytes_held - before

    def _finish(self, kept: KeptPieces) -> None:
        description = kept.description
        target = self._target or self._folder / safe_name(description.name)
        if not self._overwrite:
            target = next(path for path in alternatives(target) if not os.path.lexists(path))
        try:
            with atomic_write(target, overwrite=self._overwrite) as file:
                digest = hashlib.sha256()
                for data in kept.contents():
                    digest.update(data)
                    file.write(data)
                if digest.digest() != description.sha256:
                    raise _WrongHash
        except _WrongHash:  # Nothing tells which piece is at fault.
            self._wrong_hashes += 1
            kept.discard()
            kept.forget()
            return
        kept.discard()
        self.saved = target
        self.complete.set()
        if self.on_saved:
            self.on_saved()
