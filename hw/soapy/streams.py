"""A SoapySDR device's two sample streams. The binding passes bare pointers and checks nothing.

No call gives the depth of a queue, and not every module times out when its queue is empty or says when it
has run dry. So each stream also follows its place by the clock.
"""

import threading
import time
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hw.errors import RadioError
from hw.limits import BLOCK_S, LEAD_IN_S, SILENCE_S, block_samples
from hw.radio import Block, Samples
from hw.soapy.device import LOST
from hw.soapy.side import Side

TIMEOUT, OVERFLOW, NOT_SUPPORTED, TIME_ERROR, UNDERFLOW = -1, -4, -5, -6, -7
END_BURST = 2
LEAST_WAIT_S, WAIT_TRANSFERS = 0.1, 4
GRACE_S = 5.0
"""How long the first samples may take. Until they come, overflows do not count either."""
DEEPEST_QUEUE_S = 10.0
CLOCK_MARGIN = 1 + 200e-6
"""A sample is taken to last this much longer than it should, since the radio's clock is not ours."""
PEAK = 127 / 128
"""Several drivers convert without clipping, and 1.0 wraps to the most negative code."""
_CAUSES = {TIMEOUT: "it timed out", 0: "it moves no samples", OVERFLOW: "it only overflows"}

Rails = NDArray[Any]
"""(samples, 2): I and Q in the stream's format."""


class _Stream:
    def __init__(self, side: Side, rate_hz: float, arguments: dict[str, str]) -> None:
        self.losses = 0
        self.stopped = False
        self._side, self._device, self._rate_hz = side, side.device, rate_hz
        format = side.make.sample_format
        self._rail = np.int8 if format == "CS8" else np.float32
        self._stream = side.open_stream(format, arguments)
        self._mtu = max(1, int(self._device("getStreamMTU", self._stream)))
        self.queue_s = DEEPEST_QUEUE_S
        if not side.queue_is_chosen:
            self.queue_s = min(side.make.queue_samples / rate_hz, DEEPEST_QUEUE_S)
        self.delay_s = self._mtu / rate_hz
        self._wait_s = max(LEAST_WAIT_S, WAIT_TRANSFERS * self._mtu / rate_hz)
        self._active = self._flowing = False
        self._has_status = True
        self._moved, self._moved_at = 0, 0.0
        self._busy = threading.RLock()

    def activate(self) -> None:
        with self._busy:
            if not self._active and not self.stopped:
                self._device.renew_settings()
                # A driver that has nothing to activate says that it is not supported.
                if (code := self._device("activateStream", self._stream)) not in (0, NOT_SUPPORTED):
                    raise RadioError(f"{self._side.name} cannot start streaming (code {code}); {LOST}")
                self._active, self._flowing, self._moved = True, False, 0
                self._side.restore_corrections()

    def _deactivate(self) -> None:
        if self._active:
            self._active = False
            self._device("deactivateStream", self._stream)

    def stop(self) -> None:
        self.stopped = True
        with self._busy:
            try:
                self._deactivate()
            finally:
                self._device("closeStream", self._stream)

    def _zeros(self, count: int) -> Rails:
        return np.zeros((count, 2), self._rail)

    def _offer(self, rails: Rails) -> int:
        """How many to ask for. Across the end of a transfer, SoapyHackRF moves some and reports none."""
        begun = self._moved % self._mtu
        return min(len(rails), self._mtu - begun) if begun else len(rails)

    def _progress(self, code: int) -> int:
        """The samples that a transfer moved. Raises when there have been none for too long."""
        if code > 0:
            self._moved, self._moved_at = self._moved + code, time.monotonic()
            return code
        if time.monotonic() - self._moved_at > (SILENCE_S if self._flowing else GRACE_S) + self.delay_s:
            doing = "sending" if self._side.direction == "tx" else "receiving"
            cause = _CAUSES.get(code, f"stream error {code}")
            raise RadioError(f"{self._side.name} stopped {doing} ({cause}); {LOST}")
        time.sleep(0.001)  # Some failures return at once.
        return 0

    def _reported(self, event: int) -> bool:
        """Empty the stream's queue of events, and say whether this one was among them."""
        seen = False
        for _ in range(64 if self._has_status else 0):
            code = self._device("readStreamStatus", self._stream, 0).ret
            seen |= code in (event, TIME_ERROR)  # The second is how a LimeSDR tells of dropped packets.
            self._has_status = code != NOT_SUPPORTED
            if code not in (0, OVERFLOW, TIME_ERROR, UNDERFLOW):
                break
        return seen


