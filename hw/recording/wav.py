"""The header of a WAV file (RIFF, RIFX or RF64) whose channels are I and Q, of one receiver or several."""

import re
import struct
from contextlib import suppress
from typing import IO

from hw.errors import InputError
from hw.recording.datatype import FORMAT_REMEDY, Datatype
from hw.recording.layout import Layout, Request, Segment

MAX_WRITTEN_BYTES = (1 << 32) - 1024
_MAX_CHUNKS, _KEPT_BYTES = 1000, 1 << 13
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
_AUXI = struct.Struct("<32xII124x")
"""As HDSDR, SDRuno and SDRangel write it: two times, then the carrier and the converter's rate in hertz."""


def read_wav(file: IO[bytes], file_size: int | None, request: Request) -> Layout:
    """Find the samples. A datatype that the user gave stands in for the header's."""
    order = ">" if file.read(12).startswith(b"RIFX") else "<"
    chunks: dict[bytes, bytes] = {}
    data = None
    with suppress(struct.error):
        for _ in range(_MAX_CHUNKS):
            name, size = struct.unpack(order + "4sI", file.read(8))
            offset = file.tell()
            if name == b"data":
                data = Segment(offset, _data_size(size, chunks.get(b"ds64"), file_size or 0))
                if b"auxi" in chunks or not data.size or offset + data.size >= (file_size or 0):
                    break
                size = data.size
            elif name in (b"fmt ", b"ds64", b"auxi"):
                chunks.setdefault(name, file.read(min(size, _KEPT_BYTES)))
            file.seek(offset + size + size % 2)
    with suppress(struct.error, KeyError):
        if data:
            _, rails, rate = struct.unpack_from(order + "HHI", chunks[b"fmt "])
            datatype = request.datatype or _datatype(chunks[b"fmt "], order)
            pairs = max(1, rails // 2) if rails % 2 == 0 else 1
            channel = request.channel_of(pairs, f" of I and Q, as WAV's {rails} channels")
            carrier = _carrier(chunks.get(b"auxi", b""))
            return Layout(datatype, rate, carrier, (data,), file=file, channels=pairs, channel=channel)
    raise InputError("its WAV header is damaged or cut short; record or copy it again")


def wav_header(samples: int, rate_hz: float, frequency_hz: float | None) -> bytes:
    """For 16-bit PCM, which every SDR program reads. `auxi` has no room for a carrier over 4.29 GHz."""
    rate, carrier = (round(hz) if 0 < hz < _UNKNOWN_SIZE else 0 for hz in (rate_hz, frequency_hz or 0))
    fmt = struct.pack("<4sIHHIIHH", b"fmt ", 16, _PCM, 2, rate, min(4 * rate, _UNKNOWN_SIZE), 4, 16)
    auxi = struct.pack("<4sI", b"auxi", _AUXI.size) + _AUXI.pack(carrier, rate)
    body = b"WAVE" + fmt + auxi + struct.pack("<4sI", b"data", 4 * samples)
    return struct.pack("<4sI", b"RIFF", len(body) + 4 * samples) + body


def _carrier(auxi: bytes) -> float | None:
    text = auxi.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    if text.startswith((b"<?xml", b"<SDR")):  # SDR Console's, in UTF-16 or not
        found = re.search(rb'RadioCenterFreq="([0-9]{1,12})"', text)
        return float(found[1]) if found else None
    return int.from_bytes(auxi[32:36], "little") or None if len(auxi) >= 36 else None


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
    if channels % 2 or not channels:
        raise InputError(f"it has {channels} channels; save I and Q alone, as two")
    if (coding, bits) not in _KINDS:
        raise InputError(f"it is compressed or has {bits}-bit samples; save it as 16-bit PCM or 32-bit float")
    return Datatype(_KINDS[coding, bits], bits // 8, order == ">")
