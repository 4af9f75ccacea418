"""Finding the table in a text: its header, and each path's cells, be they in a line or in a column."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise, takewhile, zip_longest

from hw.errors import InputError
from hw.sim.pathfile.cells import bare_numbers, cells_of, content, count_numbers, is_number, separator
from hw.sim.pathfile.heads import ANY_UNIT, LAYOUT, Column, named, phrases, read_heads, with_units

_MOST_HEADER_LINES = 10
_TAP = re.compile(r"^\W*(tap|path|cluster)\W*(#|no\b|nr\b|number)")
_ONLY_UNITS = re.compile(rf"(\W*+({ANY_UNIT})\b)+\W*")
_LOS = re.compile(r"\blos\b")
_FOOTNOTE = re.compile(r"\W*(notes?|source|table)\b")


@dataclass
class Table:
    columns: dict[str, Column]
    rows: dict[str, list[str]]
    """Each path's cells, under its place in the file, such as "line 3"."""
    heads: list[str] = field(default_factory=list)
    """Empty if there is no header."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Errors go on to be "FILE, line 3: …"."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def find_table(
    lines: Sequence[str], name: str, headless: Callable[[dict[int, str], int, str], Table]
) -> Table:
    """`headless` gets the lines that may hold paths, and the first that does, if no header is found."""
    rows = {number: row for number, line in enumerate(lines, 1) if (row := content(line))}
    if table := _labelled_rows(list(rows.values()), name):
        return table
    filled = [number for number, row in rows.items() if _is_path(row)]
    if not filled and sum(is_number(row.strip()) for row in rows.values()) > 1:
        raise InputError(f"{name} has only one number on a line; {LAYOUT}")
    first = filled[0] if filled else len(lines) + 1
    rows = _without_footnotes(rows, filled, name)
    table = _headed(lines, rows, first, name)
    return _checked(table, name) if table else headless(rows, first, name)


def _headed(lines: Sequence[str], rows: dict[int, str], first: int, name: str) -> Table | None:
    """The table under the nearest header above the line `first`, which holds a path."""
    above = [number for number in range(first - 1, 0, -1) if lines[number - 1].strip(' \t,;|"')]
    wraps = first in rows and separator(rows[first]) == " "  # A PDF's headings run over lines.
    by_units = refusal = None
    for count, number in enumerate(above[:_MOST_HEADER_LINES], 1):
        table, place = None, f"{name}, line {number}"
        try:
            with at(place):
                table = _under_header(lines[number - 1], {n: row for n, row in rows.items() if n > number})
        except InputError as error:
            refusal = refusal or error
        if wraps and not table:
            text = " ".join(lines[n - 1] for n in reversed(above[:count]))
            with at(place):
                table = _under_phrases(text, {n: row for n, row in rows.items() if n >= first})
        if by_units or (refusal and not wraps):
            table = table or by_units
            break
        if table and all(column.sense == "unnamed" for column in table.columns.values()):
            by_units = table  # The names may stand in the line above.
        elif table:
            return table
    else:
        table = by_units
    if refusal and not table:
        raise refusal
    return table


def transposed(heads: list[str], lists: list[list[str]], name: str) -> Table | None:
    """A table from one list of cells for each heading."""
    with at(name):
        if not (columns := read_heads(heads)):
            return None
    delays, powers = (sum(map(bool, lists[columns[key].index])) for key in ("delay", "power"))
    if delays != powers:
        raise InputError(f"{name} has {delays} delays and {powers} powers; give each path both")
    return Table(columns, by_path(lists), heads)


def by_path(lists: list[list[str]]) -> dict[str, list[str]]:
    paths = enumerate(zip_longest(*lists, fillvalue=""), 1)
    return {f"path {number}": list(cells) for number, cells in paths if any(cells)}


def _is_path(row: str) -> bool:
    """Not a title with numbers in it, such as "Table 7.7.2-1 at 300 ns"."""
    cells = cells_of(row)
    words = len(list(takewhile(lambda cell: not is_number(cell), cells)))
    return count_numbers(row) >= 2 and not (separator(row) == " " and (words > 1 or _FOOTNOTE.match(row)))


def _without_footnotes(rows: dict[int, str], filled: list[int], name: str) -> dict[int, str]:
    """Sentences under the last path are passed over. A damaged last path is not."""
    for number, row in rows.items():
        is_prose = len(re.findall(r"[a-z]{2,}", row)) > 2 and not any(map(is_number, cells_of(row)[:3]))
        is_prose &= not re.match(r"\W*\d[\d.,]*(?!gpp)", row) and separator(row) in " ,"
        if filled and number > filled[-1] and (_FOOTNOTE.match(row) or is_prose):
            return {n: row for n, row in rows.items() if n < number}
        if filled and filled[0] < number < filled[-1] and not count_numbers(row) and named(row):
            raise InputError(f"{name}, line {number}: a second table seems to begin; keep one")
    return rows


def _labelled_rows(rows: list[str], name: str) -> Table | None:
    """A line of delays and a line of powers, each behind its heading."""
    heads: list[str] = []
    lists = []
    for row in rows:
        label = re.match(r"([^\d:=,;\t]+)[:=]", row)
        cells = [label[1], *cells_of(row[label.end() :])] if label else cells_of(row.strip("|"))
        words = len(list(takewhile(lambda cell: cell and not is_number(cell), cells)))
        if any(map(is_number, cells)) or (separator(row) != " " and heads):
            words = words if words < len(cells) else 1
            heads.append(" ".join(cells[:words]))
            lists.append(cells[words:])
    labelled = [(named(head), cells) for head, cells in zip(heads, lists, strict=True)]
    long = {kind for kind, cells in labelled if sum(map(bool, cells)) > 1 and any(map(is_number, cells))}
    if "delay" in long and long - {"delay", None}:
        return transposed(heads, lists, name)
    if len(lists) in (2, 3) and all(heads) and min(map(len, lists)) > 2 and (kinds := long - {None}):
        missing = "powers" if "delay" in kinds else "delays"
        raise InputError(
            f"{name} has its paths in rows, and no row's heading names the {missing}; head it so"
        )
    return None


def _under_header(line: str, rows: dict[int, str]) -> Table | None:
    """The table, if this line names its columns, be it a comment or not."""
    line = line.lstrip("#%/ ")
    heads, cells = cells_of(line), {n: cells_of(row) for n, row in rows.items()}
    if separator(line) == " ":
        if len(re.split(r"\s{2,}", line.strip())) > 1:
            heads = re.split(r"\s{2,}(?![\s(\[])", line.strip())
        if rows and max(map(len, cells.values())) != len(heads):
            return _under_phrases(line, rows)
    if not (columns := read_heads(heads)):
        return None
    if separator(line) == "\t" and _is_lined_up(heads, columns, list(cells.values())):
        heads, cells = closed_up(heads), {n: closed_up(row) for n, row in cells.items()}
        columns = read_heads(heads) or columns
    if cells and (united := with_units(columns, cells[min(cells)])):
        columns = united
        del cells[min(cells)]
    for number, row in cells.items():
        if columns["delay"].index == 1 and _lacks_tap_number(row, list(cells.values())):
            row.insert(0, "")
        elif separator(rows[number]) == " " and len(row) < len(heads) and len(heads) > 3:
            raise InputError(f"spaces do not show which cell of line {number} is empty; use commas or tabs")
    return Table(columns, {f"line {n}": row for n, row in cells.items()}, heads)


def _under_phrases(text: str, rows: dict[int, str]) -> Table | None:
    """Headings of several words over columns of numbers. Other words in a row go to its end."""
    units = list(takewhile(_ONLY_UNITS.fullmatch, rows.values()))
    text, rows = " ".join([text, *units]), dict(list(rows.items())[len(units) :])
    heads, doubtful = phrases(text)
    if not rows or not {"delay"} < set(map(named, heads)) or not (columns := read_heads(heads)):
        return None
    cells = {n: cells_of(row) for n, row in rows.items()}
    if not any(is_number(row[0]) for row in cells.values()):  # The paths have names.
        cells = {n: [*row[1:], row[0]] for n, row in cells.items()}
    shorter = without_tap_numbers(cells, len(heads))
    cells, is_numbered = shorter, shorter is cells and _TAP.match(text)
    for number, row in cells.items():
        count = len(list(takewhile(lambda cell: is_number(cell) or cell == "-", row)))
        if (count > len(heads) and (doubtful or is_numbered)) or 2 <= count < len(heads) > 3:
            raise InputError(f"spaces do not show which heading each cell of line {number} has; use commas")
        if 2 <= count < len(heads):
            row[count:count] = [""] * (len(heads) - count)
    others = max(map(len, cells.values()), default=0) - len(heads)
    return Table(columns, {f"line {n}": row for n, row in cells.items()}, heads + [""] * others)


def _is_lined_up(heads: list[str], columns: dict[str, Column], rows: list[list[str]]) -> bool:
    """Whether several tabs only line the columns up. From a spreadsheet, they hold empty cells."""
    needed = [columns[key].index for key in ("delay", "power")]
    is_empty = any(not any(row[index : index + 1] > [""] for row in rows) for index in needed)
    return is_empty or any(any(row[len(heads) :]) and not all(row) for row in rows)


def closed_up(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _leading(row: list[str]) -> int:
    return len(list(takewhile(is_number, row)))


def _lacks_tap_number(row: list[str], rows: list[list[str]]) -> bool:
    """A line of sight and its fading part share a tap's number, which a copy gives only to the first."""
    before = next((rows[i - 1] for i in range(1, len(rows)) if rows[i] is row), None)
    if not before or len(before) < 3 or not _LOS.search(" ".join(before)):
        return False
    return _leading(row) == _leading(before) - 1 and row[0] == before[1]


def without_tap_numbers(cells: dict[int, list[str]], least: int) -> dict[int, list[str]]:
    """Drop a first column that only counts the paths, if so many others are left."""
    rows = list(cells.values())
    numbered = {n: row for n, row in cells.items() if not _lacks_tap_number(row, rows)}
    counts = bare_numbers([row[0].rstrip(".:)") for row in numbered.values()])
    if not counts or counts[0] not in (0, 1) or any(b - a not in (0, 1) for a, b in pairwise(counts)):
        return cells
    repeats = any(_LOS.search(" ".join(row)) for row in rows)  # Its fading part may repeat the number.
    if len(set(counts)) < len(counts) - repeats or any(_leading(row) <= least for row in numbered.values()):
        return cells
    return {n: row[n in numbered :] for n, row in cells.items()}


def _checked(table: Table, name: str) -> Table:
    for place, row in table.rows.items():
        if any(map(is_number, row[len(table.heads) :])):
            raise InputError(
                f"{name}, {place}: there are more numbers than headings; head each column, and in a file "
                "with commas between the cells write decimals with a point"
            )
    return table
