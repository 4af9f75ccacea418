"""A sweep's error rates with their 95 % intervals, as far as they have been measured."""

import math

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QGridLayout, QSizePolicy

from gui import theme
from gui.fields import Choice
from gui.labels import Line
from gui.plots.card import Card
from gui.plots.cursor import Reading
from gui.plots.scale import Scale
from gui.sweep.findings import Findings, Row

RATES = {"ber": "BER", "coded_ber": "Coded BER", "wer": "WER"}
COLOURS = (theme.BLUE, theme.AMBER, theme.GREEN, theme.VIOLET, theme.RED)
SYMBOLS = (("o", "●"), ("s", "■"), ("t1", "▲"), ("star", "★"))
KEY_COLUMNS, MOST_KEYS = 4, 20
LOWEST_DECADE = -15


class CurvesPlot(Card):
    """A point with no errors is an open triangle at its upper limit."""

    def __init__(self) -> None:
        super().__init__("Error rate", "SNR (dB)", "BER", y=Scale(log=True))
        self.rate, self.keys = Choice(RATES), [Line("", 12) for _ in range(MOST_KEYS)]
        self.rate.setSizePolicy(QSizePolicy.Fixed, QSizePolicy.Fixed)
        self.rate.edited.connect(self._draw)
        self.header.addWidget(self.rate)
        self.plot.getAxis("left").setWidth(62)
        legend = QGridLayout()
        legend.setContentsMargins(62, 0, 8, 2)
        legend.setVerticalSpacing(0)
        for place, key in enumerate(self.keys):
            legend.addWidget(key, *divmod(place, KEY_COLUMNS))
        self.column.addLayout(legend)
        self.points: list[tuple[float, float, str]] = []
        """What the cursor can read: x, the rate's exponent, and words."""
        self._findings: Findings | None = None
        self.up.limits = LOWEST_DECADE, 0.3
        self.show_findings(None)

    def show_findings(self, findings: Findings | None) -> None:
        old, self._findings = self._findings, findings
        if not (old and findings and old.results.plan == findings.results.plan):
            self.view.reset_zoom()
            self.view.set_marker(None)
        coded = findings is not None and findings.results.plan.code != "none"
        self.rate.setVisible(coded)
        if not coded:
            self.rate.show_value("ber")
        self._draw()

    def read(self, x: float, y: float) -> Reading | None:
        if not self.points:
            return None
        xs, ys, _ = zip(*self.points, strict=True)
        return Reading(*self.points[self.nearest(x, y, xs, ys)])

    def compare(self, marker: Reading, cursor: Reading) -> str:
        return f"{cursor.x - marker.x:+z.3g} dB, × {10 ** (cursor.y - marker.y):.3g}"

    def _draw(self) -> None:
        findings, rate = self._findings, self.rate.currentData()
        curves = findings.curves if findings else {}
        self.remove_curves()
        self.points = []
        for key in self.keys[len(curves) :]:
            key.hide()
        for place, (name, rows) in enumerate(curves.items()):
            colour, (symbol, sign) = COLOURS[place % len(COLOURS)], SYMBOLS[place % len(SYMBOLS)]
            if place < MOST_KEYS:
                self.keys[place].show_text(f"{sign} {name}", colour)
                self.keys[place].show()
            if rows:
                self._draw_curve(name, rows, rate, colour, symbol)
        twins = any(f"simulated_{rate}" in row for rows in curves.values() for row in rows)
        self.caption.setText("┄ simulated   " * twins + "│ 95 % interval   ▽ no errors: upper limit")
        self.set_absence("" if self.points else "No points yet")
        low, high = findings.span if findings else (0, 20)
        margin = max(0.04 * (high - low), 0.5)
        self.across.set_home(low - margin, high + margin, most_ticks=12)
        lowest = min((y for _, y, _ in self.points), default=-4)
        self.up.set_home(min(math.floor(lowest - 0.3), -2) - 0.2, 0.2, most_ticks=10)
        self.plot.setLabel("bottom", "TX gain (dB)" if findings and findings.over_gain else "SNR (dB)")
        self.plot.setLabel("left", RATES[rate])

    def _draw_curve(self, name: str, rows: list[Row], rate: str, colour: str, symbol: str) -> None:
        seen, clean = [row for row in rows if row[rate]], [row for row in rows if not row[rate]]
        self.add_curve(colour, width=1.5).setData(*_places(seen, rate), antialias=True)
        self.add_dots(colour, 8, symbol).setData(*_places(seen, rate))
        self.add_dots(colour, 9, "t", filled=False).setData(*_places(clean, f"{rate}_high"))
        ends = np.stack([_places(seen, f"{rate}_{end}") for end in ("low", "high")], axis=-1)
        self.add_curve(colour).setData(*ends.reshape(2, -1), connect="pairs")
        twins = [row for row in rows if row.get(f"simulated_{rate}")]
        simulated = _places(twins, f"simulated_{rate}")
        self.add_curve(colour, style=Qt.PenStyle.DashLine).setData(*simulated, antialias=True)
        self.add_dots(colour, 6, "x").setData(*simulated)
        for row, x, y in zip(twins, *simulated, strict=True):
            self.points.append((x, y, f"{name}, {x:.3g} dB, simulated: {row[f'simulated_{rate}']:.2e}"))
        for row in rows:
            low, high = row[f"{rate}_low"], row[f"{rate}_high"]
            value = f"{row[rate]:.2e} ({low:.1e} to {high:.1e})" if row[rate] else f"below {high:.1e}"
            words = f"{name}, {row['x']:.3g} dB: {value}, {row['frames']:,} frames"
            self.points.append((row["x"], math.log10(row[rate] or high), words))


def _places(rows: list[Row], key: str) -> np.ndarray:
    """(2, rows): x, and the exponent of that column."""
    values = np.maximum([row[key] for row in rows], 10.0**LOWEST_DECADE)
    return np.array([[row["x"] for row in rows], np.log10(values)], float)
