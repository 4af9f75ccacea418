"""SigMF archives, tar or zip, read in place: nothing is unpacked to disk."""

import itertools
import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

from hw.errors import InputError
from hw.recording.metadata import Metadata
from hw.recording.names import DATA, META, ends_with

_MAX_MEMBERS = 1000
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
)


class _Member(NamedTuple):
    size: int
    open: Callable[[], Any]


@contextmanager
def archive_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("it is not a whole SigMF archive; copy it again, or unpack what it holds") from None


def open_archive(file: IO[bytes], stack: ExitStack) -> tuple[Metadata, IO[bytes], int]:
    """The metadata, the dataset and the dataset's size of the one recording in `file`."""
    with archive_errors():
        members = dict(itertools.islice(_members(file, stack), _MAX_MEMBERS))
        # macOS adds a "._" twin of each file.
        metas = [name for name in members if ends_with(name, META) and "/._" not in "/" + name]
        if len(metas) != 1:
            raise InputError(f"the archive holds {len(metas)} recordings; unpack it and name one {META} file")
        meta = members[metas[0]]
        metadata = Metadata(stack.enter_context(meta.open()), meta.size)
        folder, slash, _ = metas[0].rpartition("/")
        name = folder + slash + metadata.dataset if metadata.dataset else metas[0][: -len(META)] + DATA
        data = next((member for key, member in members.items() if key.lower() == name.lower()), None)
        if data is None:
            raise InputError(f"the archive has metadata but no samples; pack it again with its {DATA} file")
        return metadata, stack.enter_context(data.open()), data.size


def _members(file: IO[bytes], stack: ExitStack) -> Iterator[tuple[str, _Member]]:
    is_zip = file.read(4) == b"PK\3\4"
    file.seek(0)
    if is_zip:
        zipped = stack.enter_context(zipfile.ZipFile(file))
        for info in zipped.infolist():
            yield info.filename, _Member(info.file_size, partial(zipped.open, info))
    else:
        tar = stack.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
        for entry in itertools.islice(tar, _MAX_MEMBERS):
            if entry.isfile() and entry.size >= 0:
                yield entry.name, _Member(entry.size, partial(tar.extractfile, entry))
