"""Writing samples as they come."""

import tempfile
import threading
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hw.errors import InputError
from hw.radio import Samples
from hw.recording.datatype import CF32, Datatype
from hw.recording.entry import MAX_UNPACKED_BYTES
from hw.recording.matlab import write_matlab
from hw.recording.metadata_writer import MetadataWriter
from hw.recording.names import (
    ARCHIVES,
    COMPRESSED,
    DATA,
    META,
    STANDARD_STREAM,
    ends_with,
    raw_datatype,
    sigmf_base,
)
from hw.recording.npy import npy_header
from hw.recording.pipes import Opener, PipeWriter, find_pipe
from hw.recording.wav import MAX_WRITTEN_BYTES, wav_header
from hw.support.files import AnyPath, atomic_write, check_writable, file_errors, write_text

# Names that promise a container we do not write, or that do not say which raw format is wanted.
_REFUSED = (
    *(*ARCHIVES, *COMPRESSED, ".zip", ".tar", ".npz", ".h5", ".hdf5", ".sdriq", ".csv", ".txt"),
    *(".raw", ".bin", ".iq"),
)
_CONTAINERS = {".npy": CF32, ".mat": CF32, ".wav": Datatype("i", 2)}
_MOST_BYTES = {".mat": MAX_UNPACKED_BYTES, ".wav": MAX_WRITTEN_BYTES}


class Output(NamedTuple):
    data: Path
    meta: Path | None = None
    datatype: Datatype = CF32
    pipe: Opener | None = None


def plan_output(path: AnyPath, overwrite: bool) -> Output:
    """The files that the name `path` asks for, once it is clear that they may be written."""
    with file_errors("write", path):
        if pipe := find_pipe(path, "tx"):
            if ends_with(Path(path), *_CONTAINERS):
                raise InputError(f"{path} is a pipe, which carries only raw samples; end its name in .cf32")
            return Output(Path(path), None, raw_datatype(Path(path)) or CF32, pipe)
    check_writable(path, overwrite=True)
    path = Path(path)
    if ends_with(path, *_REFUSED):
        raise InputError(
            f"cannot write {path} in that form; end the name in {META}, .npy, .mat, .wav, .cf32, .ci16, "
            ".ci8 or .cu8"
        )
    if datatype := _CONTAINERS.get(path.suffix.lower()) or raw_datatype(path):
        output = Output(path, None, datatype)
    else:
        # A half of the pair that the user named keeps its letter case.
        data, meta = (
            path if ends_with(path, end) else path.with_name(sigmf_base(path.name) + end)
            for end in (DATA, META)
        )
        output = Output(data, meta)
    for file in filter(None, (output.meta, output.data)):
        check_writable(file, overwrite=overwrite)
    return output


