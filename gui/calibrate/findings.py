"""A calibration's report: each step before and after in words, and then its plots."""

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame, QGridLayout, QScrollArea, QVBoxLayout, QWidget

from calibration.plan import STEPS
from calibration.results import Plot, Report
from gui import theme
from gui.board import GAP
from gui.calibrate.form import NAMES
from gui.labels import plain_label, wrapped_label
from gui.plots.card import Card
from gui.plots.cursor import Reading
from gui.wording import worded

COLUMNS, PLOT_HEIGHT, AXIS_WIDTH = 2, 190, 62
COLOURS = (theme.AMBER, theme.BLUE)
INTRODUCTION = (
    "Each step measures a fault, corrects it, measures again, and stores what it found. "
    "You are told how to cable a real radio, and asked, before it transmits."
)


class StepPlot(Card):
    def __init__(self, plot: Plot) -> None:
        super().__init__(plot.title, plot.x_label, plot.y_label)
        self.setFixedHeight(PLOT_HEIGHT)
        self.plot.getAxis("left").setWidth(AXIS_WIDTH)
        self.view.wheel_axes = ()  # The wheel scrolls the report.
        curves = {label: np.array(points, float) for label, points in plot.curves.items()}
        for colour, (label, (x, y)) in zip(COLOURS[-len(curves) :], curves.items(), strict=True):
            self.add_curve(colour, width=1.3 * self.devicePixelRatioF()).setData(x, y, antialias=True)
            if plot.markers:
                self.add_dots(colour, 5).setData(x, y)
            if len(curves) > 1:
                key = plain_label(f"  ─ {label}")
                key.setFont(theme.font(11))
                theme.set_tone(key, colour)
                self.header.addWidget(key)
        self._points = x, y = np.concatenate(list(curves.values()), axis=1)
        for scale, values, least in ((self.across, x, 1.0), (self.up, y, plot.least_span)):
            middle, half = (values.max() + values.min()) / 2, 0.56 * max(np.ptp(values), least)
            scale.set_home(middle - half, middle + half, most_ticks=7)

    def read(self, x: float, y: float) -> Reading:
        x, y = self._points[:, self.nearest(x, y, *self._points)]
        return Reading(x, y, f"{x:z.5g}, {y:z.4g}")


class Findings(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._words, self._plots, page = QFrame(), QGridLayout(), QWidget()
        self._words.setObjectName("card")
        self._rows = QGridLayout(self._words)
        self._rows.setVerticalSpacing(3)
        self._rows.setHorizontalSpacing(12)
        self._rows.setColumnStretch(1, 1)
        self._plots.setSpacing(GAP)
        for column in range(COLUMNS):
            self._plots.setColumnStretch(column, 1)
        column_of_all = QVBoxLayout(page)
        column_of_all.setContentsMargins(0, GAP, 0, 0)
        column_of_all.addWidget(self._words)
        column_of_all.addLayout(self._plots)
        column_of_all.addStretch()
        self.setWidget(page)
        self._drawn: list[Plot] = []
        self.show_report(Report())

    def show_report(self, report: Report) -> None:
        _empty(self._rows)
        self._rows.addWidget(wrapped_label(report.heading or INTRODUCTION, "muted"), 0, 0, 1, 2)
        rows = [(name, "\n".join(step.lines), theme.TEXT) for name, step in report.steps.items()]
        rows += [(name, f"left out: {why}", theme.MUTED) for name, why in report.left_out.items()]
        rows += [(name, f"failed: {why}", theme.RED) for name, why in report.failed.items()]
        rows.sort(key=lambda row: list(STEPS).index(row[0].split()[0]))
        for place, (name, text, colour) in enumerate(rows, 1):
            title, words = plain_label(name), wrapped_label(worded(text, NAMES))
            title.setFont(theme.font(12, bold=True))
            theme.set_tone(words, colour)
            self._rows.addWidget(title, place, 0, Qt.AlignmentFlag.AlignTop)
            self._rows.addWidget(words, place, 1)
        self._draw(report.plots)

    def _draw(self, plots: list[Plot]) -> None:
        """A run only ever adds plots, and those that are drawn stay."""
        if not (plots and self._drawn and plots[0] is self._drawn[0]):
            _empty(self._plots)
            self._drawn = []
        for place in range(len(self._drawn), len(plots)):
            self._plots.addWidget(StepPlot(plots[place]), *divmod(place, COLUMNS))
        self._drawn = plots


def _empty(grid: QGridLayout) -> None:
    while item := grid.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
