"""Error rates as figures. They are drawn without pyplot, so they need no display."""

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hw.support.files import atomic_write
from transceiver.study.radio_notices import falls_short
from transceiver.study.results import Results, Row, printable
from transceiver.study.tables import heading

MARKERS = "os^Dv<>"
MOST_LABELS = 16
_CURVE = {"waveform": "{}", "detector": "{}", "csi": "{} CSI", "speed_kmh": "{:g} km/h"}
_LABELS = {"ber": "Bit error rate", "coded_ber": "Bit error rate after decoding", "wer": "Word error rate"}


def new_figure(columns: int = 1, height: float = 4.4, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure((6.8 if columns == 1 else 5.2 * columns, height), dpi=110, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def save_figure(figure: Figure, path: Path, overwrite: bool) -> None:
    with atomic_write(path, overwrite=overwrite) as file:
        figure.savefig(file, format=path.suffix[1:].lower())


def draw_rates(
    axes: Axes,
    curves: Mapping[str, Sequence[Row]],
    rate: str = "ber",
    bounds: Sequence[Sequence[Row]] = (),
    lowest: float | None = None,
) -> None:
    """Curves with their 95 % intervals. A point with no errors is an open triangle at its upper limit."""
    shown = []
    for i, rows in enumerate(curves.values()):
        colour, seen = f"C{i % 10}", [row for row in rows if row[rate]]
        clean = [row for row in rows if not row[rate]]
        snrs, rates = [row["snr_db"] for row in seen], [row[rate] for row in seen]
        axes.plot(snrs, rates, marker=MARKERS[i % len(MARKERS)], markersize=4.5, color=colour, label="curve")
        lows, highs = ([row[f"{rate}_{end}"] for row in seen] for end in ("low", "high"))
        axes.vlines(snrs, lows, highs, color=colour, linewidth=1)
        limits = [row[f"{rate}_high"] for row in clean]
        axes.plot([row["snr_db"] for row in clean], limits, "v", color=colour, markerfacecolor="none")
        shown += rates + limits
    if any(f"simulated_{rate}" in row for rows in curves.values() for row in rows):
        for i, rows in enumerate(curves.values()):
            seen = [row for row in rows if row[f"simulated_{rate}"]]
            snrs, rates = [row["snr_db"] for row in seen], [row[f"simulated_{rate}"] for row in seen]
            axes.plot(snrs, rates, "x:", color=f"C{i % 10}", linewidth=1, markersize=6)
            shown += rates
        axes.plot([], [], "kx:", linewidth=1, label="simulated")
    for i, rows in enumerate(bounds):
        values = [max(row["bound"], 1e-300) for row in rows]
        label = "_" if i else "matched-filter bound"
        axes.plot([row["snr_db"] for row in rows], values, "k.--", linewidth=1, markersize=3, label=label)
    if any(not row[rate] for rows in curves.values() for row in rows):
        axes.plot([], [], "kv", markerfacecolor="none", label="no errors: upper limit")
    axes.set_ylim(lowest or min(shown, default=1e-5) / 10, min(max(shown, default=1) * 3, 1.5))
    axes.set(yscale="log", xlabel="SNR, dB", ylabel=_LABELS[rate])
    axes.grid(alpha=0.3)
    if len(curves) <= MOST_LABELS:
        # Matplotlib would hide a label that begins with `_`, and typeset what stands between two `$`.
        for text, label in zip(axes.legend(fontsize=8, loc="best").get_texts(), curves, strict=False):
            text.set(text=textwrap.fill(printable(label), 60), parse_math=False)


def is_over_gain(results: Results) -> bool:
    return bool(results.plan.radios and len(results.plan.radios.tx_gains_db) > 1)


def abscissa(row: Row, over_gain: bool) -> float:
    """Where a point is plotted: at its gain, or at the SNR that it really had."""
    if over_gain:
        return float(row["tx_gain_db"])
    return float(row["radio_snr_db"] if row["snr_db"] is None or falls_short(row) else row["snr_db"])


def sweep_figure(results: Results) -> Figure:
    plan, steps_gain = results.plan, is_over_gain(results)
    rows = [row | {"snr_db": abscissa(row, steps_gain)} for row in results.points]
    varied = [key for key in _CURVE if len({row[key] for row in rows}) > 1] or ["waveform"]

    def name(row: Row, keys: Sequence[str]) -> str:
        return ", ".join(_CURVE[key].format(row[key]) for key in keys)

    curves = {label: list(group) for label, group in itertools.groupby(rows, lambda row: name(row, varied))}
    # At each speed and SNR, the bound of the point that saw the most channels.
    fullest = {(row["speed_kmh"], row["snr_db"]): row for row in sorted(rows, key=lambda row: row["frames"])}
    bounds = [[fullest[key] for key in sorted(fullest) if key[0] == speed] for speed in plan.speeds_kmh]
    rates = list(_LABELS) if plan.code != "none" else ["ber"]
    figure, panels = new_figure(len(rates), 4.8)
    for axes, rate in zip(panels, rates, strict=True):
        draw_rates(axes, curves, rate, bounds if rate == "ber" else ())
        if steps_gain:
            axes.set_xlabel("Transmit gain, dB")
    common = name(rows[0], [key for key in _CURVE if key not in varied])
    title = "\n".join(textwrap.fill(printable(line), 90 * len(rates)) for line in (*heading(results), common))
    figure.suptitle(title.strip(), fontsize=9, parse_math=False)
    return figure
