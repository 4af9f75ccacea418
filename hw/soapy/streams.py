"""A SoapySDR device's two sample streams. The binding passes bare pointers and checks nothing."""

import threading
import time
from contextlib import suppress
from typing import Any

import numpy as np

from hw.errors import RadioError
from hw.limits import BLOCK_S, LEAD_IN_S, SILENCE_S, block_samples
from hw.radio import Block, Samples
from hw.soapy.side import LOST, Side

TIMEOUT, OVERFLOW, NOT_SUPPORTED, TIME_ERROR, UNDERFLOW = -1, -4, -5, -6, -7
END_BURST = 2
WAIT_US = 100_000
GRACE_S = 5.0
"""How long the first samples may take. Until they come, overflows do not count either."""
DEEPEST_QUEUE_S = 2.0
PEAK = 127 / 128
"""Several drivers convert without clipping, and 1.0 wraps to the most negative code."""
_CAUSES = {TIMEOUT: "it timed out", 0: "it moves no samples", OVERFLOW: "it only overflows"}


class _Stream:
    def __init__(self, side: Side, rate_hz: float) -> None:
        self.losses = 0
        self.stopped = False
        self._side, self._rate_hz = side, rate_hz
        self._stream: Any = side.call("setupStream", side.code, "CF32", [0])
        self._mtu = max(1, int(side.call("getStreamMTU", self._stream)))
        self._active = self._flowing = False
        self._has_status = True
        self._moved_at = 0.0
        self._busy = threading.RLock()

    def activate(self) -> None:
        with self._busy:
            if not self._active and not self.stopped:
                # A driver that has nothing to activate says that it is not supported.
                if (code := self._side.call("activateStream", self._stream)) not in (0, NOT_SUPPORTED):
                    raise RadioError(f"{self._side.name} cannot start streaming (code {code}); {LOST}")
                self._active, self._flowing = True, False
                self._side.restore_corrections()

    def _deactivate(self) -> None:
        if self._active:
            self._active = False
            self._side.call("deactivateStream", self._stream)

    def stop(self) -> None:
        self.stopped = True
        with self._busy:
            try:
                self._deactivate()
            finally:
                self._side.call("closeStream", self._stream)

    def _progress(self, code: int) -> int:
        """The samples that a transfer moved. Raises when there have been none for too long."""
        if code > 0:
            self._moved_at = time.monotonic()
            return code
        if time.monotonic() - self._moved_at > (SILENCE_S if self._flowing else GRACE_S):
            doing = "sending" if self._side.direction == "tx" else "receiving"
            cause = _CAUSES.get(code, f"stream error {code}")
            raise RadioError(f"{self._side.name} stopped {doing} ({cause}); {LOST}")
        time.sleep(0.001)  # Some failures return at once.
        return 0

    def _reported(self, event: int) -> bool:
        """Empty the stream's queue of events, and say whether this one was among them."""
        seen = False
        for _ in range(64 if self._has_status else 0):
            code = self._side.call("readStreamStatus", self._stream, 0).ret
            seen |= code in (event, TIME_ERROR)  # The second is how a LimeSDR tells of dropped packets.
            self._has_status = code != NOT_SUPPORTED
            if code not in (0, OVERFLOW, TIME_ERROR, UNDERFLOW):
                break
        return seen


