"""The bytes of a recording, a block at a time, from a file or from a pipe."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import Any

import numpy as np

from hw.recording.datatype import Bytes
from hw.recording.layout import Segment

BLOCK_SAMPLES = 1 << 17

_POLL_S = 0.05


def file_blocks(file: Any, segments: Iterable[Segment], sample_bytes: int) -> Iterator[tuple[Bytes, bool]]:
    """Each block of whole samples, and whether a gap lies before it."""
    gap = False
    for segment in segments:
        file.seek(segment.offset)
        gap |= segment.gap
        for block in _blocks(file, sample_bytes, segment.size):
            yield block, gap
            gap = False


def _blocks(file: Any, sample_bytes: int, size: int | None = None) -> Iterator[Bytes]:
    """The next `size` bytes, or all that remain, less a last sample that was cut."""
    left = 2**63 if size is None else size
    while left > 0:
        block = np.empty(min(left, BLOCK_SAMPLES * sample_bytes), np.uint8)
        filled = 0
        while filled < block.size and (count := file.readinto(block[filled:].data)):
            filled += count
        if filled >= sample_bytes:
            yield block[: filled - filled % sample_bytes]
        left = left - filled if filled == block.size else 0


class Pipe:
    """Reads on a thread of its own, because a blocked read cannot be interrupted on every system."""

    def __init__(self, open_stream: Callable[[], AbstractContextManager[Any]], sample_bytes: int) -> None:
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

    def _pump(self, open_stream: Callable[[], AbstractContextManager[Any]], sample_bytes: int) -> None:
        try:
            with open_stream() as stream:
                for block in _blocks(stream, sample_bytes):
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
