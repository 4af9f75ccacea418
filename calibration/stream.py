"""One start of the radios: a signal that repeats, and the samples that come back."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from typing import Self

import numpy as np

from calibration.errors import Cancelled
from calibration.tones import SEGMENT
from hw.driver import driver_of
from hw.errors import RadioError
from hw.limits import LEAD_IN_S
from hw.radio import Block, Bursting, Direction, Radio, Samples

_WRITE = 4 * SEGMENT
_BURST = 40 * SEGMENT
_LEAD_S = 0.1
"""The writer's lead on the clock. To fill a deep queue would only slow each change."""
_PATIENCE_S = 1.5


def needs_bursts(radio: Radio, rate_hz: float, directions: int, lossy: bool) -> bool:
    """Whether its converters run faster than its cable carries. `lossy`: that has been seen."""
    return isinstance(radio, Bursting) and (lossy or directions * rate_hz > radio.stream_limit_hz)


def _delay_s(radio: Radio | None, direction: Direction) -> float:
    """Beyond the zeros that every real radio begins with."""
    driver = driver_of(radio)
    return max(0.0, driver.delay_s(direction) - LEAD_IN_S * (direction == "tx")) if driver else 0.0


class Stream:
    """Starts configured radios, and mutes them however the `with` block ends."""

    def __init__(
        self,
        sender: Radio | None,
        receiver: Radio,
        rate_hz: float,
        cancelled: Callable[[], bool],
        lossy: bool,
    ) -> None:
        self._sender, self._receiver = sender, receiver
        self._rate_hz, self._cancelled = rate_hz, cancelled
        self._radios = [receiver] if sender in (None, receiver) else [sender, receiver]
        self._signal: tuple[Samples, Samples] = (np.zeros(0, np.complex64), np.zeros(_WRITE, np.complex64))
        self._writer = threading.Thread(target=self._write, name="calibration writer", daemon=True)
        self._ended, self._heard = False, 0
        self._moved = threading.Event()
        self._error: Exception | None = None
        directions = 2 if sender is receiver else 1
        self._repeater = sender if sender and needs_bursts(sender, rate_hz, directions, lossy) else None
        if isinstance(receiver, Bursting) and needs_bursts(receiver, rate_hz, directions, lossy):
            receiver.receive_bursts(_BURST)

    def __enter__(self) -> Self:
        try:
            for radio in filter(None, reversed(self._radios)):
                self._check()
                radio.start()
            self._check()
            if self._sender and not self._repeater:
                self._writer.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        if self._writer.is_alive():
            self._writer.join()

    @property
    def patience_s(self) -> float:
        """The longest way from a write to the samples that it causes."""
        return _PATIENCE_S + 2 * _delay_s(self._sender, "tx") + _delay_s(self._receiver, "rx")

    def send(self, period: Samples, first: Samples | None = None) -> None:
        """From the next write on: `first` once, then one segment over and over."""
        if isinstance(self._repeater, Bursting):
            self._check()
            self._repeater.repeat(period)
        self._signal = (period[:0] if first is None else first, np.tile(period, _WRITE // SEGMENT))

    def blocks(self, seconds: float) -> Iterator[Block]:
        """What arrives in this long. Both the samples and, on a radio that runs by it, the clock must
        have covered it, since a backlog comes faster than the clock and a busy computer is slower."""
        until = time.monotonic() + (seconds if self._receiver.info.paced else 0)
        left = seconds * self._rate_hz
        while left > 0 or time.monotonic() < until:
            block = self._receiver.read()
            self._check()
            if block is None:
                raise RadioError(f"{self._receiver.info.description} stopped receiving; check its connection")
            left -= len(block.samples)
            self._heard += len(block.samples)
            self._moved.set()
            yield block

    def segments(self, seconds: float) -> Iterator[Samples]:
        """The same, in segments within which the radio reported no loss."""
        rest = np.zeros(0, np.complex64)
        for block in self.blocks(seconds):
            rest = block.samples if block.gap else np.concatenate([rest, block.samples])
            whole = len(rest) // SEGMENT * SEGMENT
            yield from (row for row in rest[:whole].reshape(-1, SEGMENT) if np.isfinite(row).all())
            rest = rest[whole:]

    def _check(self) -> None:
        if self._cancelled():
            raise Cancelled
        if self._error:
            raise self._error

    def _stop(self) -> None:
        self._ended = True
        self._moved.set()
        for radio in filter(None, self._radios):
            radio.stop()

    def _write(self) -> None:
        assert self._sender
        begun, written, paced = None, 0, self._sender.info.paced
        lead_s, dry_at = _LEAD_S + _delay_s(self._sender, "tx"), 0.0
        try:
            while not self._ended and not self._cancelled():
                signal = self._signal
                samples = signal[0] if signal is not begun and len(signal[0]) else signal[1]
                begun, dry_at = signal, max(dry_at, time.monotonic()) + len(samples) / self._rate_hz
                self._sender.write(samples)
                written += len(samples)
                self._moved.clear()
                if paced:
                    time.sleep(max(0.0, dry_at - lead_s - time.monotonic()))
                elif written > self._heard + 2 * _WRITE and not self._ended:
                    self._moved.wait(_LEAD_S / 5)  # With no clock, the reader sets the pace.
        except Exception as error:
            self._error = error
        finally:
            self._stop()
