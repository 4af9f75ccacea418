"""The header of a two-channel WAV file: RIFF, RIFX or RF64."""

import struct
from typing import IO

from hw.errors import InputError
from hw.recording.datatype import FORMAT_REMEDY, Datatype
from hw.recording.layout import Layout, Segment

_MAX_CHUNKS = 1000
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {
    (_PCM, 8): "u",
    (_PCM, 16): "i",
    (_PCM, 24): "i",
    (_PCM, 32): "i",
    (_FLOAT, 32): "f",
    (_FLOAT, 64): "f",
}
_UNKNOWN_SIZE = 0xFFFF_FFFF
_DAMAGED = "its WAV header is damaged or cut short; record or copy it again"


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(file: IO[bytes], file_size: int, datatype: Datatype | None) -> Layout:
    """Find the samples. A `datatype` that the user gave stands in for the header's."""
    file.seek(0)
    order = ">" if file.read(12).startswith(b"RIFX") else "<"
    chunks: dict[bytes, bytes] = {}
    try:
        for _ in range(_MAX_CHUNKS):
            name, size = struct.unpack(order + "4sI", file.read(8))
            offset = file.tell()
            if name == b"data":
                (rate,) = struct.unpack_from(order + "I", chunks[b"fmt "], 4)
                segment = Segment(offset, _data_size(size, chunks.get(b"ds64"), file_size))
                return Layout(datatype or _datatype(chunks[b"fmt "], order), rate, segments=(segment,))
            chunks[name] = file.read(min(size, 40))
            file.seek(offset + size + size % 2)
    except (struct.error, KeyError):
        raise InputError(_DAMAGED) from None
    raise InputError(_DAMAGED)


def _data_size(size: int, ds64: bytes | None, file_size: int) -> int | None:
    """None where the recorder was killed before it wrote the size, or ran past what 32 bits hold."""
    if ds64 is not None:
        return struct.unpack_from("<Q", ds64, 8)[0] or None
    return None if size in (0, _UNKNOWN_SIZE) or file_size > _UNKNOWN_SIZE else size


def _datatype(fmt: bytes, order: str) -> Datatype:
    coding, channels, _, _, _, bits = struct.unpack_from(order + "HHIIHH", fmt)
    if coding == _EXTENSIBLE:
        (coding,) = struct.unpack_from(order + "I", fmt, 24)
    if channels == 1:
        raise InputError(
            f"it has one real-valued channel; record baseband, or if I and Q alternate, {FORMAT_REMEDY}"
        )
    if channels != 2:
        raise InputError(f"it has {channels} channels; save I and Q alone, as two")
    if (coding, bits) not in _KINDS:
        raise InputError(f"it is compressed or has {bits}-bit samples; save it as 16-bit PCM or 32-bit float")
    return Datatype(_KINDS[coding, bits], bits // 8, order == ">")
