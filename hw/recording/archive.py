"""Compressed files and archives, read in place."""

import bz2
import gzip
import itertools
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import IO, Any

import hw.recording.kinds as kinds
from hw.errors import InputError
from hw.recording.entry import MAX_MEMBERS, Entry, listed
from hw.recording.layout import Request
from hw.recording.names import COLLECTION, DATA, META, ends_with, unpacked_name

DECOMPRESSORS: dict[str, Callable[..., Any]] = {
    kinds.GZIP: gzip.open,
    kinds.BZIP2: bz2.open,
    kinds.XZ: lzma.open,
}
MAX_HEADER_BYTES = 1 << 20
_LITTER = re.compile(r"(^|/)(\._|__MACOSX/|\.DS_Store$|Thumbs\.db$|README|LICEN[CS]E)", re.IGNORECASE)
_NOTES = (
    ".hdr",
    ".json",
    ".yaml",
    ".yml",
    ".xml",
    ".xslt",
    ".md",
    ".pdf",
    ".png",
    ".jpg",
    ".py",
    ".m",
    ".grc",
)


def decompressed(entry: Entry, kind: str, stack: ExitStack) -> Entry:
    def open_it() -> IO[bytes]:
        return DECOMPRESSORS[kind](stack.enter_context(entry.open()))

    return Entry(unpacked_name(entry.name), open_it, None, entry.beside)


def members_of(file: IO[bytes], kind: str, stack: ExitStack) -> dict[str, Entry]:
    """An archive's files, by their whole names."""
    members: dict[str, Entry] = {}

    def beside(folder: str, name: str) -> Entry | None:
        return next((entry for key, entry in members.items() if key.lower() == (folder + name).lower()), None)

    for key, size, open_it in (_zipped if kind == kinds.ZIP else _tarred)(file, stack):
        if not _LITTER.search(key):
            folder, slash, name = key.removeprefix("./").rpartition("/")
            members[folder + slash + name] = Entry(name, open_it, size, partial(beside, folder + slash))
    return members


def choose_member(members: dict[str, Entry], request: Request) -> tuple[Entry, Request]:
    """The recording in an archive, and what is left to ask of it. `a.mat/rx` names an array in a member."""
    if "[Content_Types].xml" in members:
        raise InputError("it is a spreadsheet or a document; save the samples as CSV")
    if any(key.endswith("data.pkl") for key in members):
        raise InputError("it holds a pickle, as PyTorch saves; save the samples with numpy.save")
    keys = _recordings(members)
    if wanted := request.array:
        for key in members:
            if wanted == key or wanted.startswith(key + "/"):
                return members[key], replace(request, array=wanted[len(key) + 1 :] or None)
        named = [key for key in keys if wanted in (members[key].name, members[key].name.rpartition(".")[0])]
        if len(named) == 1:
            return members[named[0]], replace(request, array=None)
    if not keys:
        raise InputError("the archive holds no recording; check that it is the right file")
    if len(keys) > 1:
        raise InputError(f"the archive holds {listed(keys)}; choose one with --input-array")
    return members[keys[0]], request


def _recordings(members: dict[str, Entry]) -> list[str]:
    """The members that are not just another's metadata or dataset."""
    for ending in (COLLECTION, META):
        if found := [key for key in members if ends_with(key, ending)]:
            return found
    keys = [key for key in members if not ends_with(key, *_NOTES)]
    stems = {key.rpartition(".")[0].lower() for key in keys if not ends_with(key, ".txt", DATA)}
    return [key for key in keys if not (ends_with(key, ".txt") and key[:-4].lower() in stems)]


def _zipped(file: IO[bytes], stack: ExitStack) -> Iterator[tuple[str, int, Callable[[], Any]]]:
    zipped = stack.enter_context(zipfile.ZipFile(file))
    for info in zipped.infolist()[:MAX_MEMBERS]:
        if info.flag_bits & 1:
            raise InputError("the archive has a password; unpack it first")
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Deflate64 is not in zipfile, which also unpacks bzip2 and LZMA with no bound on memory.
            raise InputError("the archive is compressed by another method than Deflate; unpack it first")
        if not info.filename.endswith("/"):
            yield info.filename, info.file_size, partial(zipped.open, info)


class _Listing:
    """A file for `tarfile`, which would take a header of any claimed size into memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self.seek, self.tell, self.seekable, self._read = file.seek, file.tell, file.seekable, file.read
        self.room: float = MAX_HEADER_BYTES + 2048 * MAX_MEMBERS

    def read(self, size: int) -> bytes:
        self.room -= abs(size)
        if self.room < 0 or size < 0:
            raise InputError("the archive's headers are damaged or over the limit of 3 MiB; unpack it first")
        return self._read(size)


def _tarred(file: IO[bytes], stack: ExitStack) -> Iterator[tuple[str, int, Callable[[], Any]]]:
    listing: Any = _Listing(file)
    tar = stack.enter_context(tarfile.open(fileobj=listing, mode="r:"))  # noqa: SIM115
    for info in itertools.islice(tar, MAX_MEMBERS):
        if info.isfile() and info.size >= 0:
            yield info.name, info.size, partial(tar.extractfile, info)
    listing.room = float("inf")
