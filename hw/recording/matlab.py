"""MATLAB's level 5 files, which `save` writes with -v6 and -v7. Those of -v7.3 are HDF5.

SciPy trusts a file's sizes and type codes, and a damaged one can exhaust the memory or end the process.
So the variables are listed and checked here, and SciPy is given only the one that is wanted.
Every element is a tag (type, bytes) and its data. A variable holds flags, dimensions, a name and its parts.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import count, islice
from typing import IO

import numpy as np

from hw.errors import InputError
from hw.recording.arrays import Array
from hw.recording.entry import MAX_MEMBERS, MAX_UNPACKED_BYTES

_HEADER_BYTES, _MATRIX, _COMPRESSED = 128, 14, 15
_CELL, _STRUCT, _COMPLEX, _LOGICAL = 1, 2, 0x800, 0x200
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), start=6))
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}
"""Of the types in which numbers are stored. Whole doubles are stored in the narrowest that holds them."""
_MAX_DEPTH, _MAX_NAMES_BYTES = 8, 1 << 16


class _Variable:
    """The bytes of one variable, from its tag on, unpacked as they are read."""

    def __init__(self, file: IO[bytes], start: int, is_packed: bool, order: str) -> None:
        self.again = partial(_Variable, file, start, is_packed, order)
        self.at, self.order = 0, order
        self._file, self._next = file, start
        self._zlib = zlib.decompressobj() if is_packed else None

    def pieces(self, size: int) -> Iterator[bytes]:
        end = self.at + size
        while self.at < end:
            wanted = min(end - self.at, 1 << 20)
            piece = tail = self._zlib.unconsumed_tail if self._zlib else b""
            if not tail:
                self._file.seek(self._next)
                piece = self._file.read(1 << 16 if self._zlib else wanted)
                self._next += len(piece)
            was_empty = not piece or (self._zlib and self._zlib.eof)
            piece = self._zlib.decompress(piece, wanted) if self._zlib else piece
            if was_empty and not piece:
                raise EOFError
            self.at += len(piece)
            yield piece

    def read(self, size: int) -> bytes:
        return b"".join(self.pieces(size))

    def skip_to(self, at: int) -> None:
        if not self._zlib and at > self.at:
            self._next, self.at = self._next + at - self.at, at
        for _ in self.pieces(at - self.at):
            pass

    def verify(self) -> None:
        """Read on to zlib's checksum."""
        with suppress(EOFError):
            self.skip_to(self.at + (1 << 32 if self._zlib else 0))

    def tag(self) -> tuple[int, int, int]:
        """The type, the size, and the size with padding. Up to four bytes share a word with their tag."""
        (word,) = struct.unpack(self.order + "I", self.read(4))
        if word >> 16:
            return word & 0xFFFF, min(word >> 16, 4), 4
        (size,) = struct.unpack(self.order + "I", self.read(4))
        return word, size, size + -size % 8

    def short(self) -> bytes:
        _, size, padded = self.tag()
        if size > _MAX_NAMES_BYTES:
            raise ValueError("too long for a name")
        return self.read(padded)[:size]


def matlab_arrays(file: IO[bytes]) -> list[Array]:
    """The numeric arrays, also those in structures and cells."""
    header = file.read(_HEADER_BYTES)
    order, at = "<" if header.endswith(b"IM") else ">", _HEADER_BYTES
    arrays: list[Array] = []
    seen = count()
    while file.seek(at) and len(tag := file.read(8)) == 8 and next(seen) < MAX_MEMBERS:
        kind, size = struct.unpack(order + "II", tag)
        is_packed = kind == _COMPRESSED
        arrays += _walk(_Variable(file, at + 8 * is_packed, is_packed, order), header, "", 0, seen)
        at += 8 + size
    return arrays


