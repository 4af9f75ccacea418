"""The parts of the report that come from sweeps."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from transceiver.study.paper.part import Part
from transceiver.study.plots import draw_rates, new_figure
from transceiver.study.results import Results, Row
from transceiver.study.tables import interval_text, rate_text, short, table

TARGETS = (1e-3, 1e-5, 1e-6)
BER, WER = 1e-4, 1e-1
"""The rates at which receivers are compared."""
LOWEST = 1e-8
PUBLISHED = {
    "known": ("known channel", (1.5e-2, 2.6e-4, 1.5e-5)),
    "45": ("pilot at 45 dB", (1.6e-2, 7.5e-4, 6.4e-5)),
    "40": ("pilot at 40 dB", (2.4e-2, 2.2e-3, 5.3e-4)),
}
"""Figure 9 of Raviteja, Phan and Hong (2019) at 10, 15 and 18 dB, as digitized in ienesb/matlab.

Its delays are on the grid and its Dopplers are not.
"""

Named = Mapping[str, Sequence[Row]]


@dataclass(frozen=True)
class Curves:
    sweeps: Mapping[str, Results]

    def __call__(self, name: str, **wanted: object) -> list[Row]:
        """The points of the sweeps of this name that have these values, by SNR."""
        rows = [
            row for key, sweep in self.sweeps.items() if key.partition(".")[0] == name for row in sweep.points
        ]
        return sorted((row for row in rows if wanted.items() <= row.items()), key=lambda row: row["snr_db"])


def crossing(rows: Sequence[Row], rate: str, key: str, target: float) -> float | None:
    """The SNR at which a curve first falls through the target, straight in the logarithm between points."""
    for before, after in itertools.pairwise(rows):
        if before[key] >= target > after[key] > 0 and after[rate]:
            share = math.log(before[key] / target) / math.log(before[key] / after[key])
            return float(before["snr_db"] + share * (after["snr_db"] - before["snr_db"]))
    return None


def needed_snr(rows: Sequence[Row], target: float, rate: str = "ber") -> list[float] | None:
    """The SNR for an error rate and its 95 % limits: where the curve and its two limits cross it."""
    keys = rate, f"{rate}_low", f"{rate}_high"
    found = [snr for key in keys if (snr := crossing(rows, rate, key, target)) is not None]
    return found if len(found) == 3 else None


def lead(ours: Sequence[float] | None, theirs: Sequence[float] | None) -> list[float] | None:
    """How much less SNR ours needs, with limits. Taking the two as independent errs on the wide side."""
    if not ours or not theirs:
        return None
    gap = theirs[0] - ours[0]
    below = math.hypot(theirs[0] - theirs[1], ours[2] - ours[0])
    above = math.hypot(theirs[2] - theirs[0], ours[0] - ours[1])
    return [gap, gap - below, gap + above]


def _power_text(target: float) -> str:
    return f"1e{math.log10(target):.0f}"


def _limits_text(values: Sequence[float] | None) -> str:
    return f"{values[0]:z.1f} ({values[1]:z.1f} to {values[2]:z.1f})" if values else "not reached"


def _by_snr(curves: Named, rate: str = "ber", bound: Sequence[Row] = (), target: float | None = None) -> str:
    """A curve to a row. With a target, the last column has the SNR that it needs."""
    snrs = sorted({row["snr_db"] for rows in curves.values() for row in rows})
    cells = {name: {row["snr_db"]: rate_text(row, rate) for row in rows} for name, rows in curves.items()}
    if bound:
        cells["matched-filter bound"] = {row["snr_db"]: short(row["bound"]) for row in bound}
    heads = [f"{rate.upper()} at SNR, dB", *(f"{snr:g}" for snr in snrs)]
    lines = {name: [name, *(found.get(snr, "") for snr in snrs)] for name, found in cells.items()}
    if target:
        heads.append(f"dB for {_power_text(target)}")
        for name, line in lines.items():
            line.append(_limits_text(needed_snr(curves[name], target, rate)) if name in curves else "")
    return table(heads, lines.values())


def ber(curves: Curves) -> Part:
    figure, panels = new_figure(2)
    texts, gaps, numbers = [], [], []
    for axes, speed in zip(panels, (120, 500), strict=True):
        named = {
            "ODDM": curves("paper-oddm", speed_kmh=speed),
            "OTFS, exact H": curves("paper-otfs-exact", speed_kmh=speed),
            "OTFS, approximate H": curves("paper-otfs", speed_kmh=speed),
            "OTFS, exact H, 8 samples a symbol": curves("paper-otfs-exact-8", speed_kmh=speed),
            "OTFS, approximate H, 8 samples a symbol": curves("paper-otfs-8", speed_kmh=speed),
        }
        named = {name: rows for name, rows in named.items() if rows}
        draw_rates(axes, named, bounds=[named["ODDM"]], lowest=LOWEST)
        axes.set_title(f"On-grid EVA at {speed} km/h, 512 × 64, 4-QAM, mp", fontsize=10)
        texts.append(f"At {speed} km/h:\n\n{_by_snr(named, bound=named['ODDM'])}")
        for target in TARGETS:
            ours = needed_snr(named["ODDM"], target)
            leads = {name: lead(ours, needed_snr(rows, target)) for name, rows in list(named.items())[1:4]}
            numbers.append({"speed_kmh": speed, "ber": target, "oddm_snr_db": ours, "lead_db": leads})
            gaps.append([speed, _power_text(target), *map(_limits_text, [ours, *leads.values()][:3])])
    heads = ["km/h", "BER", "ODDM needs, dB", "lead over OTFS with its exact H, dB", "with the approximate H"]
    return Part("ODDM against OTFS", figure, "\n\n".join([table(heads, gaps), *texts]), {"leads": numbers})


def raviteja(curves: Curves) -> Part:
    figure, panels = new_figure(2)
    kinds = {"raviteja": "Fractional Dopplers", "raviteja-on-grid": "Dopplers on the grid"}
    for axes, (prefix, title) in zip(panels, kinds.items(), strict=True):
        for i, (_, published) in enumerate(PUBLISHED.values()):
            axes.plot((10, 15, 18), published, "x:", color=f"C{i}", label="published" if i == 0 else "_")
        draw_rates(
            axes, {label: curves(f"{prefix}-{key}") for key, (label, _) in PUBLISHED.items()}, lowest=1e-7
        )
        axes.set_title(f"{title}: OTFS, 512 × 128, EVA at 120 km/h", fontsize=10)
    lines, numbers = [], []
    for key, (label, published) in PUBLISHED.items():
        for theirs, *ours in zip(published, *(curves(f"{prefix}-{key}") for prefix in kinds), strict=True):
            cells = [
                f"{rate_text(row)} ({interval_text(row)}){'' if agrees(row, theirs) else ' ✗'}"
                for row in ours
            ]
            lines.append([label, f"{ours[0]['snr_db']:g}", short(theirs), *cells])
            numbers.append({"case": label, "published": theirs, "fractional": ours[0], "on_grid": ours[1]})
    text = table(["case", "SNR, dB", "published", *kinds.values()], lines)
    text += "\n\n✗ marks a published value that is neither within a factor of two nor within the interval."
    return Part("Raviteja, Phan and Hong", figure, text, {"points": numbers})


def agrees(row: Row, published: float) -> bool:
    return bool(min(row["ber_low"], row["ber"] / 2) <= published <= max(row["ber_high"], 2 * row["ber"]))


def detectors(curves: Curves) -> Part:
    figure, panels = new_figure(2)
    texts, numbers = [], {}
    for axes, grid in zip(panels, ("on-grid", "off-grid"), strict=True):
        named = {detector: curves(grid, detector=detector) for detector in ("ep", "mp", "lmmse")}
        draw_rates(axes, named, bounds=[named["ep"]], lowest=LOWEST)
        axes.set_title(f"ODDM, known {grid} EVA at 500 km/h", fontsize=10)
        texts.append(f"{grid.capitalize()}:\n\n{_by_snr(named, bound=named['ep'], target=BER)}")
        numbers[grid] = named
    return Part("Detectors, on and off the grid", figure, "\n\n".join(texts), numbers)


def pilots(curves: Curves) -> Part:
    named = {
        "known channel": curves("off-grid", detector="ep"),
        "spread pilot": curves("spread"),
        "impulse pilot": curves("impulse"),
        "impulse pilot, threshold estimator": curves("threshold"),
        "spread pilot, whole receiver, 48 ppm": curves("sync"),
    }
    figure, (axes,) = new_figure()
    draw_rates(axes, named, bounds=[named["known channel"]], lowest=LOWEST)
    axes.set_title("ODDM with ep, off-grid EVA at 500 km/h", fontsize=10)
    missed, frames = (sum(row[key] for row in curves("sync")) for key in ("frames_missed", "frames"))
    text = f"{_by_snr(named, target=BER)}\n\nThe whole receiver missed {missed:,} of {frames:,} frames."
    return Part("Estimated channels", figure, text, named)


def baselines(curves: Curves) -> Part:
    raw = {
        "ODDM": curves("spread"),
        "OTFS": curves("baselines", waveform="otfs"),
        "OFDM": curves("baselines", waveform="ofdm"),
        "OFDM, one tap": curves("one-tap"),
    }
    coded = {waveform.upper(): curves("coded", waveform=waveform) for waveform in ("oddm", "otfs", "ofdm")}
    figure, (left, right) = new_figure(2)
    draw_rates(left, raw, bounds=[raw["ODDM"]], lowest=LOWEST)
    draw_rates(right, coded, "wer")
    left.set_title("Off-grid EVA at 500 km/h, channel from the pilots", fontsize=10)
    helped = curves.sweeps["coded"].plan.feedback
    code = f"LDPC code of rate 3/4, {'with' if helped else 'without'} the decoder's feedback"
    right.set_title(f"The same with the {code}", fontsize=10)
    tables = _by_snr(raw, target=BER), _by_snr(coded, "wer", target=WER)
    text = f"\n\nWith the {code}:\n\n".join(tables)
    return Part(
        "The baselines with real receivers",
        figure,
        text,
        {"uncoded": raw, "coded": coded, "feedback": bool(helped)},
    )