class Receiving(_Stream):
    def __init__(self, side: Side, rate_hz: float, arguments: dict[str, str]) -> None:
        super().__init__(side, rate_hz, arguments)
        self.changing = threading.Lock()
        self.stale = False
        """Set under `changing`, when what is queued no longer holds."""
        # Whole transfers, since SoapyHackRF misplaces one that comes while another is half read.
        self._length = self._mtu * max(1, round(block_samples(rate_hz) / self._mtu))
        self.delay_s = (self._mtu + self._length) / rate_hz
        self._gap = False
        self._read_to = time.monotonic()  # All that was captured before this has been read, if not more.

    def read(self) -> Block | None:
        with self._busy:
            self._moved_at = time.monotonic()
            while not self.stopped:
                gap, self._gap = self._gap, False
                rails = self._fill()
                # A loss that is told apart from the samples lies somewhere in the queue.
                lost = self._reported(OVERFLOW)
                self.losses += lost and self._flowing
                with self.changing:
                    stale, self.stale = self.stale, False
                if lost or stale:
                    self._flush()
                elif len(rails) and not self.stopped:
                    self._flowing = True
                    floats = rails * np.float32(1 / 127) if self._rail is np.int8 else rails
                    return Block(floats.view(np.complex64).ravel(), gap)
        return None

    def _fill(self) -> Rails:
        """A block, or as much of one as comes before a loss."""
        rails, count = np.empty((self._length, 2), self._rail), 0
        while count < len(rails) and not (self.stopped or self._gap):
            code = self._transfer(rails[count:], self._wait_s)
            count += self._progress(code)
            if code < TIMEOUT:
                self._gap = True
                self.losses += self._flowing and (count > 0 or code == OVERFLOW)
        return rails[:count]

    def _transfer(self, rails: Rails, wait_s: float) -> int:
        wait_us = max(1, round(wait_s * 1e6))
        code = int(self._device("readStream", self._stream, [rails], self._offer(rails), 0, wait_us).ret)
        self._read_to = min(self._read_to + max(code, 0) * CLOCK_MARGIN / self._rate_hz, time.monotonic())
        return code

    def _flush(self) -> None:
        """Throw away the queue, and then the transfer that was under way."""
        scrap, now = self._zeros(self._length), time.monotonic()
        self._read_to = max(self._read_to, now - self.queue_s)
        while self._read_to < now and not self.stopped:
            if (code := self._transfer(scrap, 0)) in (0, TIMEOUT):
                self._read_to = now
            else:
                self._progress(code)
        left = self._mtu + self._length
        while left > 0 and not self.stopped:
            left -= self._progress(self._transfer(scrap[:left], self._wait_s))
        self._gap = True


class Sending(_Stream):
    def __init__(self, side: Side, rate_hz: float, arguments: dict[str, str]) -> None:
        super().__init__(side, rate_hz, arguments)
        self.delay_s = side.make.hidden_transfers * self._mtu / rate_hz
        self._has_status = side.make.reports_underflows
        self._unsent = self._zeros(0)
        self._dry_at = self._depth_s = 0.0
        self._pending = False

    @property
    def unsent_s(self) -> float:
        held_s = (len(self._unsent) + self._mtu) / self._rate_hz
        return self._depth_s + self.delay_s + held_s if self._pending else 0.0

    def write(self, samples: Samples) -> None:
        floats = np.nan_to_num(np.ascontiguousarray(samples, np.complex64).view(np.float32))
        floats = np.clip(floats, -PEAK, PEAK).reshape(-1, 2)
        rails = np.rint(floats * 127).astype(np.int8) if self._rail is np.int8 else floats
        with self._busy:
            self.activate()
            self._pending = True
            if not self._flowing:
                self._send(self._zeros(round(LEAD_IN_S * self._rate_hz)))
                self._flowing = not self.stopped
                if self._flowing:
                    self._reported(UNDERFLOW)  # From before the first samples.
            # Each call waits its turn for the interpreter, so short writes are gathered.
            self._unsent = np.concatenate([self._unsent, rails])
            if len(self._unsent) >= block_samples(self._rate_hz):
                self._send_unsent()

    def _send_unsent(self) -> None:
        self._send(self._unsent)
        if not self.stopped:
            self._unsent = self._unsent[:0]
            self.losses += self._reported(UNDERFLOW)

    def drain(self) -> None:
        """End on zeros, which a DAC may hold, and on whole transfers, since some send no others."""
        with self._busy:
            self._send_unsent()
            zeros = block_samples(self._rate_hz)
            self._send(self._zeros(zeros + -(self._moved + zeros) % self._mtu))
            self._send(self._zeros(self._mtu), END_BURST)
            gone_at = time.monotonic() + self._depth_s + self.delay_s + 2 * BLOCK_S
            while not self.stopped and time.monotonic() < gone_at:
                time.sleep(BLOCK_S)
            if not self.stopped:
                self._pending = False
                self._deactivate()

    def stop(self) -> None:
        self.stopped = True
        with self._busy:
            with suppress(RadioError):
                for _ in range(3 if self._active else 0):
                    if self._transfer(self._zeros(self._mtu), self._mtu, END_BURST) == self._mtu:
                        break
            super().stop()

    def _send(self, rails: Rails, flags: int = 0) -> None:
        self._moved_at = time.monotonic()
        unreported = self._flowing and not self._has_status
        while len(rails) and not self.stopped:
            began = time.monotonic()
            code = self._transfer(rails, self._offer(rails), flags)
            count, now = self._progress(code), time.monotonic()
            ran_dry = unreported and count > 0 and began > self._dry_at
            self.losses += code == UNDERFLOW or ran_dry
            unreported &= not ran_dry  # Until the queue has filled again, it is the same underflow.
            rails = rails[count:]
            # The queue's depth is how far writing has led the clock. An empty one has started by now.
            dry_at = (now if began > self._dry_at else self._dry_at) + count * CLOCK_MARGIN / self._rate_hz
            self._dry_at = min(dry_at, now + self.queue_s)
            self._depth_s = max(self._depth_s, self._dry_at - now)

    def _transfer(self, rails: Rails, count: int, flags: int) -> int:
        flags, wait_us = flags if count == len(rails) else 0, round(self._wait_s * 1e6)
        code = int(self._device("writeStream", self._stream, [rails], count, flags, 0, wait_us).ret)
        return 0 if code == self._side.make.failed_write_count != count else code
