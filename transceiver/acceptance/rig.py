"""The radio under test, and the threads that serve its streams.

The test's own thread never waits on a stream, so it can always mute. It looks for a cancellation and for
the threads' errors whenever it waits.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from hw.driver import driver_of
from hw.limits import block_samples
from hw.radio import Block, Direction, Radio, Samples, Tuning
from hw.sim.stream import QUEUE_S
from transceiver.acceptance.plan import DIRECTIONS, Mode, Plan

POLL_S = 0.01
SPARE_S = 0.1
"""Added to the delays that a driver knows of."""


class Cancelled(Exception):
    """The user has stopped the test."""


class Flow:
    """One direction's thread, and how many samples it has moved."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.marks: list[tuple[float, int]] = []
        """The time after each transfer, and the samples until then."""
        self.gaps = 0
        self.stalled = self.idle = self.ending = self.ended = False
        self.on_block: Callable[[Block], object] | None = None

    @property
    def moved_s(self) -> float:
        return self.marks[-1][1] / self.rate_hz if self.marks else 0.0

    def note(self, samples: int) -> None:
        self.marks.append((time.monotonic(), samples + (self.marks[-1][1] if self.marks else 0)))


class Rig:
    def __init__(self, radio: Radio, plan: Plan, cancelled: Callable[[], bool]) -> None:
        self.radio, self.plan, self.settings, self.effort = radio, plan, plan.settings, plan.effort
        self.took: dict[Direction, Tuning] = {}
        self._cancelled = cancelled
        self._threads: list[threading.Thread] = []
        self._errors: list[Exception] = []
        self._over = threading.Event()
        self._started_at = 0.0

    def tune(self, mode: Mode, rate_hz: float, rx_offset_hz: float = 0.0) -> None:
        """The filters widen with the rate, as they would for a profile of that rate."""
        self.check()
        asked: dict[Direction, Tuning] = {}
        for direction in DIRECTIONS[mode]:
            tuning = self.settings.tuning(direction)
            asked[direction] = replace(
                tuning,
                sample_rate_hz=rate_hz,
                frequency_hz=tuning.frequency_hz + rx_offset_hz * (direction == "rx"),
                bandwidth_hz=tuning.bandwidth_hz * rate_hz / tuning.sample_rate_hz,
            )
        took = zip(DIRECTIONS["link"], self.radio.configure(asked.get("tx"), asked.get("rx")), strict=True)
        self.took = {direction: tuning for direction, tuning in took if tuning}

    @contextmanager
    def streaming(self) -> Iterator[None]:
        """However the block ends, the radio is muted and stopped."""
        self.check()
        self._over.clear()
        try:
            self._started_at = time.monotonic()
            self.radio.start()
            yield
        finally:
            self._over.set()
            self.radio.stop()
            while self._threads:
                self._threads.pop().join()
            self._errors.clear()

    def receive(self) -> Flow:
        def step() -> bool:
            if (block := self.radio.read()) is None:
                return False
            flow.gaps += block.gap
            if on_block := flow.on_block:
                on_block(block)
            flow.note(len(block.samples))
            return True

        flow = Flow(self.took["rx"].sample_rate_hz)
        self._serve(flow, step)
        return flow

    def send(self, pieces: Iterator[Samples] | None = None) -> Flow:
        """Write these, or else zeros. At their end, or once the flow is `ending`, the radio finishes."""

        def step() -> bool:
            samples = None if flow.ending else next(pieces, None) if pieces else zeros
            if samples is None:
                self.radio.finish()
                return False
            self.radio.write(samples)
            flow.note(len(samples))
            return True

        flow = Flow(self.took["tx"].sample_rate_hz)
        zeros = np.zeros(block_samples(flow.rate_hz), np.complex64)
        self._serve(flow, step)
        return flow

    def _serve(self, flow: Flow, step: Callable[[], bool]) -> None:
        def run() -> None:
            try:
                while not self._over.is_set():
                    flow.idle = flow.stalled
                    if flow.idle:
                        time.sleep(POLL_S)
                    elif not step():
                        break
            except Exception as error:
                self._errors.append(error)
            flow.ended = True

        self._threads.append(threading.Thread(target=run, name="oddm-doctor", daemon=True))
        self._threads[-1].start()

    def check(self) -> None:
        if self._cancelled():
            raise Cancelled
        if self._errors:
            raise self._errors[0]

    def wait(self, condition: Callable[[], object], timeout_s: float = math.inf) -> None:
        """A driver raises when its stream stands still, so a wait for samples needs no time-out."""
        deadline = time.monotonic() + timeout_s
        while not condition() and time.monotonic() < deadline:
            self.check()
            time.sleep(POLL_S)
        self.check()

    def sleep(self, seconds: float) -> None:
        self.wait(lambda: False, seconds)

    def let_pass(self, flow: Flow, seconds: float) -> None:
        """Wait until this much more signal has been moved."""
        until_s = flow.moved_s + seconds
        self.wait(lambda: flow.moved_s >= until_s)

    def catch_up(self, heard: Flow, later_s: float = 0.0) -> None:
        """Wait until the reader has passed what is on the air now, or that much later."""
        behind_s = time.monotonic() - self._started_at - heard.moved_s
        self.let_pass(heard, min(max(behind_s, 0), self.queue_s("rx")) + self.delay_s("rx") + later_s)

    def take(self, heard: Flow, samples: int) -> list[Block]:
        """The next blocks, with at least so many samples."""
        blocks: list[Block] = []
        heard.on_block = blocks.append
        self.wait(lambda: sum(len(block.samples) for block in blocks[:]) >= samples)
        heard.on_block = None
        return blocks[:]

    def losses(self, direction: Direction) -> int:
        return self.radio.underflows if direction == "tx" else self.radio.overflows

    def queue_s(self, direction: Direction) -> float:
        driver = driver_of(self.radio)
        return driver.queue_s(direction) if driver else QUEUE_S

    def delay_s(self, direction: Direction) -> float:
        driver = driver_of(self.radio)
        return SPARE_S + (driver.delay_s(direction) if driver else 0.0)
