"""The SigMF metadata of a recording that is being written."""

import json
import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from hw.errors import InputError
from hw.recording.metadata import EXTENSION, MAX_METADATA_BYTES, MAX_SECTION_BYTES, SINCE_VERSION_2, VERSION
from hw.support.files import atomic_write

_SIGMF_VERSION = "1.2.0"

# Entries past these sizes are left out, so that the reader's limits never refuse our own recording.
_BUDGETS = {"captures": MAX_SECTION_BYTES // 2, "annotations": MAX_METADATA_BYTES - 2 * MAX_SECTION_BYTES}


class MetadataWriter:
    """Collects captures and annotations from any thread, in any order.

    They wait in a temporary SQLite database, which sorts them as SigMF requires and spills to disk.
    """

    def __init__(
        self, path: Path, sample_rate_hz: float, frequency_hz: float | None, fields: Mapping[str, Any]
    ):
        self._path = path
        self._tuning = {} if frequency_hz is None else {"core:frequency": float(frequency_hz)}
        self._global = _global_section(sample_rate_hz, fields)
        self._room = dict(_BUDGETS)
        self._lock = threading.Lock()
        self._closed = False
        self._saved_samples: int | None = None
        self._entries = sqlite3.connect("", check_same_thread=False)
        self._entries.execute("CREATE TABLE entries (section, start, count, json)")
        self.add_capture(0)

    def add_capture(self, start: int) -> None:
        """Begin a capture. Any but the first follows a gap, of a length that no radio tells us."""
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        gap = {f"{EXTENSION}:gap": True} if start else {}
        self._add("captures", start, None, {**self._tuning, "core:datetime": now, **gap})

    def annotate(self, start: int, count: int, label: str) -> None:
        if count > 0 and start + count > 0:
            self._add("annotations", max(start, 0), count + min(start, 0), {"core:label": label})

    def save(self, samples: int, *, overwrite: bool = True) -> None:
        """Write the file for a dataset of `samples`, cutting annotations to fit it."""
        with self._lock, self._errors():
            if self._closed or self._saved_samples == samples:
                return
            with atomic_write(self._path, overwrite=overwrite) as file:
                file.write(f'{{\n"global": {self._global}'.encode())
                for section in _BUDGETS:
                    self._write_section(file, section, samples)
                file.write(b"\n}\n")
            self._saved_samples = samples

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._entries.close()

    def _add(self, section: str, start: int, count: int | None, rest: Mapping[str, Any]) -> None:
        text = json.dumps(rest)[1:]
        with self._lock, self._errors():
            self._room[section] -= len(_entry(start, count, text)) + 2
            if self._room[section] >= 0 and not self._closed:
                self._entries.execute(
                    "INSERT INTO entries VALUES (?, ?, ?, ?)", (section, start, count, text)
                )
                self._saved_samples = None

    def _write_section(self, file: IO[bytes], section: str, samples: int) -> None:
        rows = self._entries.execute(
            "SELECT start, min(count, :samples - start), json FROM entries "
            "WHERE section = :section AND (start < :samples OR count IS NULL AND start = 0) ORDER BY start",
            {"section": section, "samples": samples},
        )
        file.write(f',\n"{section}": ['.encode())
        for index, row in enumerate(rows):
            file.write(f"{',' if index else ''}\n{_entry(*row)}".encode())
        file.write(b"\n]")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise InputError(
                f"cannot keep the annotations of {self._path}: {error}; free space in the temporary folder"
            ) from error


def _entry(start: int, count: int | None, rest: str) -> str:
    length = "" if count is None else f'"core:sample_count": {count}, '
    return f'  {{"core:sample_start": {start}, {length}{rest}'


def _global_section(sample_rate_hz: float, fields: Mapping[str, Any]) -> str:
    version = VERSION if SINCE_VERSION_2 & fields.keys() else 1
    section = {
        "core:datatype": "cf32_le",
        "core:sample_rate": float(sample_rate_hz),
        "core:version": _SIGMF_VERSION,
        "core:recorder": EXTENSION,
        "core:extensions": [{"name": EXTENSION, "version": f"{version}.0.0", "optional": True}],
        **{f"{EXTENSION}:{key}": value for key, value in {**fields, "version": version}.items()},
    }
    try:
        return json.dumps(section, indent=2, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"a recording's fields must be JSON ({error}); use text and finite numbers"
        ) from None
