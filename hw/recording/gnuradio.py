"""What GNU Radio's File Meta Sink writes: a header before each segment, or all of them in `NAME.hdr`.

A header is two serialized PMT dictionaries: 149 bytes of fixed keys, and then the stream's other tags.
A key is a symbol (2, its length, its letters). Its value follows as a type byte and big-endian data.
"""

import struct
from typing import IO, NamedTuple

from hw.errors import InputError
from hw.recording.datatype import FORMAT_REMEDY, Datatype
from hw.recording.kinds import GNU_RADIO, kind_of
from hw.recording.layout import Layout, Request, Segment

MAX_HEADERS = 100_000
MAX_HEADER_BYTES = 1 << 20
_FIXED_BYTES = 149
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_TYPES = {
    0: Datatype("i", 1),
    1: Datatype("i", 2),
    2: Datatype("i", 4),
    5: Datatype("f", 4),
    6: Datatype("f", 8),
}


class _Header(NamedTuple):
    length: int
    data_bytes: int
    datatype: Datatype | None
    """None for real values."""
    rate_hz: float
    frequency_hz: float | None
    time: tuple[int, float]
    """Whole seconds, and their fraction."""


def read_gnuradio(headers: IO[bytes], data: IO[bytes], request: Request) -> Layout:
    """`headers` is `data` itself, unless they were detached."""
    first = header = _header_at(headers, 0)
    if first is None or header is None:
        raise ValueError("no header")
    datatype, rate_hz = request.datatype or first.datatype, request.rate_hz or first.rate_hz
    if datatype is None:
        raise InputError(f"its header does not say complex samples; if I and Q alternate, {FORMAT_REMEDY}")
    segments: list[Segment] = []
    at, offset, gap, inline = 0, 0, False, headers is data
    while True:
        offset += header.length * inline
        at += header.length + header.data_bytes * inline
        following = _header_at(headers, at)
        # The sink writes a segment's size when it is complete, so a killed one leaves 0 in its last.
        segments.append(Segment(offset, header.data_bytes or (0 if following else None), gap))
        if following is None:
            if header.data_bytes and len(_read_at(headers, at, _FIXED_BYTES)) == _FIXED_BYTES:
                raise ValueError("no header where one is due")
            return Layout(datatype, rate_hz, first.frequency_hz, tuple(segments), file=data)
        if len(segments) >= MAX_HEADERS:
            raise InputError(f"it is over the limit of {MAX_HEADERS:,} headers; record with a File Sink")
        if following.rate_hz != first.rate_hz and not request.rate_hz:
            raise InputError("its sample rate changes on the way; give the one to read it at with --rate")
        elapsed_s = following.time[0] - header.time[0] + following.time[1] - header.time[1]
        lost = elapsed_s * rate_hz - header.data_bytes / datatype.sample_bytes
        gap = lost > 2 or following.frequency_hz != header.frequency_hz
        offset, header = offset + header.data_bytes, following


def _read_at(file: IO[bytes], at: int, size: int) -> bytes:
    file.seek(at)
    return file.read(size)


def _header_at(file: IO[bytes], at: int) -> _Header | None:
    fixed = _read_at(file, at, _FIXED_BYTES)
    if len(fixed) < _FIXED_BYTES or kind_of(fixed) != GNU_RADIO:
        return None
    length, size, kind, rate = (_number(fixed, key) for key in (b"strt", b"bytes", b"type", b"rx_rate"))
    if length is None or size is None or rate is None or size < 0 or length < _FIXED_BYTES:
        raise ValueError("a key is missing")
    if length > MAX_HEADER_BYTES:
        raise InputError("a header is damaged or over the limit of 1 MiB; record with fewer tags")
    extras = file.read(int(length) - _FIXED_BYTES)
    seconds, fraction = struct.unpack_from(">6xQxd", _value(fixed, b"rx_time"))
    is_complex = _value(fixed, b"cplx").startswith(b"\0")  # 0 is PMT's true.
    datatype = _TYPES.get(int(kind)) if is_complex and kind is not None else None
    return _Header(int(length), int(size), datatype, rate, _number(extras, b"rx_freq"), (seconds, fraction))


def _value(dictionary: bytes, key: bytes) -> bytes:
    return dictionary.partition(struct.pack(">BH", 2, len(key)) + key)[2]


def _number(dictionary: bytes, key: bytes) -> float | None:
    value = _value(dictionary, key)
    code = _NUMBERS.get(value[0]) if value else None
    return struct.unpack_from(code, value, 1)[0] if code else None
