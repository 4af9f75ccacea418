"""One moment of a sweep, ready to draw. It is worked out off the window's thread, and never changes."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hw.errors import InputError
from hw.support.files import AnyPath, write_text

if TYPE_CHECKING:
    from transceiver.study.results import Results

KINDS = "Results, which can be resumed (*.json);;Table (*.csv);;Plot (*.png);;Plot (*.svg);;Plot (*.pdf)"
NAMING = {"waveform": "{}", "detector": "{}", "csi": "{} CSI", "speed_kmh": "{:g} km/h"}

Row = dict[str, Any]


@dataclass(frozen=True)
class Findings:
    results: "Results"
    heading: str = ""
    table: str = ""
    over_gain: bool = False
    span: tuple[float, float] = (0, 0)
    """Of the points that are planned and those measured, along the horizontal axis."""
    curves: dict[str, list[Row]] = field(default_factory=dict)
    """Every curve of the plan, with its points so far. A point's `x` is where it is plotted."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, results: "Results") -> Self:
        # These load Matplotlib, which the window's start can do without.
        from transceiver.study.plots import abscissa, is_over_gain
        from transceiver.study.radio_notices import radio_warnings
        from transceiver.study.results import printable
        from transceiver.study.tables import heading, sweep_table

        results, over_gain = copied(results), is_over_gain(results)
        plan, planned = results.plan, [vars(point) for point in results.plan.points]
        varied = [key for key in NAMING if len({point[key] for point in planned}) > 1] or ["waveform"]

        def name(point: Row, keys: list[str]) -> str:
            return printable(", ".join(NAMING[key].format(point[key]) for key in keys))

        curves: dict[str, list[Row]] = {name(point, varied): [] for point in planned}
        for row in results.points:
            curves[name(row, varied)].append(row | {"x": abscissa(row, over_gain)})
        places = [row["x"] for rows in curves.values() for row in rows]
        if over_gain or not plan.radios or plan.radios.adds_noise:
            places += [point["tx_gain_db" if over_gain else "snr_db"] for point in planned]
        first, *others = heading(results)
        common = name(planned[0], [key for key in NAMING if key not in varied])
        return cls(
            results,
            "\n".join([", ".join(filter(None, (first, common))), *others]),
            sweep_table(results),
            over_gain,
            (min(places, default=0), max(places, default=0)),
            curves,
            (*results.notices, *radio_warnings(results)),
        )

    @classmethod
    def load(cls, path: AnyPath) -> Self:
        from transceiver.study.results import load_results

        try:
            return cls.of(load_results(path))
        except InputError as error:  # Its remedy may be for a file that is about to be written.
            raise InputError(str(error).partition("; choose another name")[0]) from None

    def save(self, path: str, overwrite: bool) -> None:
        """That one of the files of `oddm sweep --out` which the name's ending asks for."""
        from transceiver.study.plots import save_figure, sweep_figure

        ending = Path(path).suffix.lower()
        if ending == ".json":
            self.results.save(path, overwrite)
        elif ending == ".csv":
            write_text(path, self.results.as_csv(), overwrite=overwrite)
        elif ending in (".png", ".svg", ".pdf"):
            save_figure(sweep_figure(self.results), Path(path), overwrite)
        else:
            raise InputError(f"{path} does not say its format; end it in .json, .csv, .png, .svg or .pdf")


def copied(results: "Results") -> "Results":
    """The items of its lists never change."""
    lists: dict[str, Any] = {name: list(v) for name, v in vars(results).items() if isinstance(v, list)}
    return replace(results, **lists)
