"""Reading SigMF metadata.

The sigmf package is not used here: it loads every annotation, and refuses a dataset cut in mid-sample.
"""

import itertools
from datetime import datetime
from typing import IO, Annotated, Any, TypeVar

import msgspec

from hw.errors import InputError
from hw.recording.arrays import MAX_CHANNELS
from hw.recording.datatype import FORMAT_REMEDY, Datatype, find_datatype
from hw.recording.layout import Layout, Request, Segment
from hw.support.text import decode_text, quote

EXTENSION = "oddm"
VERSION = 2
SINCE_VERSION_2 = {"rolloff", "max_delay"}
"""Fields without which the frames cannot be read. A recording that has neither is written as version 1."""
MAX_METADATA_BYTES = 128 << 20
MAX_SECTION_BYTES = 8 << 20
"""For `global` and for `captures`. Annotations are passed over, and take no memory."""

# How far a capture's timestamp may lie from where the one before predicts it, with no samples lost.
_CLOCK_JITTER_S, _CLOCK_DRIFT = 1e-3, 1e-4

_Count = Annotated[int, msgspec.Meta(ge=0, le=2**56)]
_T = TypeVar("_T")


def _core(name: str) -> str:
    return f"{EXTENSION if name in ('version', 'gap') else 'core'}:{name}"


class _Sections(msgspec.Struct):
    top: msgspec.Raw = msgspec.field(name="global")
    captures: msgspec.Raw = msgspec.Raw(b"[]")


class _Global(msgspec.Struct, rename=_core):
    datatype: str | None = None
    sample_rate: float | None = None
    num_channels: int = 1
    dataset: str | None = None
    offset: _Count = 0
    trailing_bytes: _Count = 0
    version: int = VERSION


class _Capture(msgspec.Struct, rename=_core):
    sample_start: _Count = 0
    header_bytes: _Count = 0
    global_index: int | None = None
    frequency: float | None = None
    datetime: str | None = None
    gap: bool = False


class _Stream(msgspec.Struct):
    name: str


class _Streams(msgspec.Struct, rename=_core):
    streams: Annotated[list[_Stream | tuple[str, str]], msgspec.Meta(min_length=1)]
    """Before SigMF 1.1, each was a name and a hash."""


class _Collection(msgspec.Struct):
    collection: _Streams


def collection_streams(file: IO[bytes]) -> list[str]:
    """The recordings that a `.sigmf-collection` names."""
    streams = _decode(_read(file, None, MAX_SECTION_BYTES), _Collection).collection.streams
    names = [stream.name if isinstance(stream, _Stream) else stream[0] for stream in streams]
    return [_in_same_folder("a stream's name", name) for name in names]