class Receiving(_Stream):
    def __init__(self, side: Side, rate_hz: float) -> None:
        super().__init__(side, rate_hz)
        self.changing = threading.Lock()
        self.stale = False
        """Set under `changing`, when what is queued no longer holds."""
        self._length, self._gap = block_samples(rate_hz), False

    def read(self) -> Block | None:
        with self._busy:
            self._moved_at = time.monotonic()
            while not self.stopped:
                gap, self._gap = self._gap, False
                samples = self._fill()
                # A loss that is told apart from the samples lies somewhere in the queue.
                lost = self._reported(OVERFLOW)
                self.losses += lost and self._flowing
                with self.changing:
                    stale, self.stale = self.stale, False
                if lost or stale:
                    self._flush()
                elif len(samples) and not self.stopped:
                    self._flowing = True
                    return Block(samples, gap)
        return None

    def _fill(self) -> Samples:
        """A block, or as much of one as comes before a loss."""
        samples, count = np.empty(self._length, np.complex64), 0
        while count < len(samples) and not (self.stopped or self._gap):
            code = self._transfer(samples[count:], WAIT_US)
            count += self._progress(code)
            if code < TIMEOUT:
                self._gap = True
                self.losses += self._flowing and (count > 0 or code == OVERFLOW)
        return samples[:count]

    def _transfer(self, samples: Samples, wait_us: int) -> int:
        return int(self._side.call("readStream", self._stream, [samples], len(samples), 0, wait_us).ret)

    def _flush(self) -> None:
        """Throw away the queue, and then the transfer that was under way."""
        scrap, left = np.empty(self._length, np.complex64), DEEPEST_QUEUE_S * self._rate_hz
        while left > 0 and not self.stopped and (code := self._transfer(scrap, 1)) not in (0, TIMEOUT):
            left -= code if code > 0 else len(scrap)
        left = self._mtu + self._length
        while left > 0 and not self.stopped:
            left -= self._progress(self._transfer(scrap[:left], WAIT_US))
        self._gap = True


class Sending(_Stream):
    def __init__(self, side: Side, rate_hz: float) -> None:
        super().__init__(side, rate_hz)
        self._written = 0
        self._unsent = np.empty(0, np.complex64)
        self._dry_at = self._depth_s = 0.0
        # SoapyPlutoSDR answers a failed write with the count 3.
        self._false_count = 3 if side.call("getDriverKey") == "PlutoSDR" else None

    def write(self, samples: Samples) -> None:
        rails = np.nan_to_num(np.ascontiguousarray(samples, np.complex64).view(np.float32))
        with self._busy:
            self.activate()
            if not self._flowing:
                self._written = 0
                self._send(np.zeros(round(LEAD_IN_S * self._rate_hz), np.complex64))
                self._flowing = not self.stopped
                if self._flowing:
                    self._reported(UNDERFLOW)  # From before the first samples.
            # Each call waits its turn for the interpreter, so short writes are gathered.
            self._unsent = np.concatenate([self._unsent, np.clip(rails, -PEAK, PEAK).view(np.complex64)])
            if len(self._unsent) >= block_samples(self._rate_hz):
                self._send_unsent()

    def _send_unsent(self) -> None:
        samples, self._unsent = self._unsent, self._unsent[:0]
        self._send(samples)
        if not self.stopped:
            self.losses += self._reported(UNDERFLOW)

    def drain(self) -> None:
        """End on zeros, which a DAC may hold, and on whole transfers, since some send no others."""
        with self._busy:
            self._send_unsent()
            zeros = block_samples(self._rate_hz)
            self._send(np.zeros(zeros + -(self._written + zeros) % self._mtu, np.complex64))
            self._send(np.zeros(self._mtu, np.complex64), END_BURST)
            gone_at = time.monotonic() + self._depth_s + 2 * BLOCK_S
            while not self.stopped and time.monotonic() < gone_at:
                time.sleep(BLOCK_S)
            if not self.stopped:
                self._deactivate()

    def stop(self) -> None:
        self.stopped = True
        with self._busy:
            with suppress(RadioError):
                for _ in range(3 if self._active else 0):
                    if self._transfer(np.zeros(self._mtu, np.complex64), END_BURST) == self._mtu:
                        break
            super().stop()

    def _send(self, samples: Samples, flags: int = 0) -> None:
        self._moved_at = time.monotonic()
        while len(samples) and not self.stopped:
            code = self._transfer(samples, flags)
            self.losses += code == UNDERFLOW
            count = self._progress(code)
            samples, self._written, now = samples[count:], self._written + count, time.monotonic()
            # No call gives the queue's depth, so it is taken from how far writing has led the clock.
            self._dry_at = max(self._dry_at, now) + count / self._rate_hz
            self._depth_s = min(max(self._depth_s, self._dry_at - now), DEEPEST_QUEUE_S)

    def _transfer(self, samples: Samples, flags: int) -> int:
        code = int(
            self._side.call("writeStream", self._stream, [samples], len(samples), flags, 0, WAIT_US).ret
        )
        return 0 if code == self._false_count != len(samples) else code
