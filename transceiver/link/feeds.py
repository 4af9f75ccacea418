"""Handing received frames to consumers that run at their own pace."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from transceiver.modem.result import Frame

HELD_SYMBOLS = 1 << 21
"""What may wait for one consumer. A frame takes about 30 bytes a symbol."""
EARLY_FRAMES = 16


class Feed:
    """One consumer's queue. When it is full, a source that can wait does, and any other loses frames."""

    def __init__(self, capacity: int, failed: bool) -> None:
        self.missed = 0
        self._reader = threading.get_ident()
        """The thread that read last, or else the one that opened the feed."""
        self._away: set[int] = set()
        self._capacity, self._takes_failed = capacity, failed
        self._frames: deque[Frame] = deque()
        self.ended = self._halted = False
        self._changed = threading.Condition()

    def put(self, frame: Frame, can_wait: bool) -> None:
        if frame.failed_at and not self._takes_failed:
            return
        with self._changed:
            while (
                can_wait and self._is_full and not (self.ended or self._halted or self._reader in self._away)
            ):
                self._changed.wait()
            if self.ended:
                return
            if self._is_full and not self._halted:
                self.missed += 1
            else:
                self._frames.append(frame)
                self._changed.notify_all()

    @property
    def _is_full(self) -> bool:
        return len(self._frames) >= self._capacity

    def __iter__(self) -> Iterator[Frame]:
        while self.await_batch(1, 0):
            yield from self.take(1)

    def await_batch(self, count: int, patience_s: float) -> bool:
        """Wait for a frame, and then so long for `count` of them. False when none will come any more."""
        with self._changed:
            self._reader = threading.get_ident()
            self._changed.wait_for(lambda: self._frames or self.ended)
            self._changed.wait_for(
                lambda: len(self._frames) >= count or self._is_full or self.ended, patience_s
            )
            return bool(self._frames)

    def take(self, most: int) -> list[Frame]:
        with self._changed:
            self._changed.notify_all()
            return [self._frames.popleft() for _ in range(min(most, len(self._frames)))]

    def set_away(self, away: bool) -> None:
        """The calling thread waits for the link, so if it is the reader, the link must not wait for it."""
        with self._changed:
            (self._away.add if away else self._away.discard)(threading.get_ident())
            self._changed.notify_all()

    def halt(self) -> None:
        """The run is ending, so nobody may wait for room."""
        with self._changed:
            self._halted = True
            self._changed.notify_all()

    def end(self) -> None:
        """No more frames are taken in. Those that wait can still be read."""
        with self._changed:
            self.ended = True
            self._changed.notify_all()

    def abandon(self) -> None:
        with self._changed:
            self._frames.clear()
            self.end()

    def write_off(self, taken: int) -> None:
        """Abandon it, and count as missed what waits, with so many that were taken and not used."""
        with self._changed:
            self.missed += len(self._frames) + taken
            self.abandon()


class Feeds:
    """All of a link's consumers. One that comes within the first few frames gets those too."""

    def __init__(self, frame_symbols: int) -> None:
        self._capacity = max(4, min(256, HELD_SYMBOLS // frame_symbols))
        self._feeds: tuple[Feed, ...] = ()
        self._early: list[Frame] | None = []
        self._halted = self._ended = False
        self._lock = threading.Lock()

    def open(self, failed: bool = False) -> Feed:
        feed = Feed(self._capacity, failed)
        with self._lock:
            for frame in self._early or ():
                feed.put(frame, can_wait=False)
            if self._halted:
                feed.halt()
            if self._ended:
                feed.end()
            self._feeds = (*(other for other in self._feeds if not other.ended), feed)
        return feed

    def put(self, frame: Frame, can_wait: bool) -> None:
        with self._lock:
            if self._early is not None:
                room = len(self._early) < min(EARLY_FRAMES, self._capacity)
                self._early = [*self._early, frame] if room else None
            feeds = self._feeds
        for feed in feeds:
            feed.put(frame, can_wait)

    def forget_early(self) -> None:
        with self._lock:
            self._early = None

    @contextmanager
    def reader_away(self) -> Iterator[None]:
        feeds = self._feeds
        for feed in feeds:
            feed.set_away(True)
        try:
            yield
        finally:
            for feed in feeds:
                feed.set_away(False)

    def halt(self) -> None:
        with self._lock:
            self._halted = True
        for feed in self._feeds:
            feed.halt()

    def end(self) -> None:
        with self._lock:
            self._ended = True
        for feed in self._feeds:
            feed.end()
