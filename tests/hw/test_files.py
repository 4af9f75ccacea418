import errno
import os
import sys
from pathlib import Path

import pytest

from hw.errors import InputError
from hw.support.files import atomic_write, write_text


@pytest.fixture(params=["hard links", "no hard links"])
def path(request, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)
    return tmp_path / "a.txt"


def test_a_file_is_replaced_only_when_asked(path):
    write_text(path, "µ")
    with pytest.raises(InputError, match="--force"):
        write_text(path, "two")
    assert path.read_bytes() == b"\xc2\xb5"
    write_text(path, "two", overwrite=True)
    assert path.read_text() == "two"
    assert list(path.parent.iterdir()) == [path]


def test_a_file_that_appears_meanwhile_is_kept(path):
    with pytest.raises(InputError, match="--force"), atomic_write(path) as file:
        file.write(b"ours")
        path.write_text("theirs")
    assert path.read_text() == "theirs"


def test_a_failed_write_leaves_the_old_file_and_no_litter(path):
    path.write_text("old")
    with pytest.raises(InputError, match="free some space"), atomic_write(path, overwrite=True) as file:
        file.write(b"new")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_windows_is_given_time_to_let_go_of_a_file(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(errno.EACCES, "Access is denied")] * 2

    def busy_at_first(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(Path, "replace", busy_at_first)
        write_text(tmp_path / "a", "new", overwrite=True)
    assert (tmp_path / "a").read_text() == "new"


def test_folders(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        write_text(tmp_path, "", overwrite=True)
    with pytest.raises(InputError, match="no folder"):
        write_text(tmp_path / "missing" / "a", "")
