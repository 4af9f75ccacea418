"""The link's counters. Its threads report here, and any thread may read the totals."""

from __future__ import annotations

import math
import threading
import time
from collections import Counter, deque
from typing import TYPE_CHECKING, Any

from transceiver.link.content import Content
from transceiver.link.ledger import Flight, Ledger, Sequence, Slots
from transceiver.link.radios import Radios
from transceiver.link.summary import Role, Summary
from transceiver.settings import Settings

if TYPE_CHECKING:
    from transceiver.frame.demodulator import Reception

UNDERFLOW_REPORT_S = 0.1
"""How much signal may have been written after an underflow by the time that the radio reports it."""
BURST_PATIENCE_S = 5.0
"""How long a link in burst mode waits for the next of its `frames`."""


class Meters:
    """Counts run on from the start, and `reset` moves the zero from which they are reported."""

    def __init__(self, settings: Settings, role: Role, content: Content) -> None:
        self.radios = Radios()
        self.reception: Reception | None = None
        self._role, self._content = role, content
        self._format = settings.frame_format
        self._sample_rate_hz, self._symbol_rate_hz = settings.sample_rate_hz, settings.symbol_rate_hz
        self._qam = None if role == "rx" else settings.qam
        self._ledger = Ledger()
        self._flight = Flight(self._format.samples, self._sample_rate_hz)
        self._numbers: Flight | Sequence | Slots = (
            self._flight if role == "link" else Sequence(self._format.samples)
        )
        self._wants_frames = role == "link" and settings.frames is not None
        self._repeating_since: float | None = None
        self._arrived_at = 0.0
        self._underflows = 0
        self._dry_by: deque[int] = deque(maxlen=1024)  # Frames sent when each underflow was noticed.
        self._samples_read = self._block_samples = 0  # Positions leave out the samples that were shed.
        self._position = self._samples_shed = self._reset_at = 0
        self._finished_at: int | None = None
        self._started: float | None = None
        self._ended: float | None = None
        self._clock_ppm: float | None = None
        self._means = _Means()
        self._zero: dict[str, float] = {}
        self._lock = threading.Lock()

    def start(self) -> None:
        if self.radios.bursts:
            self._numbers = Slots(self._format.samples, self.radios.burst_samples)
        self._started = self._arrived_at = time.perf_counter()

    def stop(self) -> None:
        self._ended = time.perf_counter()

    def sending(self, qam: int) -> None:
        """A frame is being handed to the radio."""
        with self._lock:
            self._qam = qam
            self._flight.depart(self._departure())
            if self._numbers is self._flight:
                self._note_underflows()
            else:
                self._flight.land()

    def repeating(self, qam: int) -> None:
        """The radio has begun to repeat frames on its own."""
        self._qam, self._repeating_since = qam, self._repeating_since or time.perf_counter()

    @property
    def repeated(self) -> int:
        now = self._ended or time.perf_counter()
        return int((now - (self._repeating_since or now)) * self._sample_rate_hz / self._format.samples)

    def _note_underflows(self) -> None:
        if (count := self.radios.underflows) != self._underflows:
            self._underflows = count
            self._dry_by.append(self._flight.sent)

    def _near_underflow(self, number: int) -> bool:
        self._note_underflows()
        index = self._flight.index(number)
        reach = 3 + UNDERFLOW_REPORT_S * self._sample_rate_hz / self._format.samples
        return any(0 <= sent - index <= reach for sent in self._dry_by)

    def all_sent(self) -> None:
        self._finished_at = self._departure()

    def _departure(self) -> int:
        """Where the next frame would lie in the received stream, but for the latency."""
        if self.radios.rx is None or self.radios.rx.info.paced:
            return self._samples_read
        return max(self._samples_read, self._flight.sent * self._format.samples)  # It loses no samples.

    def read(self, samples: int) -> None:
        """The radio has delivered a block."""
        self._samples_read += samples
        self._block_samples = samples

    def awaits_frames(self) -> bool:
        """False once every frame that our transmitter will send has arrived or had its chance."""
        if self._wants_frames and self.radios.bursts:
            return self._finished_at is None and time.perf_counter() < self._arrived_at + BURST_PATIENCE_S
        if self._finished_at is None:
            return True
        flight = self._flight
        return flight.settled < flight.sent and self._samples_read <= self._finished_at + flight.allowance

    def received(self, reception: Reception, clock_ppm: float | None, closed: bool = True) -> bool:
        """Count a frame. `closed` says that the next one began on time, so that it was sent whole.

        A link refuses one that another transmitter sent, or that its own may have broken by running dry.
        """
        with self._lock:
            ours = self._numbers is self._flight
            if ours and not closed and self._near_underflow(reception.header.number):
                return False
            skipped = self._numbers.arrive(reception.header.number, reception.start)
            if skipped is None and ours:
                return False
            self._arrived_at = time.perf_counter()
            self._ledger.settle(skipped)
            self._ledger.received += 1
            self._means.add(snr=reception.snr, evm_squared=reception.evm**2, cfo_hz=reception.cfo_hz)
            self._position = max(self._position, reception.start + self._format.samples)
            self._clock_ppm, self.reception = clock_ppm, reception
            if self._role == "rx":
                self._qam = reception.header.qam
            return True

    def shed(self, frames: int, perhaps: int, samples: int) -> None:
        with self._lock:
            self._ledger.shed(frames, perhaps)
            self._samples_shed += samples

    def advance(self, position: int) -> None:
        """Every frame that starts before this position and has been found is now counted."""
        with self._lock:
            if self._reset_at:
                self._restart_counts()
                self._reset_at = self._reset_at if position < self._reset_at else 0
            self._position = max(self._position, position)
            self._flight.advance(position)

    def all_received(self, samples: int) -> None:
        with self._lock:
            self._position = samples
            if self._finished_at is not None and self._numbers is self._flight:
                self._ledger.settle(self._flight.land())
                self._position = self._flight.sent * self._format.samples

    def reset(self) -> None:
        """Start every count again, leaving out the frames that the radio has already delivered."""
        with self._lock:
            # The radio may hold a block from before, and a frame is counted only some way past its end.
            if self._samples_read:
                self._reset_at = self._samples_read + self._block_samples + 2 * self._format.samples
            self._restart_counts()

    def _restart_counts(self) -> None:
        self._zero = self._totals()
        if self._numbers is self._flight:
            self._zero["frames_sent"] -= self._in_flight(self._zero)
        self._means = _Means()
        self._content.reset()

    def summary(self) -> Summary:
        with self._lock:
            fields: dict[str, Any] = {
                name: max(0, total - self._zero.get(name, 0)) for name, total in self._totals().items()
            }
            fields |= self._content.counts()
            if self._role != "tx":
                fields |= self._means.fields() | {"clock_ppm": self._clock_ppm}
        if self._numbers is self._flight:
            fields["frames_in_flight"] = self._in_flight(fields)
        if self._qam:
            frames_a_second = self._sample_rate_hz / self._format.samples
            fields["bit_rate"] = self._format.content_bits(self._qam) * frames_a_second
        if "payload_bytes" in fields and fields["signal_s"]:
            fields["goodput"] = 8 * fields["payload_bytes"] / fields["signal_s"]
        if fields["wall_s"]:
            fields["real_time_factor"] = fields["signal_s"] / fields["wall_s"]
            if self.radios.burst_samples:
                fields["air_time_seen"] = min(1.0, fields["real_time_factor"])
        return Summary(sample_rate_hz=self._sample_rate_hz, symbol_rate_hz=self._symbol_rate_hz, **fields)

    def _totals(self) -> dict[str, float]:
        totals: dict[str, float] = {}
        samples = []
        if self._role != "rx":
            totals["frames_sent"] = sent = self._flight.sent + self.repeated
            totals["underflows"] = self.radios.underflows
            samples.append(sent * self._format.samples)
        if self._role != "tx":
            totals["frames_received"] = self._ledger.received
            totals["frames_missed"], totals["frames_dropped"] = self._ledger.losses(self._overdue())
            totals["overflows"] = self.radios.overflows
            samples.append(self._position + self._samples_shed)
        totals["signal_s"] = min(samples) / self._sample_rate_hz
        totals["wall_s"] = (self._ended or time.perf_counter()) - self._started if self._started else 0.0
        return totals

    def _overdue(self) -> int:
        if isinstance(self._numbers, Slots) and self._role == "link" and self._finished_at is None:
            return self._numbers.before(self._position - 3 * self._format.samples)
        return self._flight.overdue

    @staticmethod
    def _in_flight(totals: dict[str, float]) -> float:
        ended = totals["frames_received"] + totals["frames_missed"] + totals["frames_dropped"]
        return max(0, totals["frames_sent"] - ended)


class _Means:
    """Means over frames of the receiver's estimates. One that is not finite is left out."""

    def __init__(self) -> None:
        self._sums: dict[str, float] = {}
        self._counts: Counter[str] = Counter()

    def add(self, **estimates: float) -> None:
        for name, value in estimates.items():
            if math.isfinite(value):
                self._sums[name] = self._sums.get(name, 0.0) + float(value)
                self._counts[name] += 1

    def fields(self) -> dict[str, float | None]:
        mean = {name: total / self._counts[name] for name, total in self._sums.items()}
        return {
            "snr_db": 10 * math.log10(mean["snr"]) if mean.get("snr", 0) > 0 else None,
            "evm": math.sqrt(mean["evm_squared"]) if "evm_squared" in mean else None,
            "cfo_hz": mean.get("cfo_hz"),
        }
