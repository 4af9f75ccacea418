"""Ctrl-C and its kin, noted for a command to act on when it next looks."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from hw.support.console import on_console_closing

POLL_S = 0.05
INSIST_S = 2.0
"""A signal that follows the first sooner is taken for its echo: `timeout` and `make` pass one on twice."""


@contextmanager
def stop_signals() -> Iterator[list[float]]:
    """The times of the signals that have asked the program to stop. One that insists interrupts it."""
    caught: list[float] = []

    def note(*_: object) -> None:
        caught.append(time.monotonic())
        if caught[-1] - caught[0] > INSIST_S:
            raise KeyboardInterrupt

    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
    ]
    # nohup asks for a hang-up to be ignored.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        with on_console_closing(lambda: caught.append(time.monotonic())):
            yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
