"""A sweep's results, finished or not, and the file that keeps them."""

import csv
import dataclasses
import io
import json
import math
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any, Self

import msgspec

from hw.errors import InputError
from hw.support.files import AnyPath, write_text
from hw.support.text import read_text
from transceiver.study.draws import TILTS
from transceiver.study.measured import Measured, Setup
from transceiver.study.plan import ADDED, Plan, Point, check_size
from transceiver.study.tally import Rate, Tally, upper_limit

FORMAT, VERSION = "oddm-sweep", 2
"""A sweep is written as version 1 if it uses no `ADDED` settings, feedback, line of sight or train."""
MAX_FILE_BYTES = 16 << 20
FRAMES_HIT = 50
"""A point has enough errors only when they lie in this many frames."""

Row = dict[str, Any]
_COUNTS = {"ber": "bits", "coded_ber": "coded_bits", "wer": "words"}


@dataclass
class Results:
    plan: Plan
    tallies: list[Tally]
    """One for each of the plan's points."""
    measured: list[Measured] = field(default_factory=list)
    """Likewise, in a sweep through radios."""
    setups: list[Setup] = field(default_factory=list)
    notices: list[str] = field(default_factory=list, compare=False)
    """What the radios have had to say in this sitting. It is not saved."""

    @classmethod
    def empty(cls, plan: Plan) -> Self:
        return cls(plan, [Tally() for _ in plan.points], [Measured() for _ in plan.points if plan.radios])

    def share_done(self, tally: Tally) -> float:
        """From 0 to 1, by whichever of the two stopping rules is the nearer."""
        plan, counts = self.plan, tally.counts
        coded = plan.code != "none"
        errors, rate = (counts.coded_bit_errors, tally.coded_ber) if coded else (counts.bit_errors, tally.ber)
        by_errors = min(errors / plan.errors, rate.frames_hit / FRAMES_HIT) if plan.errors else 0
        return min(max(tally.frames / plan.frames, by_errors), 1)

    @property
    def progress(self) -> float:
        return sum(map(self.share_done, self.tallies)) / len(self.tallies)

    @property
    def finished(self) -> bool:
        return all(self.share_done(tally) == 1 for tally in self.tallies)

    @property
    def points(self) -> list[Row]:
        """A row for each point that has a frame, with the keys of docs/sweeps.md."""
        rows = []
        bursts: dict[tuple[object, str], float] = {}
        simulated: dict[tuple[object, str], float] = {}
        for i, (point, tally) in enumerate(zip(self.plan.points, self.tallies, strict=True)):
            if tally.frames:
                rows.append(self._row(point, tally, bursts, self.plan.sync or bool(self.plan.radios)))
                if radios := self.plan.radios:
                    rows[-1] |= {"snr_db": point.snr_db if radios.adds_noise else None}
                    rows[-1] |= self._radio_columns(point, tally, self.measured[i], simulated)
        return rows

    def _radio_columns(
        self, point: Point, tally: Tally, measured: Measured, bursts: dict[tuple[object, str], float]
    ) -> Row:
        row = {"tx_gain_db": point.tx_gain_db} | measured.snrs_db(tally)
        twin = self._row(point, measured.simulated, bursts, False) if measured.simulated.frames else {}
        return row | {f"simulated_{key}": twin[key] for key in twin if key.startswith(tuple(_COUNTS))}

    def _row(
        self, point: Point, tally: Tally, bursts: dict[tuple[object, str], float], may_miss: bool
    ) -> Row:
        """`bursts` carries each curve's last burst of errors on to its higher SNRs."""
        plan, counts = self.plan, tally.counts
        row = dataclasses.asdict(point) | {"detector": str(point.detector)}
        del row["tx_gain_db"]
        row |= {"frames": tally.frames, "frames_missed": tally.frames_missed}
        row |= {name: count for name, count in vars(counts).items() if counts.words or name.startswith("bit")}
        for name in _COUNTS if counts.words else ["ber"]:
            rate: Rate = getattr(tally, name)
            count, key = getattr(counts, _COUNTS[name]), (point.curve, name)
            if rate.total:
                low, high = rate.interval(tally.frames, count, plan.fades)
                bursts[key] = rate.burst
            else:
                one = tally.frames / count
                burst = bursts.get(key, 1 if name == "wer" else 0.5)
                if not (plan.fades or may_miss):
                    burst = 0.5 / counts.words * tally.frames if name == "coded_ber" else one
                low, high = 0.0, upper_limit(tally.frames, max(burst, one), len(TILTS) ** plan.deep_fades)
            mean = rate.total / tally.frames if plan.deep_fades else counts.as_dict()[name] or 0.0
            row |= {name: mean, f"{name}_low": min(low, mean), f"{name}_high": max(high, mean)}
        return row | {"bound": tally.bounds / tally.frames}

    def as_dict(self) -> dict[str, Any]:
        settings = msgspec.to_builtins(self.plan, enc_hook=str)
        settings = {name: value for name, value in settings.items() if value or name not in ADDED}
        if self.plan.feedback is None:
            settings.pop("feedback", None)
        settings["paths"] = [
            {name: value for name, value in path.items() if value is not None or name == "doppler_hz"}
            for path in settings["paths"]
        ]
        is_new = self.plan.steady_paths or self.plan.feedback or settings.keys() & set(ADDED) - {"digests"}
        return {
            "format": FORMAT,
            "version": VERSION if is_new else 1,
            "oddm": metadata.version("oddm"),
            "finished": self.finished,
            "settings": settings,
            **({"setups": msgspec.to_builtins(self.setups)} if self.plan.radios else {}),
            "points": self.points,
        }

    def as_csv(self) -> str:
        """The points, each with the seed. Only a detector's name is the user's text."""
        rows = [row | {"detector": _as_text(row["detector"]), "seed": self.plan.seed} for row in self.points]
        text = io.StringIO()
        writer = csv.DictWriter(text, rows[0] if rows else [], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()

    def save(self, path: AnyPath, overwrite: bool = False) -> None:
        """Write the JSON file from which `load_results` gives these results again."""
        whole = self.as_dict() | {"sums": msgspec.to_builtins(self.tallies)}
        whole |= {"measured": msgspec.to_builtins(self.measured)} if self.plan.radios else {}
        write_text(path, json.dumps(whole, indent=1, allow_nan=False) + "\n", overwrite=overwrite)


def printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def _as_text(name: str) -> str:
    """A spreadsheet takes what begins with one of these signs for a formula."""
    return "'" * name.startswith(("=", "+", "-", "@")) + printable(name)


def load_results(path: AnyPath, plan: Plan | None = None) -> Results:
    """A file's results. It loads no code, so to finish a sweep of your own algorithms, give its `plan` too.

    The file must then hold that very sweep, but for the seed, which stays the file's.
    """
    results = _read(path)
    if plan is not None:
        plan = dataclasses.replace(plan, seed=results.plan.seed).resuming(results.plan)
        check_same(path, results.plan, plan)
        results.plan = plan
    return results


def check_same(path: AnyPath, stored: Plan, plan: Plan) -> None:
    remedy = "choose another name, or add --force to replace it"
    differing = [name for name, value in vars(plan).items() if value != getattr(stored, name)]
    if settings := [name for name in differing if name != "digests"]:
        raise InputError(f"{path} holds a sweep with other settings ({', '.join(settings)}); {remedy}")
    if differing:
        edited = ", ".join(name for name, digest in plan.digests if (name, digest) not in stored.digests)
        raise InputError(f"the code of {edited} has changed since the sweep in {path} began; {remedy}")


def _read(path: AnyPath) -> Results:
    text = read_text(path, limit=MAX_FILE_BYTES)
    foreign = InputError(f"{path} does not hold a sweep's results; choose another name, or add --force")
    try:
        stored = json.loads(text)
        if stored["format"] != FORMAT:
            raise foreign
        if stored["version"] > VERSION:
            raise InputError(f"{path} is of a later version than this oddm reads; upgrade oddm")
        results = Results(
            msgspec.convert(stored["settings"], Plan), msgspec.convert(stored["sums"], list[Tally])
        )
        check_size(results.plan)
        if results.plan.radios:
            results.measured = msgspec.convert(stored["measured"], list[Measured])
            results.setups = msgspec.convert(stored["setups"], list[Setup])
            sound = all(setup.tx_gains_db for setup in results.setups) and results.plan.radios.tx_gains_db
            if not sound or len(results.measured) != len(results.tallies):
                raise foreign
        # A sum that the file lacks would be read as zero.
        if list(map(dataclasses.asdict, results.tallies)) != stored["sums"] or not _is_sound(results):
            raise foreign
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        raise foreign from None
    return results


def _is_sound(results: Results) -> bool:
    """Whether a sweep could have given these sums."""
    for tally in results.tallies:
        counts = tally.counts
        shares = (
            (tally.frames_missed, tally.frames),
            (counts.bit_errors, counts.bits),
            (counts.coded_bit_errors, counts.coded_bits),
            (counts.word_errors, counts.words),
        )
        has_words = tally.frames > 0 and results.plan.code != "none"
        if bool(counts.words) != has_words or not all(0 <= part <= whole for part, whole in shares):
            return False
    numbers = (value for row in results.points for value in row.values() if not isinstance(value, str | None))
    return all(map(math.isfinite, numbers)) and 0 <= results.progress <= 1
