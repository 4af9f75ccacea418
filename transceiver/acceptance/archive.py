"""A report as one zip file, to attach to a bug report."""

import itertools
import json
import os
import tempfile
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path

from hw.errors import InputError
from hw.support.files import atomic_write, check_folder, check_writable, file_errors
from hw.support.text import quote
from transceiver.acceptance.clip import Clip
from transceiver.settings import Settings


def free_name() -> str:
    """Of the date and time, and a number if the test of another radio has just taken that."""
    stem = time.strftime("oddm-report-%Y%m%d-%H%M%S")
    names = (f"{stem}{f'-{number}' * (number > 1)}.zip" for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def check_name(path: str, overwrite: bool) -> None:
    """Refuse, before the test, a name that could not be written after it."""
    if not path.casefold().endswith(".zip"):
        raise InputError(f"the report is a zip file, and {quote(path)} is not named so; end --out in .zip")
    check_writable(path, overwrite=overwrite)
    with file_errors("write", path):
        check_folder(Path(path).parent)


def save(
    path: str, report: Mapping[str, object], text: str, clip: Clip | None, settings: Settings, overwrite: bool
) -> None:
    with (
        atomic_write(path, overwrite=overwrite) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
        tempfile.TemporaryDirectory(prefix="oddm-") as name,
    ):
        folder = Path(name)
        (folder / "report.json").write_text(json.dumps(report, indent=2, allow_nan=False) + "\n", "utf-8")
        (folder / "report.txt").write_text(text + "\n", "utf-8", "backslashreplace")
        if clip:
            clip.write(folder / "recording.sigmf-meta", settings)
        for member in sorted(folder.iterdir()):
            archive.write(member, member.name)
