"""From the name that a user gave to samples and their layout: by content first, and then by name."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO

import hw.recording.kinds as kinds
from hw.errors import InputError
from hw.recording.archive import DECOMPRESSORS, choose_member, decompressed, members_of
from hw.recording.arrays import Array, read_arrays
from hw.recording.cells import text_encoding
from hw.recording.columns import read_columns
from hw.recording.datatype import Datatype
from hw.recording.entry import Entry, damage_errors, in_folder, on_disk, seekable
from hw.recording.facts import read_side_file
from hw.recording.gnuradio import read_gnuradio
from hw.recording.layout import Layout, Request, Segment
from hw.recording.matlab import matlab_arrays
from hw.recording.names import ARCHIVES, COLLECTION, COMPRESSED, DATA, META, ends_with, read_name
from hw.recording.npy import PICKLED, npy_array
from hw.recording.pair import open_collection, open_sigmf, sigmf_metadata
from hw.recording.raw import float_format
from hw.recording.surroundings import described_by, with_surroundings
from hw.recording.wav import read_wav

MAX_NESTING = 4
_PROMISES = {
    ".wav": "WAV header",
    ".npy": "NumPy header",
    ".mat": "header of MATLAB 5 or later",
    ".h5": "HDF5 header",
    ".hdf5": "HDF5 header",
    **dict.fromkeys((".csv", ".tsv", ".txt"), "lines of numbers"),
    ".sdriq": "whole SDRangel header",
    **dict.fromkeys((".npz", ".zip", ".tar", *ARCHIVES, *COMPRESSED), "header of an archive"),
}
"""What a name leads one to expect."""


def open_container(path: Path, stack: ExitStack, request: Request) -> Layout:
    """Open a recording's samples, for `stack` to close."""
    endings = () if path.is_file() else (META, *ARCHIVES, COLLECTION)
    entry = next(filter(None, (in_folder(path.parent, path.name + ending) for ending in endings)), None)
    return _open(entry or on_disk(path), stack, request, 0)


def _open(entry: Entry, stack: ExitStack, request: Request, depth: int) -> Layout:
    if depth > MAX_NESTING:
        raise InputError(f"it is packed more than {MAX_NESTING} times over; unpack it first")
    if meta := sigmf_metadata(entry):
        return open_sigmf(meta, stack, request)
    file = stack.enter_context(entry.open())
    head = file.read(kinds.HEAD_BYTES)
    file.seek(0)
    kind = kinds.kind_of(head)
    if kind in kinds.FOREIGN:
        raise InputError(f"it is {kind}, which is not read; {kinds.FOREIGN[kind]}")
    if kind in DECOMPRESSORS:
        with damage_errors("the compressed file"):
            return _open(decompressed(entry, kind, stack), stack, request, depth + 1)
    if kind in (kinds.ZIP, kinds.TAR):
        with damage_errors("the archive"):
            return _archive(entry, kind, stack, request, depth)
    encoding = None if kind else text_encoding(head)
    text = head.decode(encoding, "replace") if encoding else ""
    if ends_with(entry.name, COLLECTION) or (text.startswith("{") and '"core:streams"' in text):
        return open_collection(entry, stack, request)
    if text.startswith("{") and '"global"' in text and '"core:' in text:
        return open_sigmf(entry, stack, request)
    if described := described_by(entry, kind, text):
        return _open(described, stack, request, depth + 1)
    if kind in (kinds.NUMPY, kinds.MATLAB, kinds.HDF5):
        layout = _arrays(entry, kind, stack, request)
    elif encoding:
        layout = read_columns(file, head, encoding, request)
    else:
        layout = _in_place(entry, file, head, kind, stack, request)
    return with_surroundings(layout, entry, request)


