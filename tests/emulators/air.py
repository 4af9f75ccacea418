"""The physics that the emulators share. It uses nothing from the product.

Everything is a function of time, so samples that wait in a queue keep the gain and tuning that they
were taken with. There is no channel filter: keep a signal within the receiver's band, or it aliases.
"""

import cmath
import math
import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tests.emulators import physics
from tests.emulators.physics import LEAD, TAPS

MEMORY_S = 10.0
PIECE = 1 << 15
"""Samples that are worked out at a time, so that they stay in the cache."""


@dataclass(frozen=True)
class State:
    # Faults. DC is complex, against full scale, and IQ means Q' = g(Q cos φ + I sin φ).
    ppm: float = 0.0
    tx_dc: complex = 0j
    rx_dc: complex = 0j
    tx_iq_db: float = 0.0
    tx_iq_deg: float = 0.0
    rx_iq_db: float = 0.0
    rx_iq_deg: float = 0.0
    noise_db: float = -110.0  # Before the receive gain.
    floor_dbfs: float = -70.0  # After it.
    adc_bits: int = 12
    # What the driver sets. The transmit gain is against full power.
    tx_rate: float = 30.72e6
    rx_rate: float = 30.72e6
    tx_lo: float = 2.45e9
    rx_lo: float = 2.4e9
    tx_gain: float = -10.0
    rx_gain: float = 71.0
    tx_on: bool = False
    # Its corrections. DC is added, and IQ adds that much of the conjugate.
    fix_ppm: float = 0.0
    fix_tx_dc: complex = 0j
    fix_rx_dc: complex = 0j
    fix_tx_iq: complex = 0j
    fix_rx_iq: complex = 0j

    @property
    def clock(self):
        return (1 + self.ppm * 1e-6) / (1 + self.fix_ppm * 1e-6)


@dataclass
class Chunk:
    """Samples that leave a DAC from `start` until `end`."""

    start: float
    end: float
    rate: float
    samples: np.ndarray
    cyclic: bool

    def add_to(self, out, moment, rate):
        """Add what it plays to samples that are taken at `rate` from `moment` on."""
        slack = TAPS / self.rate
        first = max(0, math.ceil((self.start - slack - moment) * rate))
        stop = math.ceil(min(len(out), (self.end + slack - moment) * rate))
        if first >= stop:
            return
        step = self.rate / rate
        whole, fraction = divmod((moment - self.start) * self.rate + first * step, 1)
        played = self._played(int(whole) - LEAD, int((stop - first) * step) + TAPS + 2)
        physics.interpolate(out[first:stop], *played, fraction, step, physics.SINC)

    def _played(self, index, count):
        """I and Q of the samples from this index on, with zeros outside its time."""
        rails = np.zeros((2, count), np.float32)
        at, stop = max(index, 0), math.ceil(min(index + count, (self.end - self.start) * self.rate - 0.5))
        while at < stop:
            piece = self.samples[at % len(self.samples) :][: stop - at]
            place = slice(at - index, at - index + len(piece))
            rails[0, place], rails[1, place] = piece.real, piece.imag
            at += len(piece)
        return rails


class Air:
    """Joins every transmitter to every receiver through `loss_db`, or through `losses[tx, rx]`.

    Its time is the clock's. But so that a busy computer fails no test, it stands still for up to
    `patience_s` rather than let a queue run dry or over.
    """

    def __init__(self, loss_db, patience_s):
        self.loss_db, self.losses, self.radios = loss_db, {}, []
        self.patience_s = patience_s
        self.lock = threading.RLock()
        self._now, self._moved_at, self._held = 0.0, time.monotonic(), False

    def now(self):
        with self.lock:
            real = time.monotonic()
            free = self._now + real - self._moved_at
            limits = [limit for radio in self.radios for limit in radio.limits() if limit >= self._now]
            limit = min(limits, default=math.inf)
            if free <= limit or free - limit > self.patience_s:
                self._now, self._moved_at, self._held = free, real, False
            elif self._now < limit:
                self._now, self._moved_at, self._held = limit, real - (free - limit), True
            return self._now

    def resume(self):
        """A queue has been served, so time goes on from where it stood."""
        if self._held:
            self._moved_at, self._held = time.monotonic(), False


