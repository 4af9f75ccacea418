"""A table of paths as people type it or a spreadsheet saves it: delay, power and perhaps Doppler."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hw.errors import InputError
from hw.support.quantity import parse_number
from hw.support.text import quote

MAX_PATHS = 64
MAX_DELAY_S = 1e-3
_MAX_DOPPLER_HZ = 1e9
_LONGEST_LINE, _MOST_LINES = 1000, 1000

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNITS = {
    "delay": {
        **_SECONDS,
        **{unit + "ec": scale for unit, scale in _SECONDS.items()},
        **{"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9},
    },
    "power": {"db": 1.0, "dbm": 1.0, "dbc": 1.0, "linear": 1.0, "lin": 1.0},
    "Doppler": {"hz": 1.0, "khz": 1e3},
}
_NAMES = {"delay": ("delay", "tau"), "power": ("power", "gain", "level"), "Doppler": ("doppler", "freq")}
_FILLERS = {"tap", "path", "excess", "relative", "rel", "average", "avg", "mean", "shift", "frequency", "in"}
_ANY_UNIT = "|".join(unit for units in _UNITS.values() for unit in units)
_NUMBER = re.compile(r"[\"'\s]*[-+]?\s?[.,]?\d[^a-z]*+(e[-+]?\d++)?\s*+([a-z]*+)[^a-z]*")
# A spreadsheet's errors, such as #N/A and #REF!, are not comments.
_COMMENT = re.compile(r"#(?!n/a|[a-z/0]+[!?](?:[,;\t]|$)).*|^\s*(%|//|```).*")
_POINT_OR_THOUSANDS = re.compile(r"-?(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,e])")
_LAYOUT = (
    "give each path a line of delay, power and perhaps Doppler, under a header such as delay_ns,power_db"
)


@dataclass(frozen=True)
class _Column:
    index: int
    unit: str = ""


def parse_paths(text: str, name: str) -> list[tuple[float, float, float | None]]:
    """Each path's delay in seconds, linear power, and Doppler in hertz if it has one."""
    # A spreadsheet may end in any number of empty rows.
    filled = len(text.rstrip(" \t\n,;"))
    text = text[:filled] + text[filled:].partition("\n")[0]
    if text.count("\n") >= _MOST_LINES:
        raise InputError(
            f"{name} has over {_MOST_LINES} lines, and the limit is {MAX_PATHS} paths; shorten it"
        )
    lines = [_fold(line) for line in text.split("\n")]
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{name} has a line of over {_LONGEST_LINE} characters; {_LAYOUT}")
    rows = {n: row for n, line in enumerate(lines, 1) if (row := _COMMENT.sub("", line)).strip(' \t,;|"')}
    header, first = _find_table(lines, rows, name)
    rows = {n: row for n, row in rows.items() if n >= first}
    if not rows:
        raise InputError(f"{name} holds no paths; {_LAYOUT}")
    if len(rows) > MAX_PATHS:
        raise InputError(f"{name} has {len(rows)} paths and the limit is {MAX_PATHS}; keep the strongest")
    commas = any(";" in row or "," in "".join(_cells(row)) for row in rows.values())
    values = {}
    for number, row in rows.items():
        with _at(name, number):
            if commas and (doubtful := _POINT_OR_THOUSANDS.search(row)):
                either = f"{doubtful[0]}0 or {doubtful[0].replace('.', '')}"
                raise InputError(f"the point in {doubtful[0]} can be read two ways; write {either}")
            values[number] = _row(_cells(row), header)
    _refuse_doubtful_units(list(values.values()), name)
    return [_path(row, f"{name}, line {number}") for number, row in values.items()]


@contextmanager
def _at(name: str, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}, line {number}: {error}") from None


def _find_table(lines: list[str], rows: dict[int, str], name: str) -> tuple[dict[str, _Column] | None, int]:
    """The header if there is one, and the line where the paths begin. Titles are passed over."""
    first = next((n for n, row in rows.items() if _numbers(row) >= 2), len(lines) + 1)
    for number in range(first - 1, 0, -1):
        with _at(name, number):
            if header := _header(lines[number - 1]):
                with_units = _with_units(header, lines[number]) if number < len(lines) else None
                return (with_units, number + 2) if with_units else (header, number + 1)
    # A first path with one damaged cell must not pass for a title.
    damaged = (n for n, row in rows.items() if _numbers(row) and re.search(r"[,;\t]|^\s*\d", row))
    return None, min(first, next(damaged, first))


def _fold(line: str) -> str:
    """One spelling of letter case, spaces, the minus sign and micro."""
    line = unicodedata.normalize("NFKC", line).casefold()
    return re.sub("[−–]", "-", re.sub("[\u200b\ufeff]", "", line)).replace("μ", "u")


def _numbers(row: str) -> int:
    matches = map(_NUMBER.fullmatch, _cells(row))
    return sum(bool(match and re.fullmatch(f"|{_ANY_UNIT}", match[2])) for match in matches)


