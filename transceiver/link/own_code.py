"""Whether the user's own detector or estimator holds the receiver up, so that the signal is not blamed."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from transceiver.plugins import Plugin
from transceiver.settings import Settings

STUCK_S = 2.0
"""A frame that has been worked on for this long is taken to be stuck."""


def own_code_name(settings: Settings) -> str | None:
    parts = {"detector": settings.detector, "estimator": settings.estimator}
    names = [f"{kind} {part}" for kind, part in parts.items() if isinstance(part, Plugin)]
    return f"your {' or '.join(names)}" if names else None


def too_slow(name: str) -> str:
    return f"{name} cannot keep up; make it faster, lower the rate, or --record and use oddm rx --in"


class Stopwatch:
    """The workers time their frames with it, and any thread may ask."""

    def __init__(self, settings: Settings) -> None:
        self.name = own_code_name(settings)
        self._allowed_s = settings.frame_format.samples / settings.sample_rate_hz
        self._began: dict[int, float] = {}
        self._longest_s = 0.0
        self._ended_at: float | None = None

    @contextmanager
    def timing(self) -> Iterator[None]:
        worker, began = threading.get_ident(), time.monotonic()
        self._began[worker] = began
        try:
            yield
        finally:
            if self._ended_at is None:
                self._longest_s = max(self._longest_s, time.monotonic() - began)
                del self._began[worker]

    def stop(self) -> None:
        """The run has ended, and what was stuck then stays so."""
        self._ended_at = self._ended_at or time.monotonic()

    @property
    def is_stuck(self) -> bool:
        return self._busy_s > STUCK_S

    @property
    def _busy_s(self) -> float:
        now = self._ended_at or time.monotonic()
        return now - min(self._began.copy().values(), default=now) if self.name else 0.0

    def finding(self, dropping: bool, waiting: bool) -> str | None:
        """The cause and its remedy, while frames or samples are dropped, or none has come lately."""
        if self.is_stuck:
            return f"{self.name} has not returned for over {STUCK_S:g} s; it is stuck, or far too slow"
        took_s = max(self._longest_s * dropping, self._busy_s * (dropping or waiting))
        return too_slow(self.name) if self.name and took_s > self._allowed_s else None
