"""What the cells of a table of paths mean."""

import re
from dataclasses import dataclass, field

from hw.errors import InputError
from hw.sim.pathfile.cells import (
    content,
    fold,
    has_decimal_commas,
    refuse_doubtful_point,
    unit_of,
    unwrapped,
    without_latex,
)
from hw.sim.pathfile.code import as_lines, find_arrays
from hw.sim.pathfile.headless import STRONGEST_DB, headless
from hw.sim.pathfile.heads import LAYOUT, LINEAR, UNITS, Column, words_of
from hw.sim.pathfile.table import Table, at, find_table
from hw.support.quantity import format_delay, parse_number
from hw.support.text import quote

NOMINAL_SPREAD_S = 100e-9
"""For normalized delays, unless another is given: TR 38.901, table 7.7.3-1."""
MAX_PATHS = 64
MAX_DELAY_S = 1e-3
_MAX_DOPPLER_HZ = 1e9
_LONGEST_LINE, _MOST_LINES = 1000, 1000
_LEAST_NS = 25
"""Bare delays that all lie below it are no nanoseconds."""

_EMPTY = ("", "-", "--", "n/a", "na", "none", "null")
_SIGHT = re.compile(r"(?<!non.)(?<!no.)\b(los|line.of.sight|specular)\b")
_RICE = re.compile(r"\bric(e|ian|ean)\b")
_JAKES = re.compile(r"(jakes|clarke|class(ic|ical)?)\b")
_OTHER_SPECTRA = re.compile(r"(flat|gauss?(ian)? ?(\d|i+)?|rounded|bell|nakagami.*)$")

Values = dict[str, tuple[float, str]]
"""Each quantity that a row gives, with its unit if that is stated."""


@dataclass
class Reading:
    paths: list[tuple[float, float, float | None, bool]] = field(default_factory=list)
    """Delay in seconds, linear power, Doppler in hertz if any, and whether it is a line of sight."""
    normalized: bool = False
    jakes: bool = False
    """Whether the table asks for Jakes's spectrum."""
    remarks: list[str] = field(default_factory=list)
    """Sentences on what was assumed, and on what was left out."""


def parse_paths(text: str, name: str, delay_spread_s: float | None = None) -> Reading:
    lines = as_lines(_lines(text, name))
    table = find_arrays(lines, name)
    commas = not table and any(has_decimal_commas(content(line)) for line in lines)
    table = table or find_table(lines, name, headless)
    if not table.rows:
        raise InputError(f"{name} holds no paths; {LAYOUT}")
    if len(table.rows) > MAX_PATHS:
        raise InputError(
            f"{name} has {len(table.rows)} paths and the limit is {MAX_PATHS}; keep the strongest"
        )
    rows, words = {}, {}
    for place, cells in table.rows.items():
        with at(f"{name}, {place}"):
            rows[place], words[place] = _row(cells, table.columns, commas)

    reading = Reading()
    _refuse_doubtful_powers(rows, table.columns["power"], name)
    seconds = _delay_unit(list(rows.values()), name, delay_spread_s, reading)
    for place, row in rows.items():
        with at(f"{name}, {place}"):
            _add_path(row, words[place], seconds, table.columns["power"].sense, reading)
    if unused := _unused(table, list(rows.values())):
        reading.remarks.append(f"Not used: {', '.join(map(quote, unused[:6]))}.")
    return reading


def _lines(text: str, name: str) -> list[str]:
    # A spreadsheet may end in any number of empty rows.
    filled = len(text.rstrip(" \t\n,;"))
    text = text[:filled] + text[filled:].partition("\n")[0]
    if text.count("\n") >= _MOST_LINES:
        raise InputError(
            f"{name} has over {_MOST_LINES} lines, and the limit is {MAX_PATHS} paths; shorten it"
        )
    lines = unwrapped([fold(line) for line in text.split("\n")])
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{name} has a line of over {_LONGEST_LINE} characters; {LAYOUT}")
    is_latex = any("&" in line and "\\\\" in line for line in lines)
    return [without_latex(line) for line in lines] if is_latex else lines


def _row(cells: list[str], columns: dict[str, Column], commas: bool) -> tuple[Values, list[str]]:
    """A path's numbers, and the cells that may say in words how it fades."""
    values, words = {}, dict(enumerate(cells))
    for quantity, column in columns.items():
        cell, is_needed = words.get(column.index, ""), quantity in ("delay", "power")
        if cell in _EMPTY:
            if is_needed:
                raise InputError(f"the {quantity} is missing; {LAYOUT}")
        elif is_needed or not _says_how_it_fades(cell):
            if commas:
                refuse_doubtful_point(cell)
            unit, known = unit_of(cell), list(UNITS[quantity])
            values[quantity] = parse_number(cell, [unit] if unit in known else known[:4]), unit or column.unit
            del words[column.index]
    return values, list(words.values())


def _says_how_it_fades(cell: str) -> bool:
    return any(
        kind.match(cell) for kind in (_SIGHT, _RICE, _JAKES, _OTHER_SPECTRA, re.compile("rayleigh|nlos"))
    )