def _archive(entry: Entry, kind: str, stack: ExitStack, request: Request, depth: int) -> Layout:
    file = seekable(entry, stack) if kind == kinds.ZIP else stack.enter_context(entry.open())
    members = members_of(file, kind, stack)
    if kind == kinds.ZIP and members and all(ends_with(key, ".npy") and "/" not in key for key in members):
        arrays = [npy_array(member, key[:-4], stack) for key, member in members.items()]
        layout = _numpy(arrays, request)
        for named in [*members.values(), entry] if len(members) == 1 else [entry]:
            layout = with_surroundings(layout, named, request)
        return layout
    member, request = choose_member(members, request)
    if ends_with(entry.name, ".coco"):  # URH's archive of floats, whose one member has a random name
        member = replace(member, name=entry.name[:-5] + ".complex")
    return with_surroundings(_open(member, stack, request, depth + 1), entry, request)


def _arrays(entry: Entry, kind: str, stack: ExitStack, request: Request) -> Layout:
    if kind == kinds.NUMPY:
        with damage_errors("its NumPy array"):
            return _numpy([npy_array(entry, "", stack)], request.without_array())
    if kind == kinds.MATLAB:
        with damage_errors("the MATLAB file", TypeError):
            return read_arrays(matlab_arrays(seekable(entry, stack)), request)
    from hw.recording.hdf5 import hdf5_arrays  # h5py takes a while to load.

    with damage_errors("the HDF5 file", KeyError, TypeError):
        return read_arrays(hdf5_arrays(entry, stack), request)


def _numpy(arrays: list[Array], request: Request) -> Layout:
    objects = {array.name for array in arrays if array.dtype.hasobject}
    rest = [array for array in arrays if array.name not in objects]
    if objects and (request.array in objects or not any(array.axes for array in rest)):
        raise InputError(PICKLED)
    return read_arrays(rest, request)


def _in_place(
    entry: Entry, file: IO[bytes], head: bytes, kind: str | None, stack: ExitStack, request: Request
) -> Layout:
    """Samples that lie in the file as they are, behind a header or not."""
    if kind == kinds.WAV:
        return read_wav(file, entry.size, request.without_array())
    request.without_array().channel_of(1)
    if kind == kinds.SDRANGEL:
        rate_hz, frequency_hz, _, bits, *_ = kinds.SDRIQ_HEADER.unpack_from(head)
        datatype = Datatype("i", 2) if bits == 16 else Datatype("i", 4, bits=24)
        return Layout(datatype, rate_hz, frequency_hz, (Segment(kinds.SDRIQ_HEADER.size),), file=file)
    headers = file
    if kind is None and (detached := entry.beside(entry.name + ".hdr")):
        headers = stack.enter_context(detached.open())
        kind = kinds.kind_of(headers.read(kinds.HEAD_BYTES))
    if kind == kinds.GNU_RADIO:
        with damage_errors("a header of GNU Radio's"):
            return read_gnuradio(headers, file, request)
    if request.datatype is None:
        _check_raw(entry, file, head)
    return Layout(file=file)


def _check_raw(entry: Entry, file: IO[bytes], head: bytes) -> None:
    """Refuse samples whose format only the user can settle, with the likely one if the values show it."""
    named = read_side_file(entry)[1].datatype or read_name(entry.name).datatype
    if not (head or named):
        raise InputError("it is empty; record or copy it again")
    for ending, promise in _PROMISES.items():
        if ends_with(entry.name, ending):
            raise InputError(f"it has no {promise}; if it holds raw samples, give --format and --rate")
    if ends_with(entry.name, DATA):
        raise InputError(f"its {META} file is missing; put that beside it, or give --format and --rate")
    if named is None or (named.kind != "f" and ends_with(entry.name, ".dat")):
        silent = head.count(0) > len(head) // 2
        if floats := float_format(file.read(32 * kinds.HEAD_BYTES) if silent else head):
            said = f"a .dat file is taken as {named}" if named else "nothing says how its samples are stored"
            size = f"{8 * floats.width}-bit floats"
            raise InputError(f"{said}, but the values look like {size}; give --format {floats}")
