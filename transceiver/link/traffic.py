"""Whose each frame is, what became of those that were sent, and when no more can come.

Positions are sample counts in the stream that reaches the synchronizer, and leave out what was shed.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from enum import Enum, auto

from transceiver.frame.header import NUMBERS, Header
from transceiver.link.ledger import Flight, Ledger, Sequence, Slots
from transceiver.link.radios import Radios
from transceiver.link.summary import Role
from transceiver.settings import Settings

UNDERFLOW_REPORT_S = 0.1
"""How much signal may have been written after an underflow by the time that the radio reports it."""
BURST_PATIENCE_S = 5.0
"""How long a link in burst mode waits for the next of its `frames`."""
HELD_FRAMES = 3
"""How far past a frame's start the stream may have come before the frame is counted."""


class Fate(Enum):
    COUNTED = auto()
    EARLY = auto()
    """It was made before the count began. What it carries is still delivered."""
    REFUSED = auto()
    """Another transmitter sent it, or ours may have broken it by running dry."""


class Traffic:
    """Any thread may call it. A count runs from the start, or from the last `restart`."""

    def __init__(self, settings: Settings, role: Role) -> None:
        self.lock = threading.RLock()
        self.first_number = 0
        """That of the first frame that our transmitter sends."""
        self.latest: Header | None = None
        """That of the last one."""
        self.origin = 0
        """The position from which the count runs."""
        self.held_up: Callable[[], int] = int
        """Gives the frames that are lost behind a stuck one, and that the receiver has yet to report."""
        self._radios, self._role = Radios(), role
        self._frame, self._rate_hz = settings.frame_format.samples, settings.sample_rate_hz
        self._wants_frames = role == "link" and settings.frames is not None
        self._flight = Flight(self._frame, self._rate_hz)
        self._follows_flight = role == "link"  # Every frame is heard, and we know which were sent.
        self._kinds: set[tuple[int, str, str]] = set()
        self._repeating_since: float | None = None
        self._ended_at: float | None = None
        self._arrived_at = 0.0
        self._underflows = self._unsent = 0
        self._dry_by: deque[int] = deque(maxlen=1024)  # Frames sent when each underflow was noticed.
        self._samples_read = self._block_samples = self._position = 0
        self._finished_at: int | None = None
        self._all_received = False
        self._begin_count(0)

    def _begin_count(self, first: int) -> None:
        self._first, self._settling = first, bool(first or self.origin)
        self._ledger, self._sequence = Ledger(), Sequence(self._frame)
        self._slots = Slots(self._frame, self._radios.burst_samples)
        self._foreign = self._unnumbered = self._samples_shed = 0
        self._zero = {"repeated": self.repeated} | self._losses()

    def start(self, radios: Radios, first_number: int) -> None:
        self._radios, self.first_number = radios, first_number
        self._follows_flight &= not radios.bursts
        self._slots = Slots(self._frame, radios.burst_samples)
        self._arrived_at = time.perf_counter()

    def stop(self) -> None:
        """The radios have stopped, and what waited in the transmitter's queue was never sent."""
        self._ended_at = time.perf_counter()
        self._unsent = math.ceil(self._radios.unsent_s * self._rate_hz / self._frame)

    def restart(self, first: int | None = None) -> None:
        """Count again: from our own frame of this index or the next one sent, and from samples to come."""
        with self.lock:
            if self._samples_read:  # The radio may hold a block from before, and be taking a burst.
                self.origin = self._samples_read + self._block_samples * (2 if self._radios.bursts else 1)
            self._begin_count(self._flight.sent if first is None else first)

    # The transmitter's side.

    def sending(self, header: Header) -> None:
        """A frame is being handed to the radio."""
        with self.lock:
            self._note(header)
            self._flight.depart(self._departure())
            if self._follows_flight:
                self._note_underflows()
            else:
                self._flight.land()

    def repeating(self, header: Header) -> None:
        """The radio has begun to repeat frames like this one on its own."""
        self._note(header)
        self._repeating_since = self._repeating_since or time.perf_counter()

    def _note(self, header: Header) -> None:
        self.latest = header
        self._kinds.add(_kind(header))

    @property
    def repeated(self) -> int:
        now = self._ended_at or time.perf_counter()
        return int((now - (self._repeating_since or now)) * self._rate_hz / self._frame)

    def all_sent(self) -> None:
        self._finished_at = self._departure()

    def _departure(self) -> int:
        """Where the next frame would lie in the received stream, but for the latency."""
        if self._radios.rx is None or self._radios.rx.info.paced:
            return self._samples_read
        return max(self._samples_read, self._flight.sent * self._frame)  # It loses no samples.

    def _note_underflows(self) -> None:
        if (count := self._radios.underflows) != self._underflows:
            self._underflows = count
            self._dry_by.append(self._flight.sent)

    def _near_underflow(self, index: int) -> bool:
        self._note_underflows()
        reach = 3 + UNDERFLOW_REPORT_S * self._rate_hz / self._frame
        return any(0 <= sent - index <= reach for sent in self._dry_by)

    # The receiver's side.

    def read(self, samples: int) -> None:
        """The radio has delivered a block."""
        self._samples_read += samples
        self._block_samples = samples

    def awaits_frames(self) -> bool:
        """False once every frame that our transmitter will send has arrived or had its chance."""
        if self._wants_frames and self._radios.bursts:
            return self._finished_at is None and time.perf_counter() < self._arrived_at + BURST_PATIENCE_S
        if self._finished_at is None:
            return True
        flight = self._flight
        return flight.settled < flight.sent and self._samples_read <= self._finished_at + flight.allowance

    def admit(self, header: Header, start: int, closed: bool) -> Fate:
        """Judge a frame. `closed` says that the next one began on time, so that it was sent whole."""
        with self.lock:
            index = self._index(header) if self._role == "link" else 0
            if index is None:
                self._foreign += start >= self.origin
                return Fate.REFUSED
            if self._follows_flight and not closed and self._near_underflow(index):
                return Fate.REFUSED
            self._arrived_at = time.perf_counter()
            self._position = max(self._position, start + self._frame)
            if self._follows_flight:
                skipped = self._flight.arrive(index % NUMBERS, start) or 0
                if index < self._first:
                    return Fate.EARLY
                self._ledger.settle(min(skipped, index - self._first))
                if self._settling:
                    self.origin = start - (index - self._first) * self._frame - self._frame // 16
            elif start < self.origin or self._is_outdated(header, index):
                return Fate.EARLY
            else:
                self._settle_by_ear(header.number, start)
            self._ledger.received += 1
            self._settling = False
            return Fate.COUNTED

    def _index(self, header: Header) -> int | None:
        """Its place among the frames that we sent, or None if it is none that is still awaited."""
        sent = self._radios.burst_frames if self._radios.repeater else self._flight.sent
        index = sent - 1 - (sent - 1 + self.first_number - header.number) % NUMBERS
        oldest = self._flight.settled if self._follows_flight else 0
        return index if index >= oldest and _kind(header) in self._kinds else None

    def _is_outdated(self, header: Header, index: int) -> bool:
        if self._radios.repeater and self.latest:
            return _kind(header) != _kind(self.latest)
        return index < self._first

    def _settle_by_ear(self, number: int, start: int) -> None:
        """The numbers tell how many were skipped. Where they repeat or begin anew, the time does."""
        by_time = self._slots.arrive(number, start)
        skipped = by_time if self._radios.bursts else self._sequence.arrive(number, start)
        self._ledger.settle(skipped)
        self._unnumbered += (by_time or 0) if skipped is None else 0

    def shed(self, frames: int, perhaps: int, samples: int) -> None:
        """The computer gave up this many frames and samples, and up to `perhaps` frames more."""
        with self.lock:
            self._ledger.shed(*((0, frames + perhaps) if self._settling else (frames, perhaps)))
            self._samples_shed += samples

    def advance(self, position: int) -> None:
        """Every frame that starts before this position and has been found is now judged."""
        with self.lock:
            self._position = max(self._position, position)
            self._flight.advance(position)

    def all_received(self, position: int) -> None:
        with self.lock:
            self._position, self._all_received = position, True
            if self._finished_at is not None and self._follows_flight:
                self._ledger.settle(min(self._flight.land(), max(0, self._flight.sent - self._first)))

    # The counts.

    @property
    def position_s(self) -> float:
        """How much of the received stream has been dealt with."""
        return self._position / self._rate_hz

    def counts(self) -> dict[str, float | None]:
        """Its fields of the `Summary`."""
        with self.lock:
            losses = {name: total - self._zero[name] for name, total in self._losses().items()}
            left = max(self._flight.sent - self._unsent, self._flight.settled * self._follows_flight)
            sent = max(0, left - self._first) + self.repeated - self._zero["repeated"]
            counts: dict[str, float | None] = {}
            spans = []
            if self._role != "rx":
                counts |= {"frames_sent": sent, "underflows": losses["underflows"]}
                spans.append(sent * self._frame)
            if self._role != "tx":
                counts |= self._arrivals(sent) | {"overflows": losses["overflows"]}
                if not (self._follows_flight and self._all_received and self._finished_at is not None):
                    spans.append(max(0, self._position - self.origin) + self._samples_shed)
            return counts | {"signal_s": min(spans) / self._rate_hz}

    def _arrivals(self, sent: int) -> dict[str, float | None]:
        received, (missed, dropped) = self._ledger.received, self._ledger.losses(self._overdue())
        dropped += self.held_up()
        counts: dict[str, float | None] = {"frames_received": received}
        counts |= {"frames_missed": missed, "frames_dropped": dropped}
        absent = missed + dropped + (self._unnumbered + self.silent_frames if self._role == "rx" else 0)
        counts["missed_share"] = absent / (absent + received) if absent + received else None
        if self._role == "link":
            counts["frames_foreign"] = self._foreign
        if self._follows_flight:
            counts["frames_in_flight"] = max(0, sent - received - missed - dropped)
        return counts

    @property
    def silent_frames(self) -> int:
        """How many would fit after the last one that arrived, unless their numbers show it better."""
        held = self._frame // 16 if self._all_received else HELD_FRAMES * self._frame
        return self._slots.before(self._position - held)

    def _overdue(self) -> int:
        flight = self._flight
        if self._follows_flight:
            return min(flight.overdue, max(0, flight.settled + flight.overdue - self._first))
        if self._role == "link" and self._finished_at is None:
            return self._slots.before(self._position - HELD_FRAMES * self._frame)
        return 0

    def _losses(self) -> dict[str, int]:
        return {"overflows": self._radios.overflows, "underflows": self._radios.underflows}


def _kind(header: Header) -> tuple[int, str, str]:
    return header.qam, header.code, header.content