class RecordingWriter:
    """Writes SigMF `cf32_le`; NumPy, MATLAB, WAV or raw samples for their extensions; raw for a pipe or `-`.

    The metadata is on disk before the first sample, so the recording opens however the run ends.
    `flush` and `close` add the gaps and annotations. Only SigMF keeps those and `fields`. A MATLAB file
    has all of I before Q, so its samples wait in a temporary file until `flush` or `close`.
    """

    def __init__(
        self,
        path: AnyPath,
        *,
        sample_rate_hz: float,
        frequency_hz: float | None,
        fields: Mapping[str, Any],
        overwrite: bool = False,
    ) -> None:
        if not (0 < sample_rate_hz <= 1e12 and abs(frequency_hz or 0) <= 1e12):
            raise InputError(
                f"cannot record at {sample_rate_hz} S/s and {frequency_hz} Hz; give both in hertz"
            )
        data, meta, self._datatype, pipe = plan_output(path, overwrite)
        self._name = "standard output" if str(path) == STANDARD_STREAM else str(data)
        self._data = data
        self._ending, self._tuning = data.suffix.lower(), (sample_rate_hz, frequency_hz)
        self._bytes, self._saved_bytes = 0, -1
        self._closed = False
        self._stopped = threading.Event()
        self._lock = threading.RLock()
        self._pipe = PipeWriter(pipe) if pipe else None
        self._metadata = MetadataWriter(meta, sample_rate_hz, frequency_hz, fields) if meta else None
        with ExitStack() as stack:
            if self._metadata:
                stack.callback(self._metadata.close)
            if not pipe:
                self._file = stack.enter_context(self._create(data, overwrite))
                self._write_header()
            self._resources = stack.pop_all()

    def _create(self, data: Path, overwrite: bool) -> Any:
        # A new file, not the old one emptied, so that a program reading the old one is not cut off.
        write_text(data, "", overwrite=overwrite)
        with file_errors("write", data):
            try:
                if self._metadata:
                    self._metadata.save(0, overwrite=overwrite)
            except InputError:
                data.unlink()
                raise
            self._inode = data.stat().st_ino
            if self._ending == ".mat":
                return tempfile.TemporaryFile(buffering=0, dir=data.parent)
            return data.open("r+b", buffering=0)

    def _write_header(self) -> None:
        """Count the samples so far in it, so that the file is whole however the run ends."""
        header = b""
        if self._ending == ".npy":
            header = npy_header(self.samples_written)
        elif self._ending == ".wav":
            header = wav_header(self.samples_written, *self._tuning)
        self._start = len(header)
        if header:
            with file_errors("write", self._name):
                self._file.seek(0)
                self._file.write(header)
                self._file.seek(self._start + self._bytes)

    @property
    def samples_written(self) -> int:
        return self._bytes // self._datatype.sample_bytes

    def write(self, samples: Samples, gap: bool = False) -> None:
        """Append samples. `gap` says that some were lost before them."""
        rest = self._datatype.encode(samples).data
        with self._lock, file_errors("write", self._name):
            if self._closed:
                raise InputError(f"{self._name} has been closed; write before closing it")
            if gap and self._metadata and self._bytes:
                self._metadata.add_capture(self.samples_written)
            if not self._pipe:
                self._append(rest)
            elif not self._stopped.is_set():
                self._pipe.write(rest, self._stopped)
                self._bytes += len(rest)

    def _append(self, rest: memoryview) -> None:
        if self._bytes + len(rest) > (most := _MOST_BYTES.get(self._ending, 2**63)):
            raise InputError(
                f"{self._name} has reached the {most / 2**30:.0f} GiB of a {self._ending} file; "
                "write SigMF or .npy, which have no limit"
            )
        try:
            while rest:
                count = self._file.write(rest)
                self._bytes += count
                rest = rest[count:]
        except OSError:
            self._bytes -= self._bytes % self._datatype.sample_bytes
            with suppress(OSError):
                self._file.truncate(self._file.seek(self._start + self._bytes))
            raise
        finally:
            self._write_header()

    def stop(self) -> None:
        """Release a write that waits for a pipe, and send no more through it. A file is not affected."""
        self._stopped.set()

    def start(self) -> None:
        """Undo `stop`."""
        self._stopped.clear()

    def annotate(self, start: int, count: int, label: str) -> None:
        """Label `count` samples from index `start` of the recording. Any thread may, in any order."""
        if self._metadata:
            self._metadata.annotate(int(start), int(count), str(label))

    def flush(self) -> None:
        """Bring the metadata, or a MATLAB file, up to date."""
        if self._metadata or self._ending == ".mat":
            with suppress(OSError):
                if self._data.stat().st_ino != self._inode:  # What is there is no longer ours.
                    raise InputError(f"another run has replaced {self._name}; give each run its own name")
        if self._metadata:
            self._metadata.save(self.samples_written)
        elif self._ending == ".mat" and self._saved_bytes != self._bytes:
            self._save_matlab()

    def _save_matlab(self) -> None:
        with self._lock, atomic_write(self._data, overwrite=True) as file:
            count = self.samples_written
            samples = np.memmap(self._file, "<c8", "r", shape=count) if count else np.zeros(0, np.complex64)
            write_matlab(file, samples, *self._tuning)
            self._file.seek(self._bytes)
        self._inode, self._saved_bytes = self._data.stat().st_ino, count * CF32.sample_bytes

    def close(self) -> None:
        """Complete the recording. May be repeated."""
        self.stop()
        with self._lock, file_errors("write", self._name), self._resources:
            was_open, self._closed = not self._closed, True
            if self._pipe:
                self._pipe.close()
            elif was_open:
                self.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self.close()
        except InputError:
            if kind is None:  # otherwise the first error is the one to report
                raise
