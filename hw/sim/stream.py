"""One direction of a simulated radio, from `configure` to `stop`: its clock, and a transmitter's queue."""

import threading
import time
from collections import deque

import numpy as np

from hw.radio import Samples, Tuning
from hw.sim.fading import Fading
from hw.sim.faults import Faults

QUEUE_S = 0.5
"""The depth of a paced radio's queues."""
_UNPACED_QUEUE = 1 << 19
_LEAD_S = 0.05
"""How long after a write a paced transmitter that was idle begins to send."""


class Stopped(Exception):
    """The receiver was stopped while it waited for samples."""


class Stream:
    """A tuned oscillator and a sample clock. `changed` is the air's lock, and guards all that changes."""

    def __init__(
        self, tuning: Tuning, gain_db: float, faults: Faults, changed: threading.Condition, paced: bool
    ) -> None:
        self.tuning, self.gain_db, self.faults = tuning, gain_db, faults
        self.changed, self.paced = changed, paced
        self.started = self.stopped = False
        self._mark = (0.0, 0.0)  # A time, and the clock's position then.

    @property
    def rate_hz(self) -> float:
        """The true sample rate."""
        return self.tuning.sample_rate_hz * (1 + (self.faults.ppm + self.faults.clock_ppm) / 1e6)

    @property
    def carrier_hz(self) -> float:
        """The true frequency."""
        return self.tuning.frequency_hz * (1 + self.faults.ppm / 1e6)

    def position(self, when: float | None = None) -> float:
        """Samples that the clock has counted from `start` until now, or until `when`."""
        then, position = self._mark
        return position + ((time.monotonic() if when is None else when) - then) * self.rate_hz

    def time_of(self, position: float) -> float:
        return self._mark[0] + (position - self._mark[1]) / self.rate_hz

    def set_faults(self, faults: Faults) -> None:
        now = time.monotonic()
        self._mark, self.faults = (now, self.position(now)), faults

    def start(self) -> None:
        self._mark, self.started = (time.monotonic(), 0.0), True
        self.changed.notify_all()

    def stop(self) -> None:
        self.stopped = True
        self.changed.notify_all()


class Transmission(Stream):
    """Written samples, each at its place on the transmitter's clock, until every receiver has had them."""

    def __init__(
        self,
        tuning: Tuning,
        gain_db: float,
        faults: Faults,
        changed: threading.Condition,
        paced: bool,
        fading: Fading,
    ) -> None:
        super().__init__(tuning, gain_db, faults, changed, paced)
        self.fading = fading
        self.listeners: dict[Stream, int] = {}
        """The next sample that each receiver will take."""
        self.end = self._written = 0
        self.silent = 0
        """Samples of silence before and between the writes."""
        self._runs: deque[tuple[int, Samples]] = deque()
        self._taken = 0  # Up to here, samples or silence have been heard and can no longer change.
        self._sending = self._finished = False
        self._underflows = 0

    @property
    def underflows(self) -> int:
        return self._underflows + self._dry()

    def _dry(self) -> bool:
        return self.paced and self._sending and max(self.position(), self._taken) > self.end

    def _gone(self) -> float:
        """The first sample that has not yet left."""
        return self.position() if self.paced else min(self.listeners.values(), default=self.end)

    def write(self, samples: Samples) -> None:
        """Queue an array that nobody else holds. Without receivers, an unpaced queue keeps nothing."""
        depth = QUEUE_S * self.rate_hz if self.paced else _UNPACED_QUEUE
        with self.changed:
            self._wait_until_within(depth)
            if self.stopped:
                return
            dry = self._dry()
            self._underflows += dry
            if self.paced and (dry or not self._sending):
                self.end = max(self.end, int(self.position() + _LEAD_S * self.rate_hz))
            start = max(self.end, self._taken)
            self._runs.append((start, samples))
            self.silent, self._written = start - self._written, self._written + len(samples)
            self.end, self._sending, self._finished = start + len(samples), True, False
            self._forget()
            self.changed.notify_all()

    def _wait_until_within(self, depth: float) -> None:
        while not self.stopped and (excess := self.end - self._gone() - depth) > 0:
            self.changed.wait(excess / self.rate_hz if self.paced else None)

    def _forget(self) -> None:
        # A paced receiver may lag by the depth of its own queue, and by the block that it is at.
        oldest = self._gone() - (4 * QUEUE_S * self.rate_hz if self.paced else 0)
        while self._runs and self._runs[0][0] + len(self._runs[0][1]) <= oldest:
            self._runs.popleft()

    def finish(self) -> None:
        with self.changed:
            self._sending, self._finished = False, True
            self.changed.notify_all()
            if self.paced:
                self._wait_until_within(0)

    def stop(self) -> None:
        """Drop what has not left. Unpaced, all that `finish` let out counts as having left."""
        if not self.stopped and (self.paced or not self._finished):
            self._underflows = self.underflows
            self.end = min(self.end, int(self._gone()))
            self._runs = deque((at, run[: self.end - at]) for at, run in self._runs if at < self.end)
        self._sending = False
        super().stop()

    def take(self, listener: Stream, count: int) -> tuple[Samples, list[slice]]:
        """A receiver's next samples, and the parts of them in which the transmitter was not muted."""
        with self.changed:
            self.changed.wait_for(lambda: listener.stopped or self._has(self.listeners[listener] + count))
            if listener.stopped:
                raise Stopped
            start = self.listeners[listener]
            runs = [(at - start, run) for at, run in self._runs if -len(run) < at - start < count]
            self.listeners[listener] = start + count
            self._taken = max(self._taken, start + count)
            self._forget()
            self.changed.notify_all()
        samples = np.zeros(count, np.complex64)
        parts: list[slice] = []
        for at, run in runs:
            first, last = max(at, 0), min(at + len(run), count)
            samples[first:last] = run[first - at : last - at]
            parts.append(slice(parts.pop().start if parts and parts[-1].stop == first else first, last))
        return samples, parts

    def _has(self, end: int) -> bool:
        return self.paced or self._finished or self.stopped or self.end >= end
