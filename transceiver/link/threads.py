"""Threads that stop together, and the bounded queue between two of them."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Halted(Exception):
    """Raised in a thread that waits on something that has been halted, to unwind it."""


class Crew:
    """A set of threads. The first error in any of them is kept, and halts them all."""

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self.halted = False
        self._threads: list[threading.Thread] = []
        self._releases: list[Callable[[], None]] = []
        self._lock = threading.RLock()

    def spawn(self, name: str, job: Callable[[], None]) -> None:
        thread = threading.Thread(target=self.guard, args=(job,), name=f"oddm-{name}", daemon=True)
        thread.start()
        self._threads.append(thread)

    def await_job(self, name: str, job: Callable[[], None]) -> None:
        """Wait for a job that cannot be interrupted. After a halt it is left to finish on its own."""
        ended = threading.Event()

        def run() -> None:
            self.guard(job)
            ended.set()

        self.on_halt(ended.set)
        if not self.halted:
            threading.Thread(target=run, name=f"oddm-{name}", daemon=True).start()
        ended.wait()
        if self.halted:
            raise Halted

    def guard(self, job: Callable[[], None]) -> None:
        """Run a job in the calling thread, as one of the crew."""
        try:
            job()
        except Halted:
            pass
        except BaseException as error:
            with self._lock:
                self.error = self.error or error
            self.halt()

    def on_halt(self, release: Callable[[], None]) -> None:
        """Register what frees a waiting thread. It is called at once if the crew has already halted."""
        with self._lock:
            self._releases.append(release)
            if self.halted:
                self.halt()

    def halt(self) -> None:
        """Returns when every release has been made, whichever thread made them."""
        with self._lock:
            self.halted = True
            while self._releases:
                self._releases.pop(0)()

    def join(self, timeout_s: float | None = None) -> None:
        """A thread that has not ended by then is left to itself."""
        deadline = time.monotonic() + (timeout_s or 0)
        for thread in self._threads:
            thread.join(timeout_s and max(0.0, deadline - time.monotonic()))


class Pipe(Generic[Item]):
    """A queue from one thread to another that holds `capacity` bytes, or two items of any size."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._items: deque[tuple[Item, int]] = deque()
        self._held = 0
        self._closed = self._halted = False
        self._changed = threading.Condition(threading.Lock())

    def has_room(self, size: int) -> bool:
        return len(self._items) < 2 or self._held + size <= self._capacity

    def is_low(self) -> bool:
        return self._held <= self._capacity // 2

    def put(self, item: Item, size: int) -> None:
        with self._changed:
            while not (self._halted or self.has_room(size)):
                self._changed.wait()
            if self._halted:
                raise Halted
            self._items.append((item, size))
            self._held += size
            self._changed.notify()

    def close(self) -> None:
        """No more will come: the taker gets what is queued, and then its loop ends."""
        with self._changed:
            self._closed = True
            self._changed.notify()

    def halt(self) -> None:
        with self._changed:
            self._halted = True
            self._changed.notify_all()

    def __iter__(self) -> Iterator[Item]:
        while True:
            with self._changed:
                while not (self._items or self._closed or self._halted):
                    self._changed.wait()
                if self._halted:
                    raise Halted
                if not self._items:
                    return
                item, size = self._items.popleft()
                self._held -= size
                if self.is_low() or len(self._items) < 2:  # Waking the giver for each item costs more.
                    self._changed.notify()
            yield item