def _walk(variable: _Variable, header: bytes, name: str, depth: int, seen: Iterator[int]) -> Iterator[Array]:
    kind, size, _ = variable.tag()
    if kind != _MATRIX:
        raise ValueError("not a variable")
    end, order = variable.at + size, variable.order
    (flags,) = struct.unpack_from(order + "I", variable.short()) if size else (0,)
    kind = flags & 0xFF
    if kind in (_CELL, _STRUCT, *_CLASSES):
        shape = tuple(np.frombuffer(variable.short(), order + "u4")[:32].tolist())
        name += variable.short().decode("latin-1")
        if kind in _CLASSES and name and not flags & _LOGICAL:  # Objects lie in a variable with no name.
            load = partial(_load, variable.again, variable.at, header, flags, shape)
            yield Array(name, shape, np.dtype("c16" if flags & _COMPLEX else _CLASSES[kind]), load)
        elif kind not in _CLASSES and depth < _MAX_DEPTH:
            for inner in _inner_names(variable, kind, math.prod(shape)):
                if next(seen) >= MAX_MEMBERS:
                    return
                yield from _walk(variable, header, name + inner, depth + 1, seen)
    if depth:
        variable.skip_to(end)


def _inner_names(variable: _Variable, kind: int, elements: int) -> Iterator[str]:
    places = range(1, min(elements, MAX_MEMBERS) + 1)
    if kind == _CELL:
        return (f"{{{place}}}" for place in places)
    (width,), names = struct.unpack(variable.order + "I", variable.short()), variable.short()
    starts = islice(range(0, len(names), width or 1), MAX_MEMBERS)
    fields = [names[at : at + width].partition(b"\0")[0].decode("latin-1") for at in starts]
    return (f"({place})" * (elements > 1) + f".{field}" for place in places for field in fields)


def _load(
    open_variable: Callable[[], _Variable], at: int, header: bytes, flags: int, shape: tuple[int, ...]
) -> np.ndarray:
    from scipy.io import loadmat

    variable, alone = open_variable(), io.BytesIO()
    pack = partial(_element, variable.order)
    variable.skip_to(at)
    alone.write(header + bytes(8) + pack(6, flags, 0) + pack(5, *shape))
    alone.write(struct.pack(variable.order + "II8s", 1, 1, b"x"))
    parts = 2 if flags & _COMPLEX else 1
    if math.prod(shape) * parts * np.dtype(_CLASSES[flags & 0xFF]).itemsize > MAX_UNPACKED_BYTES:
        raise InputError(
            f"its array is over the limit of {MAX_UNPACKED_BYTES >> 20} MiB for this kind of MATLAB file; "
            "save it with -v7.3, which is streamed"
        )
    for _ in range(parts):
        kind, size, padded = variable.tag()
        if size != math.prod(shape) * _WIDTHS.get(kind, -1) or size * parts > MAX_UNPACKED_BYTES:
            raise ValueError("the sizes disagree")
        alone.write(struct.pack(variable.order + "II", kind, size))
        alone.writelines(variable.pieces(padded))
        alone.write(bytes(-padded % 8))
    if math.prod(shape) > 1:
        variable.verify()
    size = alone.tell() - alone.seek(_HEADER_BYTES) - 8
    alone.write(struct.pack(variable.order + "II", _MATRIX, size))
    with np.errstate(all="ignore"):
        return loadmat(alone)["x"]


def write_matlab(file: IO[bytes], samples: np.ndarray, rate_hz: float, frequency_hz: float | None) -> None:
    """`iq` as a column of complex singles, with `fs` and `fc` in hertz."""
    from scipy.io import savemat

    carrier = {} if frequency_hz is None else {"fc": float(frequency_hz)}
    savemat(file, {"iq": samples.reshape(-1, 1), "fs": float(rate_hz), **carrier})


def _element(order: str, kind: int, *words: int) -> bytes:
    return struct.pack(f"{order}{2 + len(words)}I", kind, 4 * len(words), *words) + bytes(len(words) % 2 * 4)
