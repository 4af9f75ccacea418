"""A Pluto's two sample streams.

They use libiio's buffers directly: pyadi's `rx` hides a gap by opening a failed buffer again, and its
`tx` neither scales nor clips.
"""

import threading
import time
from contextlib import suppress
from typing import Any

import numpy as np

from hw.errors import InputError, RadioError
from hw.limits import BLOCK_S, LEAD_IN_S, SILENCE_S, block_samples
from hw.pluto.chip import LOST, Chip
from hw.pluto.failures import cause_of, kind_of
from hw.radio import Block, Direction, Samples

SEND_QUEUE_S = 0.4
RX_BLOCKS = 32
LONGEST_BUFFER = 1 << 24
"""Samples in the 64 MiB that the firmware allows a block."""
FULL_SCALE = 2048
TRANSFER_S = 0.5


class _Stream:
    """Only `_buffer` refers to libiio's buffer, which crashes Python if the cycle collector frees it."""

    direction: Direction

    def __init__(self, chip: Chip, rate_hz: float) -> None:
        self.losses = 0
        self.stopped = False
        self._chip, self._length = chip, block_samples(rate_hz)
        self.delay_s = self._length / rate_hz
        self._buffer: Any = None
        self._busy = threading.Lock()

    def stop(self) -> None:
        self.stopped = True
        # libiio prints errors when a transfer is cancelled, so one is first given time to end.
        while not self._busy.acquire(timeout=TRANSFER_S):
            self._cancel()
        self._cancel()
        self._buffer = None
        self._busy.release()

    def _cancel(self) -> None:
        """Frees a waiting transfer, and keeps the buffer's closing from waiting for an answer."""
        with suppress(AttributeError):
            self._buffer.cancel()

    def _open(self, length: int, blocks: int, cyclic: bool = False) -> None:
        self._chip.set_queue(self.direction, blocks)
        self._buffer = self._chip.iio.Buffer(self._chip.cores[self.direction], length, cyclic)

    def _survive(self, error: OSError, since: float) -> None:
        """Drop the buffer after a failure, and raise unless another try makes sense."""
        error.__traceback__ = None
        kind = kind_of(error)
        if kind not in ("timeout", "busy"):
            self._cancel()
        self._buffer = None
        if self.stopped:
            return
        if kind not in ("timeout", "busy") or time.monotonic() - since > SILENCE_S:
            doing = "sending" if self.direction == "tx" else "receiving"
            remedy = "close the other program that uses it" if kind == "busy" else LOST
            raise RadioError(f"{self._chip.name} stopped {doing} ({cause_of(error)}); {remedy}") from None
        time.sleep(BLOCK_S)


class Receiving(_Stream):
    """The overflow flag does not say where among the queued blocks the loss lies.

    So it is read after each block. While it is clear, that block is whole. Once it is set, the block and
    the queue are thrown away, which puts the gap at a known place.
    """

    direction = "rx"

    def __init__(self, chip: Chip, rate_hz: float, burst: int | None) -> None:
        super().__init__(chip, rate_hz)
        self.stale = False
        """Set while talking to the chip, when what is queued no longer holds."""
        self._burst, self._gap = burst, False
        self.queue_s = RX_BLOCKS * self.delay_s

    def read(self) -> Block | None:
        since = time.monotonic()
        with self._busy:
            while not self.stopped:
                try:
                    data = self._fetch()
                except OSError as error:
                    self.losses += kind_of(error) == "timeout"
                    self._survive(error, since)
                    data = None
                if data:
                    gap, self._gap = self._gap, self._burst is not None
                    rails = np.frombuffer(data, "<i2") << 4  # The sign is in bit 11.
                    return Block((rails * np.float32(1 / (16 * FULL_SCALE))).view(np.complex64), gap)
                self._buffer, self._gap = None, True
                if time.monotonic() - since > 2 * SILENCE_S:
                    raise RadioError(f"{self._chip.name} delivers no unbroken samples; lower the rate")
        return None

    def _fetch(self) -> bytearray | None:
        """The next block, unless it is in doubt."""
        opened_at = None
        if self._buffer is None or self.stale:
            self._gap |= self._buffer is not None
            self._buffer, self.stale, opened_at = None, False, time.monotonic()
            self._open(self._burst or self._length, 1 if self._burst else RX_BLOCKS)
        self._buffer.refill()
        with self._chip.talking("streaming"):
            lost = not self._burst and self._chip.lost_samples("rx")
            # The flag is left from the idle time, unless the queue has had time to fill.
            if lost and opened_at:
                lost = time.monotonic() - opened_at > self.queue_s - self.delay_s
            self.losses += lost
            return None if lost or self.stale else self._buffer.read()


class Sending(_Stream):
    """Cuts what is written into blocks of one length, which is all that a buffer takes."""

    direction = "tx"

    def __init__(self, chip: Chip, rate_hz: float, queue_s: float) -> None:
        super().__init__(chip, rate_hz)
        self._blocks = max(2, round(queue_s / BLOCK_S))
        self.queue_s = self._blocks * self.delay_s
        self._unsent = bytearray()
        self._pending = False

    @property
    def unsent_s(self) -> float:
        return self.queue_s + 2 * self.delay_s if self._pending else 0.0

    def write(self, samples: Samples) -> None:
        with self._busy:
            self._pending = True
            self._unsent += _dac_words(samples)
            while len(self._unsent) >= 4 * self._length and not self.stopped:
                self._push(self._unsent[: 4 * self._length])
                del self._unsent[: 4 * self._length]
                if not self.stopped:
                    self.losses += self._chip.lost_samples("tx")

    def repeat(self, samples: Samples) -> None:
        if not 0 < len(samples) <= LONGEST_BUFFER or len(samples) % 2:
            raise InputError(
                f"{self._chip.name} repeats an even number of samples up to {LONGEST_BUFFER}, "
                f"not {len(samples)}; choose a smaller --grid"
            )
        with self._busy:
            self._buffer = None
            self._push(_dac_words(samples), cyclic=True)

    def drain(self) -> None:
        """A queue's worth of zeros has been taken only when everything before them has left."""
        with self._busy:
            if self._unsent:
                self._push(self._unsent.ljust(4 * self._length, b"\0"))
            if self._buffer is not None and not self._cyclic:
                for _ in range(self._blocks + 1):
                    self._push(bytearray(4 * self._length))
            self._buffer, self._unsent, self._pending = None, bytearray(), self.stopped

    def _push(self, words: bytearray, cyclic: bool = False) -> None:
        since = time.monotonic()
        while not self.stopped:
            try:
                if self._buffer is None:
                    self._begin(len(words) // 4, cyclic)
                self._buffer.write(words)
                self._buffer.push()
                return
            except OSError as error:
                self.losses += kind_of(error) == "timeout"
                self._survive(error, since)

    def _begin(self, length: int, cyclic: bool) -> None:
        self._cyclic = cyclic
        self._open(length, 1 if cyclic else self._blocks, cyclic)
        if not cyclic:
            for _ in range(round(LEAD_IN_S / BLOCK_S)):
                self._buffer.write(bytearray(4 * length))
                self._buffer.push()
            self._chip.lost_samples("tx")  # The flag is left from the idle time.


def _dac_words(samples: Samples) -> bytearray:
    """The DAC takes the top 12 bits of 16, and would wrap a value beyond full scale."""
    rails = np.nan_to_num(np.ascontiguousarray(samples, np.complex64).view(np.float32))
    codes = np.rint(np.clip(rails, -1, 1 - 1 / FULL_SCALE) * FULL_SCALE)
    return bytearray((codes.astype("<i2") << 4).data)
