"""Writing files so that nothing is lost: whole or not at all, and never over another unasked."""

import errno
import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from hw.errors import InputError
from hw.support.messages import Advice

AnyPath: TypeAlias = str | os.PathLike[str]

_WINDOWS_TRIES, _WINDOWS_PAUSE_S = 20, 0.05
_REMEDIES = {
    errno.ENOSPC: "free some space or choose another disk",
    errno.EDQUOT: "free some of your quota or choose another disk",
    errno.EFBIG: "choose a disk that takes larger files",
    errno.EACCES: "check its permissions and that no program has it open, or choose another place",
    errno.EROFS: "choose another place",
    errno.EISDIR: "name a file",
    errno.EPIPE: "the program that was reading it has ended",
}


@contextmanager
def file_errors(verb: str, path: AnyPath) -> Iterator[None]:
    """Turn the system's errors into `InputError("cannot VERB PATH: cause; remedy")`."""
    if "\0" in str(path):
        raise InputError(f"cannot {verb} {str(path)!r}: it is not a file name; check the name")
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        if error.errno == errno.EEXIST:
            raise name_taken(f"cannot {verb} {path}: {cause}") from error
        remedy = _REMEDIES.get(error.errno or 0, "check the name and its folder")
        raise InputError(f"cannot {verb} {path}: {cause}; {remedy}") from error


def name_taken(cause: str) -> InputError:
    advice = f"{cause}; choose another name"
    return InputError(Advice(f"{advice}, or add --force to replace it", in_window=advice))


def check_writable(path: AnyPath, *, overwrite: bool = False) -> None:
    """Refuse, before any work is done, a name that `atomic_write` would refuse."""
    target = Path(path)
    with file_errors("write", path):
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is a folder or a device; name an ordinary file")
        if os.path.lexists(target) and not overwrite:
            raise name_taken(f"{path} already exists")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}; create it first")


def check_folder(folder: Path) -> None:
    """Raise `OSError` unless a file can be made there. On Windows, `tempfile` would try without end."""
    draft = _draft_in(folder)
    draft.touch(exist_ok=False)
    draft.unlink()


def _draft_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.part"


@contextmanager
def atomic_write(path: AnyPath, *, overwrite: bool = False) -> Iterator[BinaryIO]:
    """A binary file that appears at `path`, complete, when the block ends without an error."""
    check_writable(path, overwrite=overwrite)
    target = Path(os.path.realpath(path))
    draft = _draft_in(target.parent)
    with file_errors("write", path):
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if overwrite:
                _replace(draft, target)
            else:
                _publish_new(draft, target)
        finally:
            with suppress(OSError):
                draft.unlink()


def write_text(path: AnyPath, text: str, *, overwrite: bool = False) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(text.encode())


def _publish_new(draft: Path, target: Path) -> None:
    """Give `draft` the name `target`, unless another program has taken that name meanwhile."""
    try:
        os.link(draft, target)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network disks have no hard links
        target.touch(exist_ok=False)
        _replace(draft, target)


def _replace(draft: Path, target: Path) -> None:
    """Windows replaces no file that is open, and virus scanners open each new one for a moment."""
    for _ in range(_WINDOWS_TRIES if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(_WINDOWS_PAUSE_S)
    draft.replace(target)