class Frontend:
    """A radio's analogue half and its two queues."""

    latency_s = 0.002
    """From a write to an empty queue until its first sample leaves."""

    def __init__(self, air, **state):
        self.air = air
        self.history = [(-math.inf, State(**state))]
        self.sent = 0
        self.last_sample = 0j
        self.overflowed = self.underflowed = False
        self._chunks, self._dry_at = [], None
        self._runs, self._captured_to, self._capacity = deque(), 0.0, 0
        self._full_at = None
        self._rng = np.random.default_rng(len(air.radios))
        air.radios.append(self)

    @property
    def state(self):
        return self.history[-1][1]

    def set(self, **changes):
        with self.air.lock:
            self.history.append((self.air.now(), replace(self.state, **changes)))

    def limits(self):
        """The last moments before a queue runs dry or over."""
        return [moment - 1e-4 for moment in (self._dry_at, self._full_at) if moment is not None]

    def state_at(self, moment):
        return next(state for since, state in reversed(self.history) if since <= moment)

    def queued(self):
        """Samples that wait for the DAC."""
        with self.air.lock:
            moment = self.air.now()
            if self._dry_at is not None and self._dry_at < moment:
                self.underflowed, self._dry_at = True, None
            return (self._dry_at - moment) * self.state.tx_rate if self._dry_at else 0

    def send(self, samples, cyclic=False):
        with self.air.lock:
            self.queued()
            rate = self.state.tx_rate * self.state.clock
            start = self._dry_at or self.air.now() + self.latency_s
            self._dry_at = math.inf if cyclic else start + len(samples) / rate
            self._chunks = [chunk for chunk in self._chunks if chunk.end > start - MEMORY_S]
            if samples.any():
                self._chunks.append(Chunk(start, self._dry_at, rate, samples, cyclic))
            self.air.resume()
            self.sent += len(samples)
            self.last_sample = samples[-1]

    def underflow(self, seconds=0.0037):
        """Leave this much silence behind what is queued, and report it."""
        with self.air.lock:
            self._dry_at, self.underflowed = self._dry_at + seconds, True

    def end_burst(self):
        """What is queued goes out, and no more is awaited."""
        self._dry_at = None

    def stop_sending(self):
        """What is still queued never goes out."""
        with self.air.lock:
            moment, self._dry_at = self.air.now(), None
            self.air.resume()
            for chunk in self._chunks:
                chunk.end = max(chunk.start, min(chunk.end, moment))

    def start_capture(self, capacity, streaming=True):
        with self.air.lock:
            start = self.air.now()
            self._runs, self._captured_to, self._capacity = deque([[start, 0]]), start, capacity
            self._full_at = start + 0.99 * capacity / self.state.rx_rate if streaming else None

    def stop_capture(self):
        with self.air.lock:
            self._full_at = None
            self.air.resume()

    def captured(self):
        """Samples that wait for the host. A full queue keeps the old ones and loses the new."""
        with self.air.lock:
            rate, held = self.state.rx_rate * self.state.clock, sum(count for _, count in self._runs)
            due = max(0, int((self.air.now() - self._captured_to) * rate))
            kept = min(due, self._capacity - held)
            if self._runs:
                self._runs[-1][1] += kept
                self._captured_to += due / rate
                if kept < due:
                    self._break_run()
            return held + kept

    def overflow(self, seconds=0.0037):
        """Lose this much signal behind what is queued."""
        with self.air.lock:
            self.captured()
            self._captured_to += seconds
            self._break_run()

    def _break_run(self):
        self.overflowed = True
        if len(self._runs) > 1 and not self._runs[-1][1]:
            self._runs.pop()
        self._runs.append([self._captured_to, 0])

    def take(self, count):
        """Up to `count` captured samples with no loss among them, or None on stepping over a loss."""
        with self.air.lock:
            run, rate = self._runs[0], self.state.rx_rate * self.state.clock
            if not run[1] and len(self._runs) > 1:
                self._runs.popleft()
                return None
            start, count = run[0], min(count, run[1])
            run[:] = start + count / rate, run[1] - count
            if self._full_at is not None:
                self._full_at = run[0] + 0.99 * self._capacity / rate
                self.air.resume()
            changes = [since for radio in self.air.radios for since, _ in radio.history if since > start]
        changed_at = (min(count, math.ceil((since - start) * rate)) for since in changes)
        cuts = sorted({count, *range(0, count, PIECE), *changed_at})
        heard = np.empty(count, np.complex64)
        for first, stop in pairwise(cuts):
            self._hear(heard[first:stop], start + first / rate, rate)
        return heard.astype(complex)

    def _emit(self, count, moment, rate, state):
        """What its mixer gives out, before the gain."""
        x = np.zeros(count, np.complex64)
        first, last = moment - 1e-3, moment + count / rate + 1e-3
        for chunk in self._chunks:
            if chunk.start < last and chunk.end > first:
                chunk.add_to(x, moment, rate)
        _distort(x, 1, state.fix_tx_iq, state.fix_tx_dc)
        _distort(x, *physics.skew(state.tx_iq_db, state.tx_iq_deg), state.tx_dc)
        return x

    def _hear(self, x, moment, rate):
        rx = self.state_at(moment)
        level = math.sqrt(10 ** ((rx.noise_db + rx.rx_gain) / 10) + 10 ** (rx.floor_dbfs / 10))
        physics.hiss(x, physics.NOISE, level, self._rng.integers(1 << 63))
        for radio in self.air.radios:
            tx = radio.state_at(moment)
            offset = tx.tx_lo * tx.clock - rx.rx_lo * rx.clock
            if tx.tx_on and abs(offset) < (tx.tx_rate + rx.rx_rate) / 2:
                path_db = tx.tx_gain - self.air.losses.get((radio, self), self.air.loss_db) + rx.rx_gain
                phasor = cmath.rect(10 ** (path_db / 20), math.tau * (offset * moment + 0.1))
                turn = cmath.rect(1, math.tau * offset / rate)
                physics.mix(x, radio._emit(len(x), moment, rate, tx), phasor, turn)
        _distort(x, *physics.skew(rx.rx_iq_db, rx.rx_iq_deg), rx.rx_dc + rx.fix_rx_dc)
        _distort(x, 1, rx.fix_rx_iq, 0)
        physics.quantize(x.view(np.float32), 2 ** (rx.adc_bits - 1))


def _distort(x, direct, image, dc):
    if (direct, image, dc) != (1, 0, 0):
        physics.distort(x, direct, image, dc)
