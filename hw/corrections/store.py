"""Where calibrations are kept: one file for each radio, in the user's configuration folder."""

import hashlib
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from hw.corrections.document import format_calibration, parse_calibration
from hw.corrections.values import Calibration, Corrections, Entry
from hw.errors import InputError
from hw.radio import RadioInfo, Tuning
from hw.support.files import file_errors, write_text
from hw.support.folders import config_folder
from hw.support.text import read_text

_LOCK_WAIT_S = 20.0


def calibration_folder() -> Path:
    return config_folder() / "calibration"


def radio_name(info: RadioInfo) -> str:
    """The make and serial number under which a calibration is stored."""
    return f"{info.make} {info.serial or 'with no serial number'}" + f" ({info.variant})" * bool(info.variant)


def calibration_path(info: RadioInfo) -> Path:
    """The radio's file. A name that is not plain on every file system is made so, and gets a digest."""
    parts = (info.make, info.serial, *filter(None, [info.variant]))
    name = "-".join(parts)
    if not all(re.fullmatch("[a-z0-9]{1,48}", part) for part in parts):
        digest = hashlib.sha256(ascii(parts).encode()).hexdigest()[:10]
        name = f"{'-'.join(re.findall('[a-z0-9]+', name.lower()))[:60] or 'radio'}_{digest}"
    return calibration_folder() / f"{name}.toml"


def load_calibration(info: RadioInfo) -> Calibration:
    """What is stored of a radio, which may be nothing."""
    path = calibration_path(info)
    if not os.path.lexists(path):
        return Calibration()
    text = read_text(path)
    try:
        return parse_calibration(text)
    except InputError as error:
        raise InputError(f"{path}: {error}, or delete the file and calibrate again") from None


def check_storable(info: RadioInfo) -> None:
    """Refuse, before anything is measured, a folder or file that could not take the result."""
    with _locked():
        load_calibration(info)


def store_corrections(info: RadioInfo, tuning: Tuning, corrections: Corrections) -> Path:
    """Replace the groups that `corrections` has at this tuning, and keep all the others."""
    made = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    path = calibration_path(info)
    with _locked():
        entry = Entry(tuning.frequency_hz, tuning.sample_rate_hz, corrections, made)
        text = format_calibration(load_calibration(info).updated(entry), info.make, info.serial)
        parse_calibration(text)  # Never replace a good file by one that cannot be read.
        write_text(path, text, overwrite=True)
    return path


@contextmanager
def _locked() -> Iterator[None]:
    """One writer at a time. The system frees the lock when its holder ends, however it ends."""
    folder = calibration_folder()
    try:
        with file_errors("write to", folder):
            folder.mkdir(parents=True, exist_ok=True)
            file = (folder / ".lock").open("ab")
    except InputError as error:
        cause = str(error).rpartition(";")[0]
        raise InputError(f"{cause}; set ODDM_CONFIG_DIR to a folder that you can write to") from None
    with file:
        deadline = time.monotonic() + _LOCK_WAIT_S
        while not _try_lock(file.fileno()):
            if time.monotonic() > deadline:
                raise InputError(f"cannot lock {folder}; end the other calibration that holds it")
            time.sleep(0.01)
        yield


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