def _cells(row: str) -> list[str]:
    bare = re.sub(r'"[^"]*"', "", row)
    separator = next((mark for mark in ";|" if mark in bare), "\t" if "\t" in bare.strip() else ",")
    # Commas that all stand between digits, on a line that is parted by spaces, are decimal commas.
    spaced = re.search(r"\d[a-z ]* [-+]?\d", bare) and not re.search(r"(?<!\d),|,(?!\d)", bare)
    if separator in bare and not (separator == "," and spaced):
        if separator == "\t":  # People line columns up with several tabs.
            row = re.sub(r"(?<=\S)[ \t]*\t", "\t", row)
        cells = next(csv.reader([row], delimiter=separator, skipinitialspace=True))
    else:
        cells = re.split(rf"\s+(?![\s(\[]|(?:{_ANY_UNIT})\b)", row.strip())
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _header(line: str) -> dict[str, _Column] | None:
    """The columns that a line names, be it a comment or not."""
    columns: dict[str, _Column] = {}
    for index, cell in enumerate(_cells(line.lstrip("#%/ "))):
        words = re.findall(r"[a-z]+", cell)
        for quantity, names in _NAMES.items():
            if not any(word.startswith(names) for word in words):
                continue
            rest = [re.sub(rf"^({'|'.join(names)})(uency|s$)?", "", w) for w in words if w not in _FILLERS]
            if quantity in columns:
                raise InputError(f"two columns give the {quantity}; keep one")
            columns[quantity] = _Column(index, " ".join(word for word in rest if word))
            break
    if not {"delay", "power"} <= columns.keys():
        if any(column.unit in _UNITS[quantity] for quantity, column in columns.items()):
            raise InputError(f"the header must name a delay and a power; {_LAYOUT}")
        return None
    for quantity, column in columns.items():
        if column.unit and column.unit not in _UNITS[quantity]:
            known = ", ".join(list(_UNITS[quantity])[:4])
            raise InputError(f"{quote(column.unit)} is no unit of {quantity}; use one of {known}")
    return columns


def _with_units(header: dict[str, _Column], line: str) -> dict[str, _Column] | None:
    """The header with the units from the line below it, if that is what the line holds."""
    cells = dict(enumerate(cell.strip("()[]- ") for cell in _cells(line.lstrip("#%/ "))))
    columns = {}
    for quantity, column in header.items():
        unit = cells.get(column.index) or column.unit
        if unit not in (column.unit, *(() if column.unit else _UNITS[quantity])):
            return None
        columns[quantity] = _Column(column.index, unit)
    return columns if not any(map(str.isdigit, line)) else None


def _row(cells: list[str], header: dict[str, _Column] | None) -> dict[str, tuple[float, str]]:
    """Each quantity that the row gives, with its unit if that is stated."""
    if header is None:
        if any(cells[3:]):
            raise InputError(f"there are over three columns and no header; {_LAYOUT}")
        header = {quantity: _Column(index) for index, quantity in enumerate(_UNITS)}
    values = {}
    for quantity, column in header.items():
        cell = cells[column.index] if column.index < len(cells) else ""
        if cell:
            match = _NUMBER.fullmatch(cell)
            unit = match[2] if match and match[2] else column.unit
            values[quantity] = parse_number(cell, list(_UNITS[quantity])), unit
        elif quantity != "Doppler":
            raise InputError(f"the {quantity} is missing; {_LAYOUT}")
    return values


def _refuse_doubtful_units(rows: list[dict[str, tuple[float, str]]], name: str) -> None:
    """Bare numbers are nanoseconds and decibels, unless they look like something else."""
    delays, powers = ([row[key][0] for row in rows if not row[key][1]] for key in ("delay", "power"))
    stated = {row["delay"][1] for row in rows} - {"", "ns"}
    if any(delays) and (stated or max(map(abs, delays)) < 25):
        raise InputError(
            f"the unit of the delays in {name} is unclear; add a header such as delay_us,power_db"
        )
    if len(set(powers)) > 1 and all(0 < power <= 1 for power in powers):
        raise InputError(f"the unit of the powers in {name} is unclear; head them power_db or power_linear")


def _path(row: dict[str, tuple[float, str]], place: str) -> tuple[float, float, float | None]:
    delay = row["delay"][0] * _UNITS["delay"][row["delay"][1] or "ns"]
    if not 0 <= delay <= MAX_DELAY_S:
        raise InputError(f"{place}: the delay is {delay:g} s; keep it from 0 to {MAX_DELAY_S:g} s")
    power, unit = row["power"]
    low, high = (1e-30, 1e30) if unit.startswith("lin") else (-300, 300)
    if not low <= power <= high:
        raise InputError(f"{place}: the power is {power:g}; keep it from {low:g} to {high:g}")
    doppler = row["Doppler"][0] * _UNITS["Doppler"][row["Doppler"][1] or "hz"] if "Doppler" in row else None
    if abs(doppler or 0) > _MAX_DOPPLER_HZ:
        raise InputError(f"{place}: the Doppler is {doppler:g} Hz; keep it within ±{_MAX_DOPPLER_HZ:g} Hz")
    return delay, power if unit.startswith("lin") else 10 ** (power / 10), doppler
