"""A recording, played as the receive side of a radio."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from hw.errors import InputError
from hw.radio import Block, RadioInfo, Samples, Tuning
from hw.recording.base import FileRadio
from hw.recording.container import open_container
from hw.recording.datatype import FORMAT_REMEDY, Bytes, parse_datatype
from hw.recording.entry import damage_errors
from hw.recording.layout import Layout, Request
from hw.recording.names import STANDARD_STREAM, read_name
from hw.recording.pipes import PipeReader, find_pipe
from hw.recording.raw import full_scale, likely_readings, other_sign
from hw.recording.sources import layout_blocks
from hw.recording.surroundings import fill_in
from hw.support.files import AnyPath, file_errors
from hw.support.quantity import format_frequency, parse_frequency
from hw.support.text import quote

_MIN_RATE_HZ, _MAX_HZ = 1e3, 1e12
_BLOCKS_TRIED = 32
"""Of 2 MiB each."""


class Recording(FileRadio):
    """The samples in the file at `path`, or raw samples on standard input when that is `-`.

    `format` and `rate_hz` supply what the file does not say, and win over what it does. `input_channel`
    and `input_array` choose where it holds several. A file is read as fast as it is asked for, and from its
    beginning again after `stop` and `start`.
    """

    sample_rate_hz: float
    frequency_hz: float | None
    """None if the recording does not say."""
    fields: dict[str, Any]
    """The `fields` that a `RecordingWriter` was given. Empty for other programs' recordings."""
    full_scale = 1.0
    """Where the samples so far would have clipped. It is more for floats in a converter's counts."""

    def __init__(
        self,
        path: AnyPath,
        *,
        format: str | None = None,
        rate_hz: float | None = None,
        swap_iq: bool = False,
        input_channel: int | None = None,
        input_array: str | None = None,
    ) -> None:
        self._name = "standard input" if str(path) == STANDARD_STREAM else str(path)
        self._path, self._swap_iq = Path(path), swap_iq
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        self._closed = False
        self._doubts: list[str] | None = None
        self._pipe: PipeReader | None = None
        if input_channel is not None and not (isinstance(input_channel, Integral) and input_channel >= 0):
            raise InputError(f"{quote(input_channel)} is no channel; give --input-channel a number from 0")
        self._request = Request(
            None if format is None else parse_datatype(format),
            None if rate_hz is None else _checked_rate(parse_frequency(rate_hz)),
            input_channel,
            None if input_array is None else str(input_array),
        )
        with self._errors(), ExitStack() as stack:
            self._play = self._open(path, stack, self._request)
            self._resources = stack.pop_all()
        self._blocks = self._play()

    def _open(
        self, path: AnyPath, stack: ExitStack, request: Request
    ) -> Callable[[], Iterator[tuple[Bytes, bool]]]:
        if (open_stream := find_pipe(path, "rx")) is None:
            self._adopt(open_container(self._path, stack, request), request)
            return partial(layout_blocks, self._layout, self._datatype.sample_bytes)
        request.without_array().channel_of(1)
        self._adopt(fill_in(Layout(), read_name(self._path), "the name", request), request)
        self._pipe = PipeReader(open_stream, self._datatype.sample_bytes)
        stack.callback(self._pipe.close)
        return partial(self._pipe.blocks, self._stopped)

    def _adopt(self, layout: Layout, request: Request) -> None:
        datatype = layout.datatype if layout.blocks else request.datatype or layout.datatype
        rate_hz = request.rate_hz or layout.sample_rate_hz
        if datatype is None:
            also = "" if rate_hz else ", and the sample rate with --rate"
            raise InputError(f"nothing says how its samples are stored; {FORMAT_REMEDY}{also}")
        if not rate_hz:
            cause = layout.doubt or "nothing says what its sample rate is"
            raise InputError(f"{cause}; give it, such as --rate 2.56M")
        self._layout, self._datatype = layout, datatype
        self.sample_rate_hz = _checked_rate(float(rate_hz))
        self.frequency_hz = layout.frequency_hz if 0 < (layout.frequency_hz or 0) <= _MAX_HZ else None
        self.fields = dict(layout.fields)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        with file_errors("read", self._name):
            try:
                with damage_errors("it"):
                    yield
            except InputError as error:
                raise InputError(f"{self._name}: {error}") from None

    @property
    def notices(self) -> tuple[str, ...]:
        """What was taken from its name or a side file, or chosen for the user."""
        return (*self._layout.notices, *(self._doubts or ()))

    @property
    def is_pipe(self) -> bool:
        return self._pipe is not None

    def describe(self) -> dict[str, str]:
        return {"format": str(self._datatype)}

    def other_readings(self, count: int) -> Iterator[tuple[str, Samples]]:
        """Each other `format` that the bytes could have, and the loudest `count` samples that it gives.

        They are from near the beginning. It works beside `read`, and after `close`.
        """
        blocks = list(self._pipe.opening) if self._pipe else []
        if self._layout.file and self._layout.channels == 1:
            with suppress(InputError), self._errors(), ExitStack() as stack:
                again = layout_blocks(open_container(self._path, stack, self._request), 16)
                blocks += (block for block, _ in islice(again, _BLOCKS_TRIED))
        for datatype, raw in likely_readings(blocks, count):
            if datatype.dtype != self._datatype.dtype:
                yield str(datatype), datatype.decode(raw, self._swap_iq)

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
        with self._lock, self._errors():
            item = None if self._stopped.is_set() else next(self._blocks, None)
        if item is None:
            return None
        raw, gap = item
        self.overflows += gap
        if self._doubts is None:
            other = other_sign(self._datatype, raw)
            doubt = f"Unless they clip badly, the values are not {self._datatype}; try --format {other}."
            self._doubts = [doubt] if other else []
        samples = self._datatype.decode(raw, self._swap_iq)
        if self._datatype.kind == "f":
            self.full_scale = full_scale(samples, self.full_scale)
        return Block(samples, gap)

    def metered(self, samples: Samples) -> Samples:
        """Samples that it gave, with 1 as their full scale."""
        with np.errstate(invalid="ignore"):
            return samples if self.full_scale == 1 else samples * np.float32(1 / self.full_scale)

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
