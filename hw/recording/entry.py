"""A file on disk, in an archive or behind a compression, with the files that lie beside it."""

import errno
import lzma
import struct
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from hw.errors import InputError
from hw.support.text import quote

MAX_UNPACKED_BYTES = 1 << 30
"""For what cannot be streamed, and so is unpacked to the temporary folder or into memory."""
MAX_MEMBERS = 1000
"""Files in an archive, or variables in a file."""
_LISTED = 8
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    RuntimeError,  # a password, or an unknown compression
    ValueError,
    OverflowError,
    MemoryError,  # a header that claims an absurd size
    OSError,
)


@dataclass(frozen=True)
class Entry:
    name: str
    """Without its folder."""
    open: Callable[[], IO[bytes]]
    size: int | None
    """None where only unpacking all of it would tell."""
    beside: Callable[[str], "Entry | None"]
    """The file of that name in the same folder, in any letter case."""
    path: Path | None = None
    """Only for a file that lies on disk as it is."""

    def neighbour(self, *names: str) -> "Entry | None":
        return next(filter(None, map(self.beside, names)), None)


def on_disk(path: Path) -> Entry:
    size = path.stat().st_size
    return Entry(path.name, lambda: path.open("rb"), size, partial(in_folder, path.parent), path)


def in_folder(folder: Path, name: str) -> Entry | None:
    try:
        if (folder / name).is_file():
            return on_disk(folder / name)
        found = (path for path in folder.iterdir() if path.name.lower() == name.lower() and path.is_file())
        return next(map(on_disk, found), None)
    except OSError:  # a name that is too long, or a folder that may not be listed
        return None


def seekable(entry: Entry, stack: ExitStack) -> IO[bytes]:
    """The file, for a reader that jumps about in it. A packed one would be unpacked anew at each jump."""
    file = stack.enter_context(entry.open())
    if entry.path:
        return file
    check_unpacked(entry.size or 0)
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while chunk := file.read(1 << 20):
        check_unpacked(copy.tell() + len(chunk))
        copy.write(chunk)
    copy.seek(0)
    return copy


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"it cannot be read while packed, and is over the limit of {MAX_UNPACKED_BYTES >> 20} MiB "
            "for unpacking; unpack it first"
        )


@contextmanager
def damage_errors(what: str, *more: type[Exception]) -> Iterator[None]:
    """Turn what libraries raise over bad bytes into one message. The system's own errors pass."""
    signs: tuple[type[Exception], ...] = (*_DAMAGE, *more)
    try:
        yield
    except InputError:
        raise
    except signs as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # a seek to nowhere
            raise
        raise InputError(f"{what} is damaged or cut short; copy or save it again") from None


def listed(names: Iterable[str], notes: Iterable[str] = ()) -> str:
    """Names out of a file, each with its note, as they stand in a message."""
    shown, after = list(names), iter(notes)
    more = f" and {len(shown) - _LISTED} more" if len(shown) > _LISTED else ""
    return ", ".join(quote(name) + next(after, "") for name in shown[:_LISTED]) + more
