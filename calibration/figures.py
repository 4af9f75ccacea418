"""A report as one page: its text, and its plots."""

import textwrap
from pathlib import Path

from calibration.results import Report
from hw.errors import InputError
from hw.support.files import AnyPath, atomic_write, check_writable

_FORMATS = ("pdf", "png", "svg")
_LINE_IN, _PLOT_IN, _WIDTH_IN = 0.16, 2.6, 12.0


def check_report_path(path: AnyPath, *, overwrite: bool = False) -> None:
    if Path(path).suffix[1:].lower() not in _FORMATS:
        raise InputError(f"cannot tell the format of {path}; end its name in .pdf, .png or .svg")
    check_writable(path, overwrite=overwrite)


def save_report(report: Report, path: AnyPath, *, overwrite: bool = False) -> None:
    """Write the page as PDF, PNG or SVG, by the name's ending."""
    from matplotlib.figure import Figure

    check_report_path(path, overwrite=overwrite)
    lines = [
        part
        for line in report.text().split("\n")
        for part in textwrap.wrap(line, 150, subsequent_indent=" " * 12)
    ]
    plots = report.plots
    heights = [_LINE_IN * (len(lines) + 6)] + [_PLOT_IN] * ((len(plots) + 1) // 2)
    figure = Figure(figsize=(_WIDTH_IN, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), 2, height_ratios=heights)
    top = figure.add_subplot(grid[0, :])
    top.axis("off")
    top.text(
        0, 1, "\n".join(lines), va="top", family="monospace", size=8.5, parse_math=False, in_layout=False
    )
    for number, plot in enumerate(plots):
        axes = figure.add_subplot(grid[1 + number // 2, number % 2])
        for label, (x, y) in plot.curves.items():
            axes.plot(
                x, y, "o-" if plot.markers else "-", label=label, linewidth=0.9, markersize=4, alpha=0.8
            )
        axes.set(title=plot.title, xlabel=plot.x_label, ylabel=plot.y_label)
        low, high = axes.get_ylim()
        spare = max(0.0, plot.least_span - (high - low)) / 2
        axes.set_ylim(low - spare, high + spare)
        axes.grid(alpha=0.3)
        if len(plot.curves) > 1:
            axes.legend(loc="best" if plot.markers else "upper right", fontsize=8)
    with atomic_write(path, overwrite=overwrite) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=110)
