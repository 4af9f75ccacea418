"""The thread that writes the settings' `export`. A real radio never waits for it."""

import threading
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from hw.errors import InputError
from hw.support.files import check_writable, file_errors
from transceiver.estimate import paths
from transceiver.export.table import CsvWriter
from transceiver.link.feeds import Feed
from transceiver.link.threads import Crew
from transceiver.settings import Settings

if TYPE_CHECKING:
    from transceiver.export.hdf5 import Hdf5Writer

BATCH_FRAMES, BATCH_S = 16, 0.2
"""Frames are written together, when so many have come or the first has waited so long."""
LAST_S = 2.0
"""How long a run that has been stopped, or goes by the clock, waits at its end for the export."""


class Exporter:
    """A bad name is refused at once, and the file is made only when the radios are ready."""

    def __init__(self, path: str, settings: Settings, overwrite: bool, feed: Feed) -> None:
        self._path, self._settings, self._overwrite, self._feed = Path(path), settings, overwrite, feed
        for name in ("send", "save", "channel"):
            if (other := getattr(settings, name)) and Path(other).resolve() == self._path.resolve():
                raise InputError(f"--export and --{name} both name {path}; give the export another name")
        check_writable(path, overwrite=overwrite)
        self._is_table = path.lower().endswith(".csv")
        self._thread: threading.Thread | None = None
        self._in_hand = 0
        """Frames that were taken from the feed and are not yet in the file."""
        self._lock = threading.Lock()

    def warm_up(self) -> None:
        if not self._is_table:
            paths.warm_up()

    def start(self, crew: Crew) -> None:
        """Returns when the file is there. An error in writing it ends the run."""
        ready = threading.Event()
        crew.on_halt(ready.set)
        job = (lambda: self._export(ready),)
        self._thread = threading.Thread(target=crew.guard, args=job, name="oddm-export", daemon=True)
        self._thread.start()
        ready.wait()

    def finish(self, stopping: threading.Event, paced: bool) -> None:
        """After the feed has ended. What is not written by the time this returns counts as missed."""
        while self._thread and self._thread.is_alive() and not (paced or stopping.is_set()):
            self._thread.join(BATCH_S)
        if self._thread:
            self._thread.join(LAST_S)
        with self._lock:
            self._feed.write_off(self._in_hand)
            self._in_hand = 0

    def _export(self, ready: threading.Event) -> None:
        with file_errors("write", self._path), closing(self._open()) as writer:
            ready.set()
            while self._feed.await_batch(BATCH_FRAMES, BATCH_S):
                with self._lock:
                    frames = self._feed.take(BATCH_FRAMES)
                    self._in_hand = len(frames)
                if frames:
                    writer.write(frames)
                self._in_hand = 0

    def _open(self) -> "CsvWriter | Hdf5Writer":
        if self._is_table:
            return CsvWriter(self._path, self._overwrite, self._settings.emulate)
        from transceiver.export.hdf5 import Hdf5Writer

        return Hdf5Writer(self._path, self._overwrite, self._settings)