def _delay_unit(rows: list[Values], name: str, spread_s: float | None, reading: Reading) -> dict[str, float]:
    """The seconds in each unit. Bare numbers are nanoseconds, unless they look like something else."""
    bare = max((abs(row["delay"][0]) for row in rows if not row["delay"][1]), default=0)
    stated = {row["delay"][1] for row in rows} - {""}
    is_small = MAX_DELAY_S < bare < _LEAST_NS
    if bare and (stated - {"ns"} or (is_small and (stated or not spread_s))):
        raise InputError(
            f"the unit of the delays in {name} is unclear; add a header such as delay_us,power_db, "
            "or give --delay-spread if they are normalized"
        )
    spread_s = spread_s or NOMINAL_SPREAD_S
    reading.normalized = reading.jakes = is_small or "normalized" in stated
    if reading.normalized:
        reading.remarks.append(
            f"Its normalized delays are scaled by a --delay-spread of {format_delay(spread_s)}."
        )
    bare_s = spread_s if is_small else 1e-9 if bare >= _LEAST_NS else 1.0
    return UNITS["delay"] | {"": bare_s, "normalized": spread_s}


def _refuse_doubtful_powers(rows: dict[str, Values], column: Column, name: str) -> None:
    """Bare numbers are gains in decibels, unless they look like something else."""
    bare = {place: row["power"][0] for place, row in rows.items() if not row["power"][1]}
    decibels = [row["power"][0] for row in rows.values() if row["power"][1] not in LINEAR]
    sense = column.sense
    if sense == "loss":
        if min(decibels, default=0) < 0 >= max(decibels):
            raise InputError(f"the losses in {name} are negative; head them power_db if they are gains")
        return
    if sense == "amplitude" and bare and min(bare.values()) <= 0:
        raise InputError(f"the unit of the amplitudes in {name} is unclear; head them amplitude_db")
    if sense == "unnamed":
        for place, power in bare.items():
            if STRONGEST_DB < power <= 300:
                raise InputError(
                    f"{name}, {place}: the power would be +{power:g} dB, so the columns may mean something "
                    "else; name them in a header, such as delay_ns,power_db or delay_ns,loss_db"
                )
    if sense != "amplitude" and len(set(bare.values())) > 1 and all(0 < p <= 1 for p in bare.values()):
        raise InputError(f"the unit of the powers in {name} is unclear; head them power_db or power_linear")
    if (
        sense == "unnamed"
        and (bare or column.unit)
        and decibels
        and 0 == min(decibels) < max(decibels) <= 300
    ):
        raise InputError(f"the powers in {name} may be gains or losses; head them power_db or loss_db")


def _add_path(row: Values, words: list[str], seconds: dict[str, float], sense: str, reading: Reading) -> None:
    delay = row["delay"][0] * seconds[row["delay"][1]]
    if not 0 <= delay <= MAX_DELAY_S:
        remedy = f"keep it from 0 to {MAX_DELAY_S:g} s"
        if delay < 0 and sense == "unnamed":
            remedy += ", and name the columns if the delay is not the first"
        raise InputError(f"the delay is {delay:g} s; {remedy}")
    power, unit = row["power"]
    power = _linear(power, unit or "linear" * (sense == "amplitude"), "power")
    if sense == "loss":
        power = 1 / power
    elif sense == "amplitude" and unit in ("", *LINEAR):
        power **= 2
    doppler = row["Doppler"][0] * UNITS["Doppler"][row["Doppler"][1] or "hz"] if "Doppler" in row else None
    if abs(doppler or 0) > _MAX_DOPPLER_HZ:
        raise InputError(f"the Doppler is {doppler:g} Hz; keep it within ±{_MAX_DOPPLER_HZ:g} Hz")
    if doppler is not None:
        reading.paths.append((delay, power, doppler, False))
        return

    if other := next(filter(_OTHER_SPECTRA.match, words), None):
        raise InputError(f"{quote(other)} is a spectrum that is not simulated; write jakes, or leave it out")
    reading.jakes |= any(map(_JAKES.match, words))
    if "K factor" in row and row["K factor"] not in ((0, "linear"), (0, "lin")):
        if not row["K factor"][1]:
            raise InputError("the unit of the K factor is unclear; head it k_db or k_linear")
        k = _linear(*row["K factor"], "K factor")
        reading.paths += [(delay, power * k / (k + 1), None, True), (delay, power / (k + 1), None, False)]
    elif any(map(_RICE.search, words)) and "K factor" not in row:
        raise InputError("a Rician path needs its K factor; give it in a column k_db")
    else:
        reading.paths.append((delay, power, None, any(map(_SIGHT.search, words))))


def _linear(value: float, unit: str, quantity: str) -> float:
    low, high = (1e-30, 1e30) if unit in LINEAR else (-300, 300)
    if not low <= value <= high:
        raise InputError(f"the {quantity} is {value:g}; keep it from {low:g} to {high:g}")
    return value if unit in LINEAR else float(10 ** (value / 10))


def _unused(table: Table, rows: list[Values]) -> list[str]:
    """The headings of what changes nothing, but for the paths' numbers and names."""
    used = {column.index for quantity, column in table.columns.items() if quantity != "K factor"}
    if any("K factor" in row and "Doppler" not in row for row in rows):
        used.add(table.columns["K factor"].index)
    for cells in table.rows.values():
        used |= {index for index, cell in enumerate(cells) if _says_how_it_fades(cell)}
    idle = {"tap", "path", "cluster", "no", "nr", "number", "index", "name"}
    return [head for i, head in enumerate(table.heads) if i not in used and set(words_of(head)) - idle]
