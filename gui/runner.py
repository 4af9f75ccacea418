"""Keeps a link in step with the controls. Nothing here waits: `poll` moves things on."""

from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal

from gui.background import in_background
from gui.replay import Playback, discard
from gui.setup import Setup
from hw.errors import InputError
from hw.recording.writer import plan_output
from hw.support.files import check_writable
from transceiver.link.link import Link
from transceiver.link.recordings import recorded_settings
from transceiver.link.summary import Snapshot
from transceiver.settings import Settings


@dataclass(frozen=True)
class Record:
    path: str
    overwrite: bool = False


class Runner(QObject):
    """Only `start` ever opens a real radio that is not open already, or begins on a file."""

    changed = pyqtSignal()
    launched = pyqtSignal()
    recounted = pyqtSignal()
    ended = pyqtSignal()
    """A run has ended, or could not begin, and no other is about to take its place."""
    failed = pyqtSignal(object)
    noted = pyqtSignal(str)

    def __init__(self, setup: Setup, record: Record | None = None) -> None:
        super().__init__()
        self.export: Record | None = None
        """Where the frames go. Like a recording, it lasts for one run, so `setup` never holds it."""
        self.setup = self.applied = self._without_export(setup)
        """What the link runs with. It trails `setup` while a change is on its way."""
        self.record = record
        self.replaceable: str | None = None
        """A name under which one received file may replace another."""
        self.running = False
        self.count = 0
        """Goes up with each new BER count."""
        self.snapshot: Snapshot | None = None
        self._link: Link | None = None
        self._recording: Record | None = None
        self._exporting: Record | None = None
        self._launch_due = False
        self._opening: Future[Playback] | None = None
        self._update: tuple[Setup, Future[None]] | None = None

    @property
    def settled(self) -> bool:
        """Whether the link has taken every change, or has closed its radios after a stop."""
        if not self.running:
            return self._link is None
        return not self._launch_due and self._update is None and self.applied == self.setup

    def start(self) -> None:
        if not self.running:
            self._restart()

    def stop(self) -> None:
        self._wind_down(running=False)

    def join(self, timeout_s: float) -> None:
        """Wait for the radios to close. This is for when the window has gone."""
        if self._link:
            self._link.join(timeout_s)
            self.poll()

    def reset(self) -> None:
        if self._link and self.running:
            self._link.reset()
            self._recount()

    def change(self, setup: Setup, *, confirm: bool = False) -> None:
        """With `confirm`, even the real radios and the files in use wait for Start again."""
        if setup.settings.export:
            self.stop()
        old, setup = self.setup, self._without_export(setup)
        self.setup = setup
        if setup.role == "tx":
            self.record = self.export = None
        if self.running and setup != old:
            unconfirmed = setup.real_radios and (confirm or setup.real_radios != old.real_radios)
            new_files = setup.files and (confirm or setup.files != old.files)
            if unconfirmed or new_files or (setup.mode == "replay" and not setup.replay.path):
                self.stop()
            elif self._launch_due or self._needs_restart(old):
                self._restart()
        self.changed.emit()

    def set_record(self, record: Record | None) -> None:
        """A recording spans one run, so a running link restarts to begin or end one."""
        if record:
            plan_output(record.path, record.overwrite)
        self.record = record
        if self.running:
            self._restart()
        self.changed.emit()

    def set_export(self, export: Record | None) -> None:
        """An export spans one run too."""
        if export:
            self.setup.with_settings(export=export.path)  # It refuses a name that says no format.
            check_writable(export.path, overwrite=export.overwrite)
        self.export = export
        if self.running:
            self._restart()
        self.changed.emit()

    def poll(self) -> Snapshot | None:
        """The link's latest snapshot, if there is a link. Its last is given once."""
        if self._link is None and self._launch_due:
            self._launch()
        link = self._link
        if link is None:
            return None
        if self.running and not self._launch_due:
            self._send_update(link)
        snapshot = self.snapshot = link.snapshot()
        if snapshot.state in ("finished", "failed"):
            self._retire(snapshot)
        return snapshot

    def _without_export(self, setup: Setup) -> Setup:
        if not setup.settings.export:
            return setup
        self.export = Record(setup.settings.export)
        return setup.with_settings(export=None)

    @property
    def _run_settings(self) -> Settings:
        return self.setup.run_settings.replace(export=self.export and self.export.path)

    def _needs_restart(self, old: Setup) -> bool:
        return (old.mode, old.replay) != (self.setup.mode, self.setup.replay) or bool(
            self._link and self._link.needs_restart(self._run_settings)
        )

    def _restart(self) -> None:
        self._wind_down(running=True)

    def _wind_down(self, running: bool) -> None:
        self.running = self._launch_due = running
        if self._link:
            self._link.stop()
        if self._opening:
            discard(self._opening)
        self._opening = self._update = None
        self.changed.emit()

    def _launch(self) -> None:
        playback = None
        if self.setup.mode == "replay":
            self._opening = self._opening or in_background(partial(Playback, self.setup.replay))
            if not self._opening.done():
                return
        try:
            if self._opening:
                playback = self._opening.result()
                self.setup = self.setup.with_settings(**recorded_settings(playback))
            record = self.record
            link = Link(
                self._run_settings,
                self.setup.role,
                radio=playback,
                record=record.path if record else None,
                overwrite=self._may_overwrite(),
            )
        except Exception as error:
            self.stop()
            self.failed.emit(error)
            self.ended.emit()
            return
        self._link, self.applied = link.start(), self.setup
        self._recording, self._exporting = record, self.export
        self._launch_due, self._opening, self.snapshot = False, None, link.snapshot()
        self.launched.emit()
        self._recount()
        self.changed.emit()

    def _may_overwrite(self) -> bool:
        """A link has one permission for its recording, export and saved file; none may use another's."""
        save, record, export = self.setup.files.get("save"), self.record, self.export
        replaces = save is not None and save == self.replaceable
        if not (replaces or any(output and output.overwrite for output in (record, export))):
            return False
        if record:
            plan_output(record.path, record.overwrite)
        if export:
            check_writable(export.path, overwrite=export.overwrite)
        if save and not Path(save).is_dir():
            check_writable(save, overwrite=replaces)
        return True

    def _send_update(self, link: Link) -> None:
        """One change is under way at a time, so a dragged slider never builds a backlog."""
        if self._update:
            sent, outcome = self._update
            if not outcome.done():
                return
            self._update = None
            error = None if outcome.cancelled() else outcome.exception()
            if isinstance(error, InputError):
                self.setup = replace(self.setup, settings=self.applied.settings)
                self.failed.emit(error)
                self.changed.emit()
            elif error is None:
                self.applied = sent
                self._recount()
        if self.setup != self.applied:
            self._update = self.setup, link.update(self._run_settings)

    def _retire(self, last: Snapshot) -> None:
        self._link = self._update = None
        recording, self._recording = self._recording, None
        if last.summary.file_complete:
            self.replaceable = None
        began = bool(last.summary.wall_s)
        if recording and began:
            self.record = None if self.record is recording else self.record
            if not last.error:
                self.noted.emit(f"The recording has ended: {recording.path}")
        exported, self._exporting = self._exporting, None
        if exported and began:
            self.export = None if self.export is exported else self.export
            if not last.error:
                self.noted.emit(f"The export has ended: {exported.path}")
        if last.error:
            self._launch_due = False
            self.failed.emit(last.error)
        self.running = self._launch_due
        self.changed.emit()
        if not self.running:
            self.ended.emit()

    def _recount(self) -> None:
        self.count += 1
        self.recounted.emit()
