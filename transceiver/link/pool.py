"""Workers that take jobs in any order and deliver their results in the order of submission."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Generic, TypeVar

from transceiver.link.threads import Crew, Halted

Job = TypeVar("Job")
Result = TypeVar("Result")


class OrderedPool(Generic[Job, Result]):
    """One thread submits. At most `capacity` jobs are waiting, being worked on or awaiting their turn.

    No thread is set aside for delivery: whichever completes the result that is due delivers it, and
    those that waited behind it. `deliver` is never called from two threads at once.
    """

    def __init__(
        self, work: Callable[[Job], Result], deliver: Callable[[Result], None], workers: int, capacity: int
    ) -> None:
        self._work, self._deliver = work, deliver
        self._workers, self._capacity = workers, capacity
        self._jobs: SimpleQueue[tuple[int, Job] | None] = SimpleQueue()
        self._ready: dict[int, tuple[Result, bool]] = {}
        self._issued = self._due = self._jobs_held = 0
        self._delivering = self._halted = False
        self._progress = threading.Condition(threading.Lock())

    def start(self, crew: Crew) -> None:
        crew.on_halt(self._halt)
        for index in range(self._workers):
            crew.spawn(f"worker-{index}", self._serve)

    @property
    def held(self) -> int:
        """Jobs that are waiting, being worked on or awaiting their turn."""
        return self._jobs_held

    def has_room(self) -> bool:
        return self._jobs_held < self._capacity

    @property
    def is_behind(self) -> bool:
        """Whether more jobs wait for a worker than a passing delay explains."""
        return self._jobs.qsize() > max(self._capacity // 8 - self._workers, self._workers)

    def submit(self, job: Job) -> None:
        """Queue a job. If the pool is full, wait until it is half empty: every waking costs the workers."""
        with self._progress:
            self._wait(self.has_room)
            self._jobs_held += 1
        self._jobs.put((self._ticket(), job))

    def post(self, result: Result) -> None:
        """Deliver a result that needs no work, in its turn."""
        self._complete(self._ticket(), result, was_job=False)

    def drain(self, patience_s: float | None = None) -> int:
        """Wait until everything has been delivered, or nothing has for so long. Gives the jobs given up."""
        with self._progress:
            while self._due < self._issued and not self._halted:
                due = self._due
                if not self._progress.wait(patience_s) and due == self._due:
                    break
            if self._halted:
                raise Halted
            self._halted = True
            posted = [result for result, was_job in self._ready.values() if not was_job]
            abandoned = self._jobs_held - self._delivering
        for result in posted:
            self._deliver(result)
        return abandoned

    def _ticket(self) -> int:
        self._issued += 1
        return self._issued - 1

    def _wait(self, condition: Callable[[], bool]) -> None:
        while not (self._halted or condition()):
            self._progress.wait()
        if self._halted:
            raise Halted

    def _halt(self) -> None:
        with self._progress:
            self._halted = True
            self._progress.notify()
        for _ in range(self._workers):
            self._jobs.put(None)

    def _serve(self) -> None:
        while (entry := self._jobs.get()) and not self._halted:
            self._complete(entry[0], self._work(entry[1]), was_job=True)

    def _complete(self, ticket: int, result: Result, was_job: bool) -> None:
        with self._progress:
            self._ready[ticket] = result, was_job
            entry = None if self._delivering else self._take_due()
        while entry:
            self._deliver(entry[0])
            with self._progress:
                self._due += 1
                self._jobs_held -= entry[1]
                if self._jobs_held <= self._capacity // 2:
                    self._progress.notify()
                entry = self._take_due()

    def _take_due(self) -> tuple[Result, bool] | None:
        entry = None if self._halted else self._ready.pop(self._due, None)
        self._delivering = entry is not None
        return entry
