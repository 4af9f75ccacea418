"""Compiling on all cores. Numba compiles one kernel at a time, so other processes fill the cache.

A step is a function that calls some kernels, and that can be pickled. The workers only save time: this
process runs every step in the end, and compiles whatever they have not.

They are plain interpreters, since `multiprocessing` would run the user's script again in each.
"""

import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import BinaryIO

from hw.kernels.cache import NotCached, only_cached
from hw.kernels.progress import Progress

Step = Callable[[], object]

MOST_WORKERS = 5
"""Each takes about 300 MB, and more would only wait for the longest step."""
_WORKER = (
    "import os, pickle, sys; source = os.fdopen(os.dup(0), 'rb'); sys.path[:] = pickle.load(source); "
    f"import {__name__} as a; a._serve(source)"
)
_KERNEL, _DONE = b"\x01", b"\x02"


def is_cached(step: Step) -> bool:
    """Run a step as far as it goes without compiling."""
    with suppress(NotCached), only_cached():
        step()
        return True
    return False


class Compilers:
    """This process and up to `cores` − 1 others."""

    def __init__(self, cores: int) -> None:
        self.progress = Progress()
        self._most = 0 if getattr(sys, "frozen", False) else min(cores - 1, MOST_WORKERS)
        self._workers: list[subprocess.Popen[bytes]] = []
        self._halted, self._lock = False, threading.RLock()

    def run(self, rounds: Sequence[Sequence[Step]]) -> None:
        """A round's steps run side by side, so they should share few kernels. Give the longest first."""
        missing = [[step for step in steps if not is_cached(step)] for steps in rounds]
        if not any(missing):
            return
        self.progress.steps = 0, sum(map(len, missing))
        try:
            self._start(min(self._most, max(map(len, missing)) - 1))
            for steps in missing:
                self._share(steps)
            self._dismiss()
            for steps in missing:
                for step in steps:
                    if not self._halted:
                        step()
        finally:
            self._dismiss()
            self.progress.steps = None

    def halt(self) -> None:
        """End the workers now. What they have finished stays in the cache."""
        with self._lock:
            self._halted = True
            for worker in self._workers:
                worker.kill()

    def _start(self, count: int) -> None:
        # In a group of their own, a Ctrl-C does not reach them, and they print no traceback.
        flags = sum(getattr(subprocess, name, 0) for name in ("CREATE_NEW_PROCESS_GROUP", "CREATE_NO_WINDOW"))
        with self._lock, suppress(OSError):
            while len(self._workers) < count and sys.executable and not self._halted:
                worker = subprocess.Popen(
                    [sys.executable, "-P", "-c", _WORKER],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                    start_new_session=True,
                    creationflags=flags,
                )
                self._workers.append(worker)
                _send(worker, sys.path)

    def _share(self, steps: Sequence[Step]) -> None:
        left = deque(steps)
        # This process is ready first, and takes the longest.
        mine = [left.popleft()] if left else []
        feeders = [threading.Thread(target=self._feed, args=(w, left), daemon=True) for w in self._workers]
        for feeder in feeders:
            feeder.start()
        for step in itertools.chain(mine, self._taken(left)):
            step()
            self._tick()
        for feeder in feeders:
            feeder.join()

    def _taken(self, left: deque[Step]) -> Iterator[Step]:
        with suppress(IndexError):
            while not self._halted:
                yield left.popleft()

    def _feed(self, worker: subprocess.Popen[bytes], left: deque[Step]) -> None:
        assert worker.stdout
        with suppress(OSError, ValueError):
            for step in self._taken(left):
                _send(worker, step)
                while (sign := worker.stdout.read(1)) != _DONE:
                    if not sign:
                        return
                    self.progress.kernels += sign == _KERNEL
                self._tick()

    def _tick(self) -> None:
        with self._lock:
            if steps := self.progress.steps:
                self.progress.steps = steps[0] + 1, steps[1]

    def _dismiss(self) -> None:
        with self._lock:
            workers, self._workers = self._workers, []
        for worker in workers:
            with suppress(OSError), worker:
                worker.kill()


def _send(worker: subprocess.Popen[bytes], message: object) -> None:
    assert worker.stdin
    worker.stdin.write(pickle.dumps(message))
    worker.stdin.flush()


class _Telling(Progress):
    def count(self) -> None:
        os.write(1, _KERNEL)


def _serve(source: BinaryIO) -> None:
    """A worker's life. It ends as soon as its input does, and so never outlives its parent."""
    steps: queue.SimpleQueue[Step] = queue.SimpleQueue()

    # On Windows, a library that looks at standard input as it loads would wait for the read that is blocked.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def listen() -> None:
        try:
            while True:
                steps.put(pickle.load(source))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        with _Telling():
            while True:
                steps.get()()
                os.write(1, _DONE)
    finally:
        os._exit(1)
