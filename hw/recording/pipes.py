"""Samples through standard input, standard output or a named pipe.

Each has a thread of its own, because a blocked read or write cannot be interrupted on every system.
"""

import errno
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hw.errors import InputError
from hw.radio import Direction
from hw.recording.datatype import Bytes
from hw.recording.kinds import HEAD_BYTES, kind_of
from hw.recording.names import STANDARD_STREAM
from hw.recording.sources import read_blocks
from hw.support.console import is_terminal
from hw.support.files import AnyPath

Opener: TypeAlias = Callable[[], AbstractContextManager[Any]]

KEPT_BYTES = 8 << 20
_POLL_S, _RETRY_S = 0.05, 0.001


def find_pipe(path: AnyPath, direction: Direction) -> Opener | None:
    """What opens the pipe that `path` names, if any. It is unbuffered, and so holds no lock at exit."""
    if str(path) != STANDARD_STREAM:
        mode = "wb" if direction == "tx" else "rb"
        return partial(Path(path).open, mode, buffering=0) if Path(path).is_fifo() else None
    stream, name = (sys.stdout, "output") if direction == "tx" else (sys.stdin, "input")
    if stream is None or is_terminal(stream):
        raise InputError(
            f"standard {name} is not a pipe or a file; redirect it, or name a file in place of -"
        )
    return partial(nullcontext, getattr(stream.buffer, "raw", stream.buffer))


class _Patient:
    """Waits for a stream that its other users have made non-blocking, where None means "not yet"."""

    def __init__(self, stream: Any) -> None:
        self.readinto = partial(self._persist, stream, "readinto")
        self.write = partial(self._persist, stream, "write")

    @staticmethod
    def _persist(stream: Any, method: str, data: memoryview) -> int:
        while (count := getattr(stream, method)(data)) is None:
            time.sleep(_RETRY_S)
        return count


class PipeReader:
    def __init__(self, open_stream: Opener, sample_bytes: int) -> None:
        self.opening: list[Bytes] = []
        """The first blocks, since a pipe cannot be read again."""
        self._queue: queue.Queue[Bytes | Exception | None] = queue.Queue(4)
        self._closed = threading.Event()
        self._ended = False
        self._thread = threading.Thread(
            target=self._pump, args=(open_stream, sample_bytes), name="recording-pipe", daemon=True
        )

    def blocks(self, stopped: threading.Event) -> Iterator[tuple[Bytes, bool]]:
        """Blocks until the pipe ends or `stopped` is set. A later call goes on from there."""
        if self._thread.ident is None:
            self._thread.start()
        while not (stopped.is_set() or self._ended):
            try:
                item = self._queue.get(timeout=_POLL_S)
            except queue.Empty:
                continue
            self._ended = not isinstance(item, np.ndarray)
            if isinstance(item, Exception):
                raise item
            if item is not None:
                yield item, False

    def close(self) -> None:
        self._closed.set()

    def _pump(self, open_stream: Opener, sample_bytes: int) -> None:
        try:
            with open_stream() as stream:
                for index, block in enumerate(read_blocks(_Patient(stream), sample_bytes)):
                    if index == 0 and (kind := kind_of(block[:HEAD_BYTES].tobytes())):
                        raise InputError(f"it is {kind}, and a pipe must carry raw samples; name the file")
                    if index * block.size < KEPT_BYTES and len(self.opening) == index:
                        self.opening.append(block.copy())
                    if not self._offer(block):
                        return
            self._offer(None)
        except Exception as error:
            self._offer(error)

    def _offer(self, item: Bytes | Exception | None) -> bool:
        while not self._closed.is_set():
            with suppress(queue.Full):
                self._queue.put(item, timeout=_POLL_S)
                return True
        return False


class PipeWriter:
    def __init__(self, open_stream: Opener) -> None:
        self._jobs: queue.SimpleQueue[tuple[memoryview, Future[None]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._pump, args=(open_stream,), name="recording-pipe", daemon=True).start()

    def write(self, data: memoryview, stopped: threading.Event) -> None:
        """Wait until the pipe has taken it all, or is stalled and `stopped` is set."""
        written: Future[None] = Future()
        self._jobs.put((data, written))
        while not wait([written], _POLL_S).done:
            if stopped.is_set():
                return
        written.result()

    def close(self) -> None:
        self._jobs.put(None)

    def _pump(self, open_stream: Opener) -> None:
        stream = None
        with suppress(OSError), ExitStack() as stack:
            for data, written in iter(self._jobs.get, None):
                try:
                    stream = stream or _Patient(stack.enter_context(open_stream()))
                    while data:
                        data = data[stream.write(data) :]
                    written.set_result(None)
                except Exception as error:
                    # This is how Windows says that the reader has gone.
                    broken = sys.platform == "win32" and getattr(error, "errno", None) == errno.EINVAL
                    written.set_exception(OSError(errno.EPIPE, "broken pipe") if broken else error)
