"""A recording, played as the receive side of a radio."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from hw.errors import InputError
from hw.radio import Block, RadioInfo, Samples, Tuning
from hw.recording.archive import archive_errors
from hw.recording.base import FileRadio
from hw.recording.container import open_container
from hw.recording.datatype import FORMAT_REMEDY, Bytes, Datatype, parse_datatype
from hw.recording.layout import Layout
from hw.recording.names import STANDARD_STREAM, read_name
from hw.recording.pipes import PipeReader, find_pipe
from hw.recording.sources import file_blocks
from hw.support.files import AnyPath, file_errors
from hw.support.quantity import format_frequency, parse_frequency

_MIN_RATE_HZ, _MAX_HZ = 1e3, 1e12


class Recording(FileRadio):
    """SigMF, WAV or raw samples at `path`, or raw samples on standard input when that is `-`.

    `format` and `rate_hz` supply what the file does not say, and win over what it does. A file is
    read as fast as it is asked for, and from its beginning again after `stop` and `start`.
    """

    sample_rate_hz: float
    frequency_hz: float | None
    """None if the recording does not say."""
    fields: dict[str, Any]
    """The `fields` that a `RecordingWriter` was given. Empty for other programs' recordings."""

    def __init__(
        self, path: AnyPath, *, format: str | None = None, rate_hz: float | None = None, swap_iq: bool = False
    ) -> None:
        self._name = "standard input" if str(path) == STANDARD_STREAM else str(path)
        self._swap_iq = swap_iq
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        self._closed = False
        datatype = None if format is None else parse_datatype(format)
        rate_hz = None if rate_hz is None else _checked_rate(parse_frequency(rate_hz))
        with self._errors(), ExitStack() as stack:
            self._play = self._open(path, stack, datatype, rate_hz)
            self._resources = stack.pop_all()
        self._blocks = self._play()

    def _open(
        self, path: AnyPath, stack: ExitStack, datatype: Datatype | None, rate_hz: float | None
    ) -> Callable[[], Iterator[tuple[Bytes, bool]]]:
        named = Path(path)
        if (open_stream := find_pipe(path, "rx")) is None:
            file, layout = open_container(named, stack, datatype, rate_hz)
            self._adopt(layout, datatype, rate_hz)
            return partial(file_blocks, file, layout.segments, self._datatype.sample_bytes)
        self._adopt(read_name(named), datatype, rate_hz)
        pipe = PipeReader(open_stream, self._datatype.sample_bytes)
        stack.callback(pipe.close)
        return partial(pipe.blocks, self._stopped)

    def _adopt(self, layout: Layout, datatype: Datatype | None, rate_hz: float | None) -> None:
        datatype, rate_hz = datatype or layout.datatype, rate_hz or layout.sample_rate_hz
        if datatype is None:
            also = "" if rate_hz else ", and the sample rate with --rate"
            raise InputError(f"nothing says how its samples are stored; {FORMAT_REMEDY}{also}")
        if not rate_hz:
            raise InputError("nothing says what its sample rate is; give it, such as --rate 2.56M")
        self._datatype = datatype
        self.sample_rate_hz = _checked_rate(float(rate_hz))
        self.frequency_hz = layout.frequency_hz if 0 < (layout.frequency_hz or 0) <= _MAX_HZ else None
        self.fields = dict(layout.fields)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        with file_errors("read", self._name):
            try:
                yield
            except InputError as error:
                raise InputError(f"{self._name}: {error}") from None

    @property
    def info(self) -> RadioInfo:
        return RadioInfo("recording", "", self._name, can_transmit=False, full_duplex=False, paced=False)

    def configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        """Return the recording's own rate, and its frequency if it has one. The caller resamples."""
        if tx is not None:
            raise self._cannot_send()
        if rx is None:
            return None, None
        return None, Tuning(
            self.sample_rate_hz, self.frequency_hz or rx.frequency_hz, self.sample_rate_hz, 0.0
        )

    def start(self) -> None:
        if self._closed:
            raise InputError(f"{self._name} has been closed; open it again")
        if self._stopped.is_set():
            with self._lock:
                self._blocks, self.overflows = self._play(), 0
                self._stopped.clear()

    def read(self) -> Block | None:
        """The next block. Each gap counts as an overflow, and samples that are not finite are passed on."""
        with self._lock, self._errors(), archive_errors():
            item = None if self._stopped.is_set() else next(self._blocks, None)
        if item is None:
            return None
        raw, gap = item
        self.overflows += gap
        return Block(self._datatype.decode(raw, self._swap_iq), gap)

    def write(self, samples: Samples) -> None:
        raise self._cannot_send()

    def finish(self) -> None:
        """There is nothing to send."""

    def stop(self) -> None:
        self._stopped.set()

    def close(self) -> None:
        self._closed = True
        self.stop()
        with self._lock, suppress(OSError):
            self._resources.close()

    def _cannot_send(self) -> InputError:
        return InputError(f"{self._name} is a recording and cannot transmit; send with a radio, or use --out")


def _checked_rate(rate_hz: float) -> float:
    if not _MIN_RATE_HZ <= rate_hz <= _MAX_HZ:
        raise InputError(
            f"{format_frequency(rate_hz)} is no radio's sample rate; give the true one, such as --rate 2.56M"
        )
    return rate_hz
