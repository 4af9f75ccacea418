"""BER and SNR over the last minute."""

import itertools
import math

import numpy as np
import pyqtgraph as pg

from gui import theme
from gui.plots.card import Card
from gui.plots.cursor import Reading
from gui.plots.scale import Range, Scale, fitted_range
from transceiver.views.trend import INTERVAL_S, Interval

SPAN_S = 60.0
LOWEST_DECADE = -8


class HistoryPlot(Card):
    def __init__(self, title: str, x_label: str | None, y_label: str, ages: Scale, y: Scale) -> None:
        super().__init__(title, x_label, y_label, x=ages, y=y)
        self._intervals: list[Interval] = []
        self.view.wheel_axes = (0,)
        self.plot.invertX()
        self.plot.getAxis("left").setWidth(56)
        ages.set_home(-1.5, SPAN_S, most_ticks=7)

    def _nearest(self, age_s: float, known: str) -> tuple[float, Interval] | None:
        """Of the intervals that have a value for `known`."""
        aged = [(age, i) for age, i in _aged(self._intervals) if getattr(i, known) is not None]
        return min(aged, key=lambda pair: abs(pair[0] - age_s), default=None)


def _aged(intervals: list[Interval]) -> list[tuple[float, Interval]]:
    return [(intervals[-1].time_s - interval.time_s, interval) for interval in intervals]


def _draw_line(line: pg.PlotCurveItem, intervals: list[Interval], values: list[float | None]) -> None:
    """The line breaks where nothing was measured, and where a new count began."""
    heights, ages = np.array(values, float), np.array([age for age, _ in _aged(intervals)])
    known = np.isfinite(heights)
    same = [
        a.count == b.count and b.time_s - a.time_s < 4 * INTERVAL_S for a, b in itertools.pairwise(intervals)
    ]
    joined = np.append(np.array(same, bool) & known[:-1] & known[1:], False)[: len(values)]
    line.setData(ages, np.nan_to_num(heights), connect=joined, antialias=True)


class BerPlot(HistoryPlot):
    """Zero has no place on a log scale: an interval with no errors is marked where one error would be."""

    def __init__(self, ages: Scale) -> None:
        super().__init__("Bit error rate", None, "BER", ages, Scale(log=True))
        self.caption.setText("● 0.5 s   ▽ no errors   ─ total")
        self.total = self.add_curve(theme.TEXT, width=1.5)
        self.measured = self.add_dots(theme.AMBER, 4)
        self.clean = self.add_dots(theme.GREEN, 6, "t", filled=False)
        self.up.limits = -13, 0.7
        self.up.set_home(LOWEST_DECADE - 0.7, 0.7, most_ticks=5)

    def draw(self, intervals: list[Interval]) -> None:
        self._intervals, aged = intervals, _aged(intervals)
        self.measured.setData(pos=[(age, math.log10(i.ber)) for age, i in aged if i.ber])
        self.clean.setData(pos=[(age, -math.log10(i.bits)) for age, i in aged if i.ber == 0])
        _draw_line(
            self.total, intervals, [math.log10(i.totals.ber) if i.totals.ber else None for i in intervals]
        )

    def read(self, x: float, y: float) -> Reading | None:
        if (found := self._nearest(x, "ber")) is None:
            return None
        age, i = found
        rate = f"{i.ber:.2e}, {i.bit_errors:,} in" if i.ber else "no errors in"
        return Reading(age, math.log10(i.ber or 1 / i.bits), f"{age:.1f} s ago, {rate} {i.bits:,}")

    def compare(self, marker: Reading, cursor: Reading) -> str:
        return f"{marker.x - cursor.x:+z.1f} s, × {10 ** (cursor.y - marker.y):.3g}"


class SnrPlot(HistoryPlot):
    def __init__(self, ages: Scale) -> None:
        super().__init__("Signal-to-noise ratio", "Seconds ago", "SNR (dB)", ages, Scale())
        self.line = self.add_curve(theme.GREEN, width=1.5)
        # A line alone would show nothing of a count that lasts one interval.
        self.measured = self.add_dots(theme.GREEN, 3)
        self.up.limits = -40, 100
        self._set_levels((0, 30))

    def draw(self, intervals: list[Interval]) -> None:
        self._intervals = intervals
        _draw_line(self.line, intervals, [interval.snr_db for interval in intervals])
        self.measured.setData(pos=[(age, i.snr_db) for age, i in _aged(intervals) if i.snr_db is not None])
        if known := [interval.snr_db for interval in intervals if interval.snr_db is not None]:
            self._set_levels(fitted_range(self._levels, min(known), max(known), 5))

    def read(self, x: float, y: float) -> Reading | None:
        if (found := self._nearest(x, "snr_db")) is None:
            return None
        age, snr_db = found[0], found[1].snr_db or 0.0
        return Reading(age, snr_db, f"{age:.1f} s ago, {snr_db:z.2f} dB")

    def compare(self, marker: Reading, cursor: Reading) -> str:
        return f"{marker.x - cursor.x:+z.1f} s, {cursor.y - marker.y:+z.2f} dB"

    def _set_levels(self, levels: Range) -> None:
        self._levels = levels
        self.up.set_home(levels[0] - 2, levels[1] + 2, most_ticks=5)
