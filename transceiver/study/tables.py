"""Results as text: tables that read well in a terminal and as Markdown."""

from collections.abc import Iterable, Sequence
from pathlib import PurePath

from hw.sim.standards import STANDARDS
from hw.support.quantity import format_delay
from transceiver.parts import DEFAULT_ESTIMATOR
from transceiver.study.plan import Plan
from transceiver.study.radio_notices import radio_lines
from transceiver.study.results import Results, Row, printable


def table(heads: Sequence[str], rows: Iterable[Sequence[object]], markdown: bool = True) -> str:
    lines = [list(heads), *([str(cell) for cell in row] for row in rows)]
    if markdown:
        return "\n".join(f"| {' | '.join(line)} |" for line in (lines[0], ["---"] * len(heads), *lines[1:]))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


def short(value: float) -> str:
    """Two digits: 1.5e-4."""
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}" if value else "0"


def rate_text(row: Row, rate: str = "ber") -> str:
    return short(row[rate]) if row[rate] else f"< {short(row[f'{rate}_high'])}"


def interval_text(row: Row) -> str:
    return f"{short(row['ber_low'])} to {short(row['ber_high'])}"


def sweep_table(results: Results) -> str:
    plan = results.plan
    columns = {
        "waveform": lambda row: row["waveform"],
        "detector": lambda row: printable(row["detector"]),
        "CSI": lambda row: row["csi"],
        "km/h": lambda row: f"{row['speed_kmh']:g}",
        "SNR": lambda row: f"{row['snr_db']:g}",
        "frames": lambda row: f"{row['frames']:,}",
    }
    if radios := plan.radios:
        frames = columns.pop("frames")
        del columns["CSI"]
        if not radios.adds_noise:
            del columns["SNR"]
        if len(radios.tx_gains_db) > 1:
            columns["TX gain"] = lambda row: f"{row['tx_gain_db']:g}"
        columns |= {"measured SNR": lambda row: _decibels(row["measured_snr_db"]), "frames": frames}
    if plan.sync or radios:
        columns["missed"] = lambda row: f"{row['frames_missed']:,}"
    columns |= {
        "errors": lambda row: f"{row['bit_errors']:,}",
        "BER": rate_text,
        "95 % interval": interval_text,
        "bound": lambda row: short(row["bound"]),
    }
    if radios and radios.simulate:
        columns["simulated"] = lambda row: rate_text(row, "simulated_ber")
    if plan.code != "none":
        columns |= {
            "coded BER": lambda row: rate_text(row, "coded_ber"),
            "WER": lambda row: rate_text(row, "wer"),
        }
    return table(list(columns), ([cell(row) for cell in columns.values()] for row in results.points), False)


def _decibels(value: float | None) -> str:
    return "-" if value is None else f"{value:z.1f}"


def heading(results: Results) -> list[str]:
    """The lines that stand above a table or a plot."""
    return [describe(results.plan), *radio_lines(results)]


def describe(plan: Plan) -> str:
    """The settings that all points share."""
    channel = printable(PurePath(plan.channel).name[:40])
    is_scaled = plan.channel in STANDARDS and STANDARDS[plan.channel].normalized
    if is_scaled:
        channel += f" of {format_delay(plan.paths[-1].delay_s / STANDARDS[plan.channel].delays[-1])}"
    if plan.radios:
        channel = f"emulated {channel}" if plan.radios.emulate else "the radios' own channel"
    parts = [
        "{}x{}".format(*plan.grid),
        f"{plan.qam}-QAM",
        plan.code != "none" and f"rate {plan.code}" + " without feedback" * (not plan.feedback),
        channel + " on the grid" * plan.on_grid,
        plan.jakes != is_scaled and ("Jakes spectrum" if plan.jakes else "single Dopplers"),
        plan.rolloff and f"roll-off {plan.rolloff:g}",
        f"{plan.pilot} pilot" + ("" if plan.pilot_snr_db is None else f" at {plan.pilot_snr_db:g} dB"),
        plan.estimator != DEFAULT_ESTIMATOR and f"{printable(plan.estimator)} estimator",
        plan.sync and f"synchronized across {plan.ppm:g} ppm",
        plan.interference and f"among {printable(plan.interference.replace(',', ' '))}",
        plan.deep_fades and "deep fades weighted",
        f"seed {plan.seed}",
    ]
    return ", ".join(part for part in parts if part)
