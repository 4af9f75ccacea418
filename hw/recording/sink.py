"""A recording, written as the transmit side of a radio."""

import dataclasses
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from hw.errors import InputError
from hw.radio import Block, RadioInfo, Samples, Tuning
from hw.recording.base import FileRadio
from hw.recording.writer import RecordingWriter, plan_output
from hw.support.files import AnyPath


class RecordingSink(FileRadio):
    """Takes samples as fast as they come and gives them to a `RecordingWriter`.

    A name that cannot be written is refused at once, but no file is touched before `start`.
    """

    def __init__(self, path: AnyPath, fields: Mapping[str, Any], overwrite: bool = False) -> None:
        plan_output(path, overwrite)
        self._path, self._fields, self._overwrite = path, dict(fields), overwrite
        self._tuning: Tuning | None = None
        self._writer: RecordingWriter | None = None
        self._stopped = False

    @property
    def info(self) -> RadioInfo:
        return RadioInfo("recording", "", str(self._path), can_receive=False, full_duplex=False, paced=False)

    def configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        if rx is not None:
            raise InputError(
                f"{self._path} is being written and cannot receive; read it afterwards with --in"
            )
        tuning = None if tx is None else dataclasses.replace(tx, gain_db=0.0)
        if self._writer is not None and tuning != self._tuning:
            raise InputError(
                f"{self._path} has been begun at another rate or frequency; write a new recording"
            )
        self._tuning = tuning
        return tuning, None

    def start(self) -> None:
        self._open().start()
        self._stopped = False

    def write(self, samples: Samples) -> None:
        if not self._stopped:
            self._open().write(samples)

    def annotate(self, start: int, count: int, label: str) -> None:
        """Label `count` samples from the `start`-th that was written."""
        self._open().annotate(start, count, label)

    def finish(self) -> None:
        """Write the annotations. `close` does too, but cannot report a failure."""
        if self._writer is not None:
            self._writer.flush()

    def read(self) -> Block | None:
        return None

    def stop(self) -> None:
        self._stopped = True
        if self._writer is not None:
            self._writer.stop()

    def close(self) -> None:
        self.stop()
        if self._writer is not None:
            with suppress(InputError):
                self._writer.close()

    def _open(self) -> RecordingWriter:
        if self._writer is None:
            if self._tuning is None:
                raise InputError(f"{self._path} has no sample rate yet; call configure first")
            self._writer = RecordingWriter(
                self._path,
                sample_rate_hz=self._tuning.sample_rate_hz,
                frequency_hz=self._tuning.frequency_hz,
                fields=self._fields,
                overwrite=self._overwrite,
            )
        return self._writer
