"""A table without a header, whose numbers must show which of them is what."""

import re
from itertools import pairwise, zip_longest

from hw.errors import InputError
from hw.sim.pathfile.cells import bare_numbers, cells_of, count_numbers, is_number, separator
from hw.sim.pathfile.heads import LAYOUT, Column, named
from hw.sim.pathfile.table import Table, by_path, closed_up, without_tap_numbers
from hw.support.text import quote

STRONGEST_DB = 20
"""Under no header, a greater power is taken for a number in the wrong place."""


def headless(rows: dict[int, str], first: int, name: str) -> Table:
    """Delay, power and Doppler, in columns or in rows. Titles are passed over."""
    # A first path with one damaged cell must not pass for a title.
    damaged = (n for n, row in rows.items() if count_numbers(row) == 1 and re.search(r"[,;\t]|^\s*\d", row))
    first = min(first, next(damaged, first))
    cells = {n: cells_of(row) for n, row in rows.items() if n >= first}
    if first in rows and (above := rows.get(first - 1)):
        heads = closed_up(cells_of(above))
        has_marks = separator(above) == separator(rows[first]) != " "
        spare = len(heads) - max(2, len(closed_up(cells[first])))
        if (has_marks and spare >= 0) or (spare == 0 and any(map(named, heads))):
            raise InputError(
                f"{name}, line {first - 1}: {quote(above.strip())} does not name a delay and a power; "
                "head the columns like delay_ns,power_db, or put # before a title"
            )
    if len(set(map(len, cells.values()))) > 1:
        cells = {n: closed_up(row) if separator(rows[n]) == "\t" else row for n, row in cells.items()}
    used = [any(column) for column in zip_longest(*cells.values())]
    cells = {
        n: [cell for cell, is_used in zip(row, used, strict=False) if is_used] for n, row in cells.items()
    }
    columns = {key: Column(i, sense="unnamed") for i, key in enumerate(("delay", "power", "Doppler"))}
    if _is_in_rows([bare_numbers(row) for row in cells.values()], name):
        return Table(columns, by_path(list(cells.values())))
    shorter = without_tap_numbers(cells, 2)
    delays = bare_numbers([row[0] for row in shorter.values() if row])
    if any(delays) and min(delays) >= 0:
        powers = bare_numbers([row[1] for row in shorter.values() if len(row) > 1])
        cells = shorter if max(powers, default=1) <= 0 else cells
    for number, row in cells.items():
        if any(map(is_number, row[3:])):
            if len(cells) in (2, 3) and not all(map(bare_numbers, cells.values())):
                return Table(columns, by_path(list(cells.values())))  # Rows, with a cell to complain of.
            raise InputError(f"{name}, line {number}: there are over three columns and no header; {LAYOUT}")
    return Table(columns, {f"line {n}": row for n, row in cells.items()})


def _is_in_rows(lines: list[list[float]], name: str) -> bool:
    """Whether the first line holds all the delays, and the second all the powers."""
    if len(lines) not in (2, 3) or len(lines[0]) < 2 or len(set(map(len, lines))) > 1:
        return False
    delays, powers = lines[:2]
    if min(delays) < 0:
        return False
    rise = all(a < b for a, b in pairwise(delays))
    if len(delays) > 3:  # The long tables of the standards are not quite in order.
        return max(powers) <= STRONGEST_DB and (rise or len(delays) > 6)
    if not rise or max(powers) > 0:
        return False
    if powers[0] < 0 or delays[1] > STRONGEST_DB or delays[-1] <= 1e-3:
        return True
    raise InputError(f"{name} could hold its paths in lines or in columns; {LAYOUT}")
