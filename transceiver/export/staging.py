"""A file for HDF5 to write to, which is valid on disk at every moment.

HDF5 updates its structures in place and in no safe order, so a kill during a flush can ruin all that was
written before. Its own remedy (SWMR) leaves a file that MATLAB refuses until `h5clear` has been run. So
its writes are held here, and `commit` passes them on in an order in which nothing points to what is not
yet there. That holds for the oldest file format, when datasets only grow and all were made at the start.
"""

import io
import os
from pathlib import Path
from typing import Any

from hw.support.files import atomic_write


class StagedFile(io.RawIOBase):
    def __init__(self, path: Path, overwrite: bool) -> None:
        self._path, self._overwrite = path, overwrite
        self._disk: io.FileIO | None = None
        self._held: list[tuple[int, bytes]] = []
        self._position = self._size = self._committed = self._headers_end = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = max(self._size, size or 0)
        return self._size

    def write(self, data: Any) -> int:
        self._held.append((self._position, bytes(data)))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        buffer = memoryview(buffer).cast("B")
        buffer[:] = self._contents(self._position, len(buffer))
        self._position += len(buffer)
        return len(buffer)

    def _contents(self, start: int, count: int) -> bytearray:
        contents = bytearray(count)
        if self._disk and start < self._committed:
            self._disk.seek(start)
            self._disk.readinto(contents)
        for offset, data in self._held:
            if (low := max(start, offset)) < (high := min(start + count, offset + len(data))):
                contents[low - start : high - start] = data[low - offset : high - offset]
        return contents

    def commit(self) -> None:
        """Call it after HDF5 has flushed. The first call makes the file, whole or not at all."""
        if self._disk is None:
            with atomic_write(self._path, overwrite=self._overwrite) as file:
                file.write(self._contents(0, self._size))
            self._disk, self._headers_end = self._path.open("r+b", buffering=0), self._size
        else:
            self._disk.truncate(self._size)
            for offset, data in sorted(self._held, key=self._turn):
                self._put(offset, data)
        self._held, self._committed = [], self._size

    def _turn(self, write: tuple[int, bytes]) -> tuple[int, int]:
        offset, data = write
        if offset >= self._committed:
            return 0, 0  # New space, to which nothing points.
        if offset == 0:
            return 1, 0  # The superblock, which has the file's length.
        if offset < self._headers_end:
            return 3, 0  # The datasets' lengths.
        # An index of chunks goes from its root down, so that a split node's halves are never out of reach.
        return 2, -data[5] if data.startswith(b"TREE") else 0

    def _put(self, offset: int, data: bytes) -> None:
        assert self._disk
        self._disk.seek(offset)
        while data:
            data = data[self._disk.write(data) :]

    def close(self) -> None:
        """What has not been committed is dropped."""
        if self._disk:
            self._disk.close()
        super().close()
