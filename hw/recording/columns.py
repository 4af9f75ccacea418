"""Samples as text, one a line: a column of complex numbers, or one of I and one of Q.

The first lines settle the encoding, the separator, the decimal mark and the columns. A later line that does
not fit is an error, since leaving it out would shift every sample after it.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, pairwise
from typing import IO

import numpy as np

from hw.errors import InputError
from hw.recording.arrays import rail_pairs
from hw.recording.cells import Style, find_style
from hw.recording.datatype import CF32, Bytes
from hw.recording.entry import listed
from hw.recording.facts import facts_in_text, spelled
from hw.recording.kinds import HEAD_BYTES
from hw.recording.layout import Layout, Request
from hw.support.text import quote

MAX_LINE = 4096
_BLOCK_LINES = 1 << 13
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_SPOILT = re.compile(r"^(\W*|#.*|n/?a|null|none)$|\d", re.IGNORECASE)
_TITLE_LINES = 5
_POLAR = re.compile(r"mag|abs|ampl|(?<!in)phase|angle|db|power|freq")
_COUNTER = re.compile(r"|t|n|k|ts|no|nr|id|idx|(time|index|sample|row|unnamed|sec).*")


def read_columns(file: IO[bytes], head: bytes, encoding: str, request: Request) -> Layout:
    lines = io.StringIO(head.decode(encoding, "replace"), newline=None).readlines()
    for number, line in enumerate(lines, 1):
        _check_length(line, number)
    lines = lines[:-1] if len(head) == HEAD_BYTES else lines
    style = find_style(lines)
    rows = [style.cells(line) for line in lines]
    counts = [style.numbers(row) for row in rows]
    if sum(map(bool, counts)) <= sum(map(bool, rows)) // 2 - _TITLE_LINES or not any(counts):
        raise InputError("it is text with no columns of numbers; check that it is the right file")
    usual = Counter(filter(None, counts)).most_common(1)[0][0]
    first = next(i for i, row in enumerate(rows) if counts[i] == usual or 0 < counts[i] == len(row) > 1)
    body = [row for row, count in zip(rows[first:], counts[first:], strict=True) if count == usual]
    width = Counter(map(len, body)).most_common(1)[0][0]
    body = [row for row in body if len(row) == width]
    if width > max(16, len(body)) and len(body) < 16:
        raise InputError("its samples run along its lines; transpose it, to have one sample a line")
    while first and _is_spoilt(style, rows[first - 1], width):
        first -= 1
    names = _names(style, lines[:first], width)
    columns = _columns(style, names, body, request)
    numeric = [i for i in range(width) if all(style.number(row[i]) is not None for row in body[:20])]
    _check_grouping([row[column] for row in body for column in columns])
    blocks = partial(_Table(encoding, style, first, columns, numeric, width, names).blocks, file)
    return replace(facts_in_text("".join(lines[:first])), datatype=CF32, blocks=blocks)


def _is_spoilt(style: Style, row: list[str], width: int) -> bool:
    """Whether a line above the first whole sample is a sample with a fault, and so no title."""
    others = [cell for cell in row if style.number(cell) is None]
    return 0 < len(row) <= width and len(others) < len(row) and all(map(_SPOILT.search, others))


def _names(style: Style, above: list[str], width: int) -> list[str]:
    """The columns' names: from the nearest line that has I and Q, or else that has one for each."""
    rows = [style.cells(line.lstrip("#%/\ufeff")) for line in reversed(above)]
    rows = [[re.sub(r"\s*[(\[].*", "", cell) for cell in row] for row in rows if len(row) >= width]
    fitting = [row for row in rows if len(row) == width]
    wider = [row for row in rows if rail_pairs(row[:width])]
    return next(iter([row for row in fitting if rail_pairs(row)] or wider or fitting), [])[:width]


