"""A link's measurements against time, from the running totals of its snapshots."""

import csv
import io
import itertools
import math
from collections import deque
from dataclasses import dataclass, fields

import numpy as np

from transceiver.link.summary import Snapshot, Summary
from transceiver.settings import Settings

VERSION = 1
INTERVAL_S = 0.5
MOST_INTERVALS = 86_400


@dataclass(frozen=True, slots=True)
class Interval:
    """What arrived since the interval before, and how things stood at this one's end."""

    time_s: float
    count: int
    """Which BER count it belongs to."""
    state: str
    bits: int
    bit_errors: int
    snr_db: float | None
    level_dbfs: float | None
    tx_gain_db: float | None
    rx_gain_db: float | None
    totals: Summary
    settings: Settings

    @property
    def ber(self) -> float | None:
        return self.bit_errors / self.bits if self.bits else None


class Trend:
    """Give it every snapshot. It keeps the last `MOST_INTERVALS` intervals."""

    def __init__(self) -> None:
        self.intervals: deque[Interval] = deque(maxlen=MOST_INTERVALS)
        self._last: Summary | None = None
        self._gathered = np.zeros(4)
        self._count: int | None = None
        self._due_s = 0.0

    def add(self, time_s: float, snapshot: Snapshot, settings: Settings, count: int) -> bool:
        """Say whether this snapshot ended an interval. No interval spans two values of `count`."""
        summary, last = snapshot.summary, self._last
        if not summary.wall_s:
            self._last = None
            return False
        new = _sums(summary)
        if last and summary.wall_s >= last.wall_s and (new[:3] >= _sums(last)[:3]).all():
            new -= _sums(last)
        if count != self._count:
            self._count, self._due_s = count, time_s + INTERVAL_S
            self._gathered = np.zeros(4)
        self._last = summary
        self._gathered += new
        ended = snapshot.state in ("finished", "failed")
        if time_s < self._due_s and not ended:
            return False
        self._close(time_s, snapshot, settings, count)
        self._last = None if ended else summary
        return True

    def _close(self, time_s: float, snapshot: Snapshot, settings: Settings, count: int) -> None:
        (bits, errors, frames, snr), self._gathered = self._gathered, np.zeros(4)
        self._due_s = max(self._due_s + INTERVAL_S, time_s + INTERVAL_S / 2)
        tx, rx = snapshot.tx_tuning, snapshot.rx_tuning
        interval = Interval(
            time_s=time_s,
            count=count,
            state=snapshot.state,
            bits=int(bits),
            bit_errors=int(errors),
            snr_db=10 * math.log10(snr / frames) if frames and snr > 0 else None,
            level_dbfs=snapshot.level_dbfs,
            tx_gain_db=tx.gain_db if tx else None,
            rx_gain_db=rx.gain_db if rx else None,
            totals=snapshot.summary,
            settings=settings,
        )
        self.intervals.append(interval)

    def recent(self, span_s: float) -> list[Interval]:
        """The intervals within a span of the newest, oldest first."""
        newest_first = reversed(self.intervals)
        within = itertools.takewhile(lambda i: i.time_s >= self.intervals[-1].time_s - span_s, newest_first)
        return list(within)[::-1]

    def as_csv(self) -> str:
        """A row for each interval. An empty cell was not measured."""
        rows = [{name: _cell(value) for name, value in _row(interval).items()} for interval in self.intervals]
        text = io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]) if rows else [], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()


def _cell(value: object) -> object:
    """A spreadsheet would take a file's name that begins with one of these signs for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@")) else value


def _sums(summary: Summary) -> np.ndarray:
    """Bits, errors, frames and the sum of the frames' SNRs: the totals that can be subtracted."""
    frames = summary.frames_received or 0
    snr = 0.0 if summary.snr_db is None else 10 ** (summary.snr_db / 10)
    return np.array([summary.bits or 0, summary.bit_errors or 0, frames, frames * snr])


def _row(interval: Interval) -> dict[str, object]:
    settings = interval.settings
    return {
        "time_s": round(interval.time_s, 3),
        "count": interval.count,
        "state": interval.state,
        **{f"interval_{name}": getattr(interval, name) for name in ("bits", "bit_errors", "ber", "snr_db")},
        **{
            field.name: getattr(interval.totals, field.name)
            for field in fields(Summary)
            if field.name != "file_path"
        },
        **{name: getattr(interval, name) for name in ("level_dbfs", "tx_gain_db", "rx_gain_db")},
        **{name: getattr(settings, name) for name in ("frequency_hz", "waveform", "qam", "code", "detector")},
        "sim_snr_db": settings.snr,
        "sim_speed_kmh": settings.speed,
        "version": VERSION,
    }
