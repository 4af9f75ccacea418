"""BER and SNR over the last minute."""

import itertools
import math

import numpy as np
import pyqtgraph as pg

from gui import theme
from gui.plots.card import Card, fitted_range
from transceiver.views.trend import INTERVAL_S, Interval

SPAN_S = 60.0
LOWEST_DECADE = -8
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class HistoryPlot(Card):
    def __init__(self, title: str, x_label: str | None, y_label: str) -> None:
        super().__init__(title, x_label, y_label)
        self.plot.invertX()
        self.set_axis("bottom", -1.5, SPAN_S, most_ticks=7)
        self.plot.getAxis("left").setWidth(56)

    def add_line(self, colour: str) -> pg.PlotCurveItem:
        line = self.add_curve(colour)
        line.setPen(colour, width=1.5)
        return line


def _ages(intervals: list[Interval]) -> np.ndarray:
    return np.array([intervals[-1].time_s - interval.time_s for interval in intervals])


def _draw_line(line: pg.PlotCurveItem, intervals: list[Interval], values: list[float | None]) -> None:
    """The line breaks where nothing was measured, and where a new count began."""
    heights = np.array(values, float)
    known = np.isfinite(heights)
    same = [
        a.count == b.count and b.time_s - a.time_s < 4 * INTERVAL_S for a, b in itertools.pairwise(intervals)
    ]
    joined = np.append(np.array(same, bool) & known[:-1] & known[1:], False)[: len(values)]
    line.setData(_ages(intervals), np.nan_to_num(heights), connect=joined, antialias=True)


class BerPlot(HistoryPlot):
    """Zero has no place on a log scale: an interval with no errors is marked where one error would be."""

    def __init__(self) -> None:
        super().__init__("Bit error rate", None, "BER")
        self.caption.setText("● 0.5 s   ▽ no errors   ─ total")
        self.total = self.add_line(theme.TEXT)
        self.measured = pg.ScatterPlotItem(size=4, pen=None, brush=theme.AMBER)
        self.clean = pg.ScatterPlotItem(size=6, symbol="t", pen=theme.GREEN, brush=None)
        self.plot.addItem(self.measured)
        self.plot.addItem(self.clean)
        self.plot.setYRange(LOWEST_DECADE - 0.7, 0.7, padding=0)
        decades = range(0, LOWEST_DECADE - 1, -2)
        self.plot.getAxis("left").setTicks(
            [[(n, f"10{str(n).translate(_RAISED)}" if n else "1") for n in decades]]
        )

    def draw(self, intervals: list[Interval]) -> None:
        aged = list(zip(_ages(intervals), intervals, strict=True))
        self.measured.setData(pos=[(age, math.log10(i.ber)) for age, i in aged if i.ber])
        self.clean.setData(pos=[(age, -math.log10(i.bits)) for age, i in aged if i.ber == 0])
        _draw_line(
            self.total, intervals, [math.log10(i.totals.ber) if i.totals.ber else None for i in intervals]
        )


class SnrPlot(HistoryPlot):
    def __init__(self) -> None:
        super().__init__("Signal-to-noise ratio", "Seconds ago", "SNR (dB)")
        self.line = self.add_line(theme.GREEN)
        # A line alone would show nothing of a count that lasts one interval.
        self.measured = pg.ScatterPlotItem(size=3, pen=None, brush=theme.GREEN)
        self.plot.addItem(self.measured)
        self._levels: tuple[float, float] | None = None
        self._set_levels((0, 30))

    def draw(self, intervals: list[Interval]) -> None:
        _draw_line(self.line, intervals, [interval.snr_db for interval in intervals])
        aged = zip(_ages(intervals), intervals, strict=True)
        self.measured.setData(pos=[(age, i.snr_db) for age, i in aged if i.snr_db is not None])
        if known := [interval.snr_db for interval in intervals if interval.snr_db is not None]:
            self._set_levels(fitted_range(self._levels, min(known), max(known), 5))

    def _set_levels(self, levels: tuple[float, float]) -> None:
        if levels != self._levels:
            self._levels = levels
            self.set_axis("left", levels[0] - 2, levels[1] + 2, most_ticks=5)