def _columns(style: Style, names: list[str], body: list[list[str]], request: Request) -> tuple[int, ...]:
    """The column of complex numbers, or those of I and Q."""
    if names[:4] == ["number", "start", "time_s", "qam"] or {"snr_db", "cfo_hz", "evm"} <= set(names):
        raise InputError("it holds the frames that --export wrote, not samples; keep those with --record")
    if request.array:
        wanted = [name.strip() for name in request.array.split(",")]
        if len(wanted) > 2 or not set(wanted) <= set(names):
            raise InputError(f"it has no column {quote(request.array)}; it names {listed(names) or 'none'}")
        request.channel_of(1)
        return tuple(map(names.index, wanted))
    cells = list(zip(*body, strict=True))
    values = [[style.number(cell) for cell in column] for column in cells]
    numeric = [i for i, column in enumerate(values) if sum(v is None for v in column) <= len(column) // 2]
    streams: list[tuple[int, ...]] = [(i,) for i in numeric if re.search(r"[ijIJ]\)?$", cells[i][-1])]
    streams = streams or [(names.index(i), names.index(q)) for i, q in rail_pairs(names)]
    if not streams:
        data = [i for i in numeric if not _counts_up(values[i], spelled(names[i]) if names else None)]
        if names and any(_POLAR.search(spelled(names[i])) for i in data):
            raise InputError(f"its columns are {listed(names)}, not I and Q; save those, as two columns")
        if len(data) < 2:
            raise InputError("it has only one column of real values; save I and Q as two, a sample a line")
        if names and len(data) > 2:
            raise InputError(f"its columns are {listed(names)}; name two with --input-array, as I,Q")
        if len(data) % 2:
            raise InputError(f"it has {len(data)} columns of values; head two of them I and Q")
        streams = list(zip(data[::2], data[1::2], strict=True))
    return streams[request.channel_of(len(streams))]


def _counts_up(column: list[complex | None], name: str | None) -> bool:
    """Whether it is a time or an index."""
    steps = [b - a for a, b in pairwise(value.real for value in column if value is not None)]
    is_named = name is not None and _COUNTER.fullmatch(name)
    rises, falls = sum(step > 0 for step in steps), any(step < 0 for step in steps)
    return len(steps) >= (1 if is_named else 8) and not falls and 2 * rises > len(steps)


def _check_grouping(cells: list[str]) -> None:
    marked = [cell for cell in cells if "," in cell or "." in cell]
    has_hundreds = any(re.fullmatch(r"[+-]?[0-9]{3}", cell) for cell in cells)
    if marked and has_hundreds and all(map(_GROUPED.fullmatch, marked)):
        raise InputError(f"{quote(marked[0])} can be read two ways; save it with no thousands separator")


def _check_length(line: str, number: int) -> None:
    if len(line) > MAX_LINE:
        raise InputError(f"line {number} is over the limit of {MAX_LINE} characters; save one sample a line")


@dataclass(frozen=True)
class _Table:
    encoding: str
    style: Style
    first: int
    """The first sample's line, from 0."""
    columns: tuple[int, ...]
    numeric: list[int]
    """All columns of numbers. A row of totals has a word in one."""
    width: int
    names: list[str]

    def blocks(self, file: IO[bytes]) -> Iterator[Bytes]:
        file.seek(0)
        text = io.TextIOWrapper(file, self.encoding, "replace")
        lines = islice(iter(partial(text.readline, MAX_LINE + 1), ""), self.first, None)
        number, words = self.first + 1, ""
        try:
            while batch := list(islice(lines, _BLOCK_LINES)):
                values = None if words else self._all_at_once(batch)
                if values is None:
                    values, words = self._one_by_one(batch, number, words)
                number += len(batch)
                with np.errstate(over="ignore", invalid="ignore"):
                    stored = values.astype(np.complex64)
                rails = stored if len(self.columns) == 1 else stored.real
                if rails.size:
                    yield np.ascontiguousarray(rails).reshape(-1).view(np.uint8)
        finally:
            if not file.closed:
                text.detach()  # It would close the file, which may be played again.

    def _all_at_once(self, batch: list[str]) -> np.ndarray | None:
        """(lines, columns), if they hold nothing but numbers."""
        if self.style.comma or max(map(len, batch)) > MAX_LINE or not batch[0].strip():
            return None
        if len(self.columns) == 2 and any("(" in line for line in batch):
            return None
        try:
            separator = self.style.separator.strip(" ") or None
            rows = np.loadtxt([line.replace("i", "j") for line in batch], complex, None, separator, ndmin=2)
        except ValueError:
            return None
        return rows[:, self.columns] if rows.shape[1] == self.width else None

    def _one_by_one(self, batch: list[str], start: int, words: str) -> tuple[np.ndarray, str]:
        """Words may end the table, and its heading may come again. `words` is the error if samples follow."""
        rows = []
        for number, line in enumerate(batch, start):
            _check_length(line, number)
            cells = self.style.cells(line)
            values = dict(enumerate(map(self.style.number, cells)))
            row = [values.get(i) for i in self.columns]
            is_whole = None not in row and all(values.get(i, 0) is not None for i in self.numeric)
            if is_whole and len(cells) <= self.width and not words:
                rows.append(row)
            elif cells and cells != self.names:
                words = words or f"line {number}, {quote(line.strip())}, is not a sample; mend or remove it"
                if self.style.numbers(cells):
                    raise InputError(words)
        return np.array(rows, complex).reshape(-1, len(self.columns)), words
