"""A link's summary: the traffic's counts, the content's, and what each stage of the receiver made of it."""

from __future__ import annotations

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from transceiver.link.content import Content
from transceiver.link.crowding import Crowding
from transceiver.link.feeds import Feed
from transceiver.link.summary import Role, Summary
from transceiver.link.traffic import Traffic
from transceiver.link.verdict import missed_limit
from transceiver.settings import Settings

if TYPE_CHECKING:
    from transceiver.modem.reception import Reception
    from transceiver.modem.result import Frame

STAGES = ("preambles_found", "headers_failed", "frames_hurried")


class Meters:
    """The receiver reports here, and any thread may read the totals."""

    def __init__(self, settings: Settings, role: Role, content: Content, traffic: Traffic) -> None:
        self.in_bursts = False
        self.watched: dict[Feed, str] = {}
        """The field of the summary that counts what each consumer has missed."""
        self.emulation: Callable[[], dict[str, Any]] = dict
        """Gives the summary's fields on `emulate`."""
        self._settings, self._role, self._content, self._traffic = settings, role, content, traffic
        self._format = settings.frame_format
        self._qam = None if role == "rx" else settings.qam
        self._started: float | None = None
        self._ended: float | None = None
        self._clock_ppm: float | None = None
        self._means, self._crowding = _Means(), Crowding()
        self._stages: Counter[str] = Counter()
        self._unsettled: deque[tuple[str, float]] | None = None
        """After a reset and until its first frame: what was noted, and where in the stream."""

    def start(self, settings: Settings, in_bursts: bool) -> None:
        self._qam = self._qam and settings.qam
        self._started, self.in_bursts = time.perf_counter(), in_bursts

    def stop(self) -> None:
        with self._traffic.lock:
            self._ended = time.perf_counter()
            self._traffic.stop()
            self._settle()

    def note(self, stage: str, position: float) -> None:
        """One more for one of `STAGES`, or for `frames_coasted`: those received without their preamble."""
        with self._traffic.lock:
            self._stages[stage] += position >= self._traffic.origin
            if self._unsettled is not None:
                self._unsettled.append((stage, position))

    def count(self, reception: Reception, clock_ppm: float | None) -> None:
        """A frame that the traffic has counted, before its content is delivered."""
        with self._traffic.lock:
            self._settle()
            self._means.add(snr=reception.snr, evm_squared=reception.evm**2, cfo_hz=reception.cfo_hz)
            self._stages["frames_hurried"] += reception.hurried
            self._crowding.add(reception.frame, self._traffic.position_s, self._traffic.counts())
            self._clock_ppm = clock_ppm
            if self._role == "rx":
                self._qam = reception.header.qam

    def count_failure(self, frame: Frame) -> None:
        """A frame whose preamble was found, and whose header could not be read."""
        with self._traffic.lock:
            self.note("headers_failed", frame.start)
            if self._unsettled is None or frame.start >= self._traffic.origin:
                self._crowding.add(frame, self._traffic.position_s, self._traffic.counts())

    def interference_notice(self, over: bool, remedy: str) -> str | None:
        with self._traffic.lock:
            return self._crowding.notice(self._traffic.position_s, self._traffic.counts(), over, remedy)

    def reset(self, first: int | None = None) -> None:
        """Start every count again, from our own frame of this index or the next one sent."""
        with self._traffic.lock:
            if self._started is None:
                return
            self._traffic.restart(first)
            self._started, self._means, self._stages = self._ended or time.perf_counter(), _Means(), Counter()
            self._crowding, self._unsettled = Crowding(), deque(maxlen=4096)
            self._content.hold()
            for feed, name in list(self.watched.items()):
                if name == "frames_unread":  # An export goes on, and keeps its gaps.
                    feed.missed = 0

    def _settle(self) -> None:
        """Only now is it known where the count begins, and no older frame will reach the sink."""
        if self._unsettled is not None:
            self._stages = Counter(stage for stage, at in self._unsettled if at >= self._traffic.origin)
            self._unsettled = None
            self._content.release()

    def summary(self) -> Summary:
        rate_hz, frame = self._settings.sample_rate_hz, self._format
        with self._traffic.lock:
            fields: dict[str, Any] = self._traffic.counts() | self._content.counts() | self.emulation()
            if self._role != "tx":
                fields |= self._means.fields() | self._crowding.fields() | {"clock_ppm": self._clock_ppm}
                fields |= {stage: self._stages[stage] for stage in STAGES}
            for feed, name in list(self.watched.items()):
                fields[name] = fields.get(name, 0) + feed.missed
            locked = self._stages["preambles_found"] + self._stages["frames_coasted"]
            wall_s = (self._ended or time.perf_counter()) - self._started if self._started else 0.0
        signal_s, latest = fields["signal_s"], self._traffic.latest
        if qam := latest.qam if latest else self._qam:
            fields["bit_rate"] = frame.content_bits(qam) * (rate_hz / frame.samples)
        if signal_s and self._role != "tx":
            # Frames that fell into an overflow took no time in the stream, but they did on the air.
            known = sum(fields[f"frames_{fate}"] for fate in ("received", "missed", "dropped"))
            fields["locked_share"] = min(1.0, locked / max(signal_s * rate_hz / frame.samples, known))
        if signal_s and "payload_bytes" in fields:
            fields["goodput"] = 8 * fields["payload_bytes"] / signal_s
        if wall_s:
            fields["real_time_factor"] = signal_s / wall_s
            if self.in_bursts:
                fields["air_time_seen"] = min(1.0, signal_s / wall_s)
        summary = Summary(
            sample_rate_hz=rate_hz, symbol_rate_hz=self._settings.symbol_rate_hz, wall_s=wall_s, **fields
        )
        if self._role == "tx" or (self._settings.max_ber, self._settings.max_missed) == (None, None):
            return summary
        return replace(summary, passed=missed_limit(summary, self._settings) is None)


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
