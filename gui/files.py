"""The commands that read and write files. Each asks for a name, and reports how it went."""

import os
import time
from collections.abc import Callable
from dataclasses import replace

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QWidget

from gui.dialogs import ask_to_open, ask_to_save
from gui.photograph import save_picture
from gui.runner import Record, Runner
from gui.status import title
from hw.errors import InputError
from hw.support.files import write_text
from transceiver.config import load_with_notes, save_settings
from transceiver.views.trend import Trend

SETTINGS = "Settings (*.toml)"


class Files(QObject):
    failed = pyqtSignal(object)
    noted = pyqtSignal(str)
    warned = pyqtSignal(list)

    def __init__(self, runner: Runner, trend: Trend, results: QWidget) -> None:
        super().__init__()
        self._runner, self._trend, self._results = runner, trend, results

    def load_settings(self) -> None:
        def load(path: str) -> None:
            settings, notes = load_with_notes(path)
            self._runner.change(replace(self._runner.setup, settings=settings), confirm=True)
            self.warned.emit(notes)

        ask_to_open(self._results, "Load settings", SETTINGS, self._reported(load, "Loaded"))

    def save_settings(self) -> None:
        self._save(
            "Save settings",
            SETTINGS,
            "oddm.toml",
            lambda path, overwrite: save_settings(self._runner.setup.settings, path, overwrite),
        )

    def export_measurements(self) -> None:
        def export(path: str, overwrite: bool) -> None:
            if not self._trend.intervals:
                raise InputError("nothing has been measured yet; press Start, and export afterwards")
            write_text(path, self._trend.as_csv(), overwrite=overwrite)

        self._save("Export measurements", "Tables (*.csv)", f"{_stamp()}.csv", export)

    def export_plots(self) -> None:
        self._save(
            "Export plots",
            "Pictures (*.png)",
            f"{_stamp()}.png",
            lambda path, overwrite: save_picture(self._results, path, overwrite, title(self._runner)),
        )

    def toggle_recording(self) -> None:
        runner, settings = self._runner, self._runner.setup.settings
        if runner.record:
            runner.set_record(None)
            return
        self._save(
            "Record the received samples",
            "SigMF recordings (*.sigmf-meta)",
            f"{_stamp()}_{settings.frequency_hz:.0f}Hz_{settings.sample_rate_hz:.0f}sps.sigmf-meta",
            lambda path, overwrite: runner.set_record(Record(path, overwrite)),
            done="Recording to",
        )

    def toggle_export(self) -> None:
        runner = self._runner
        if runner.export:
            runner.set_export(None)
            return
        self._save(
            "Export frames",
            "Figures and arrays (*.h5);;Figures only (*.csv)",
            f"{_stamp()}_frames.h5",
            lambda path, overwrite: runner.set_export(Record(path, overwrite)),
            done="" if runner.running else "The next run's frames go to",
        )

    def _save(
        self, title: str, kinds: str, name: str, write: Callable[[str, bool], None], done: str = "Saved"
    ) -> None:
        agreed = self._reported(lambda path: write(path, os.path.lexists(path)), done)
        ask_to_save(self._results, title, kinds, name, agreed)

    def _reported(self, job: Callable[[str], None], done: str) -> Callable[[str], None]:
        def run(path: str) -> None:
            try:
                job(path)
            except InputError as error:
                self.failed.emit(error)
            else:
                self.noted.emit(f"{done} {path}" if done else "")

        return run


def _stamp() -> str:
    return time.strftime("oddm_%Y%m%d_%H%M%S")