class Metadata:
    """One `.sigmf-meta` file of `size` bytes, if that is known."""

    def __init__(self, file: IO[bytes], size: int | None) -> None:
        sections = _decode(_read(file, size, MAX_METADATA_BYTES), _Sections)
        _check_size("its list of captures", len(sections.captures), MAX_SECTION_BYTES)
        _check_size("its global section", len(sections.top), MAX_SECTION_BYTES)
        self._top = _decode(sections.top, _Global)
        self._captures = _decode(sections.captures, list[_Capture])
        if self._top.version > VERSION:
            raise InputError(
                f"it is of version {self._top.version} and this oddm reads {VERSION}; upgrade oddm"
            )
        if not 1 <= self._top.num_channels <= MAX_CHANNELS:
            raise InputError(f"core:num_channels must be from 1 to {MAX_CHANNELS}; mend it")
        self._fields = {
            key.removeprefix(f"{EXTENSION}:"): value
            for key, value in _decode(sections.top, dict[str, Any]).items()
            if key.startswith(f"{EXTENSION}:") and key != _core("version")
        }

    @property
    def dataset(self) -> str | None:
        """The name of the samples' file, where it is not the usual one."""
        return self._top.dataset and _in_same_folder("core:dataset", self._top.dataset)

    def layout(self, data_size: int | None, request: Request) -> Layout:
        """Where the samples lie in a dataset of `data_size` bytes. The user's datatype and rate win."""
        datatype, rate_hz = request.datatype or self._datatype(), request.rate_hz or self._top.sample_rate
        frequency = next((capture.frequency for capture in self._captures if capture.frequency), None)
        channels, end = self._top.num_channels, 2**62 if data_size is None else data_size
        segments = self._segments(datatype.sample_bytes * channels, end - self._top.trailing_bytes, rate_hz)
        channel = request.channel_of(channels)
        return Layout(
            datatype, rate_hz, frequency, segments, self._fields, channels=channels, channel=channel
        )

    def _datatype(self) -> Datatype:
        name = self._top.datatype or ""
        if datatype := find_datatype(name):
            return datatype
        if name.lower().startswith("r") and find_datatype("c" + name[1:]):
            raise InputError(
                f"its samples are real-valued ({quote(name)}), not I and Q; "
                f"record complex samples, or if I and Q alternate, give --format c{name[1:].strip()}"
            )
        raise InputError(f"its core:datatype, {quote(name)}, is not a known one; {FORMAT_REMEDY}")

    def _segments(self, sample_bytes: int, end: int, rate_hz: float | None) -> tuple[Segment, ...]:
        captures = sorted(self._captures, key=lambda capture: capture.sample_start) or [_Capture()]
        # Some recorders count from core:offset, and some from the start of the file.
        origin = self._top.offset if captures[0].sample_start >= self._top.offset else 0
        gaps = [False, *(_is_gap(*pair, rate_hz) for pair in itertools.pairwise(captures))]
        runs = []
        start = headers = 0
        gap = False
        for capture, gap_here in zip(captures, gaps, strict=True):
            if gap_here or capture.header_bytes:
                stop = (capture.sample_start - origin) * sample_bytes + headers
                runs.append((start, stop, gap))
                start, gap = stop + capture.header_bytes, gap_here
                headers += capture.header_bytes
        runs.append((start, end, gap))
        return tuple(
            Segment(start, max(0, min(stop, end) - start), gap) for start, stop, gap in runs if start < end
        )


def _read(file: IO[bytes], size: int | None, limit: int) -> bytes | str:
    _check_size("its metadata", size or 0, limit)
    pieces = [file.read(size or 0)]
    while size is None and (piece := file.read(1 << 20)):
        pieces.append(piece)
        _check_size("its metadata", sum(map(len, pieces)), limit)
    data = b"".join(pieces)
    return data if data.startswith(b"{") and data[1:2] != b"\0" else decode_text(data, "the metadata")


def _in_same_folder(what: str, name: str) -> str:
    if any(mark in name for mark in "/\\:") or not name.isprintable() or len(name) > 255:
        raise InputError(f"{what} is {quote(name)}; it must name a file in the same folder")
    return name


def _check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{what} is over the limit of {limit >> 20} MiB; shorten it, or split the recording")


def _decode(text: bytes | str | msgspec.Raw, kind: type[_T]) -> _T:
    try:
        return msgspec.json.decode(text, type=kind, strict=False)
    except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
        raise InputError(
            f"its metadata is not SigMF ({error}); mend it, or move it away and give --format and --rate"
        ) from None


def _is_gap(before: _Capture, after: _Capture, rate_hz: float | None) -> bool:
    """Whether samples were lost, or the radio retuned, between two captures."""
    if after.gap or (before.frequency and after.frequency and before.frequency != after.frequency):
        return True
    samples = after.sample_start - before.sample_start
    if after.global_index is not None:
        index = before.sample_start if before.global_index is None else before.global_index
        return after.global_index - index != samples
    if not (before.datetime and after.datetime and rate_hz):
        return False
    try:
        times = datetime.fromisoformat(before.datetime), datetime.fromisoformat(after.datetime)
        elapsed_s = (times[1] - times[0]).total_seconds()
    except (ValueError, TypeError):
        return False
    resolution_s = _CLOCK_JITTER_S if any(time.microsecond for time in times) else 1.0
    return abs(elapsed_s - samples / rate_hz) > resolution_s + _CLOCK_DRIFT * abs(elapsed_s)
