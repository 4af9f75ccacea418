"""From the name that a user gave to an open file of samples and its layout."""

import dataclasses
import os
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np

from hw.errors import InputError
from hw.recording.archive import open_archive
from hw.recording.datatype import Datatype
from hw.recording.layout import Layout
from hw.recording.metadata import Metadata
from hw.recording.names import ARCHIVES, DATA, META, ends_with, read_name, sigmf_base
from hw.recording.wav import is_wav, read_wav

_HEAD_BYTES = 4096


def open_container(
    path: Path, stack: ExitStack, datatype: Datatype | None, rate_hz: float | None
) -> tuple[IO[bytes], Layout]:
    """Open a recording's samples, for `stack` to close. `datatype` and `rate_hz` are the user's word."""
    path = _complete(path)
    if ends_with(path, *ARCHIVES):
        metadata, file, size = open_archive(stack.enter_context(path.open("rb")), stack)
        return file, metadata.layout(size, datatype, rate_hz)
    if ends_with(path, META):
        with path.open("rb") as file:
            metadata = Metadata(file, _size(file))
        file = stack.enter_context(_dataset(path, metadata).open("rb"))
        return file, metadata.layout(_size(file), datatype, rate_hz)
    file = stack.enter_context(path.open("rb"))
    return file, _plain_layout(path, file, datatype)


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def _beside(path: Path, *names: str) -> Path | None:
    """The first of `names` that is a file in the folder of `path`, in any letter case."""
    for name in names:
        if (path.parent / name).is_file():
            return path.parent / name
    present = {entry.name.lower(): entry for entry in path.parent.iterdir()}
    found = (present[name.lower()] for name in names if name.lower() in present)
    return next((entry for entry in found if entry.is_file()), None)


def _complete(path: Path) -> Path:
    """The metadata or archive that a dataset's name or a base name stands for; otherwise `path`."""
    if ends_with(path, DATA):
        return _beside(path, sigmf_base(path) + META) or path
    if path.is_file():
        return path
    return _beside(path, *(path.name + ending for ending in (META, *ARCHIVES))) or path


def _dataset(meta: Path, metadata: Metadata) -> Path:
    name = metadata.dataset or sigmf_base(meta) + DATA
    found = _beside(meta, name)
    if found is None:
        raise InputError(f"its samples are missing; put {name} beside it")
    return found


def _plain_layout(path: Path, file: IO[bytes], datatype: Datatype | None) -> Layout:
    """A WAV file, or raw samples."""
    named, head = read_name(path), file.read(_HEAD_BYTES)
    if is_wav(head):
        return dataclasses.replace(read_wav(file, _size(file), datatype), frequency_hz=named.frequency_hz)
    if datatype is None:
        if ends_with(path, ".wav"):
            raise InputError("it has no WAV header; if it holds raw samples, give --format and --rate")
        if ends_with(path, DATA):
            raise InputError(f"its {META} file is missing; put that beside it, or give --format and --rate")
        if ends_with(path, ".dat") and _looks_like_floats(head):
            raise InputError(
                "a .dat file is taken as ci16, but this looks like floats; give --format cf32 or ci16"
            )
    return named


def _looks_like_floats(head: bytes) -> bool:
    """Pairs of 16-bit samples read as float32 scatter over every exponent; true floats keep to a few."""
    words = np.frombuffer(head, "<u4", len(head) // 4)
    exponents = (words[words != 0] >> 23) & 0xFF
    return exponents.size >= 64 and bool(np.mean((exponents > 127 - 30) & (exponents < 127 + 16)) > 0.95)
