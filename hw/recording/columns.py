"""Samples as text, one a line: a column of complex numbers, or one of I and one of Q.

The first lines settle the encoding, the separator, the decimal mark and the columns. A later line that does
not fit is an error, since leaving it out would shift every sample after it.
"""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import IO

import numpy as np

from hw.errors import InputError
from hw.recording.arrays import rail_pairs
from hw.recording.datatype import CF32, Bytes
from hw.recording.entry import listed
from hw.recording.facts import facts_in_text, spelled
from hw.recording.kinds import HEAD_BYTES
from hw.recording.layout import Layout, Request
from hw.support.text import quote

MAX_LINE = 4096
_BLOCK_LINES = 1 << 14
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_SPACED = re.compile(r"(?<=[0-9.]) *([+-]) +(?=[0-9.]+(?:[eE][+-]?[0-9]+)?[ij])")  # MATLAB's 1 + 2i
_PAIR = re.compile(r"\(([^(),]+),([^(),]+)\)")  # as C++ prints a complex number
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_POLAR = re.compile(r"mag|abs|ampl|(?<!in)phase|angle|db|power|freq")
_COUNTER = re.compile(r"|t|n|k|ts|no|nr|id|idx|(time|index|sample|row|unnamed|sec).*")


@dataclass(frozen=True)
class _Style:
    separator: str
    comma: bool = False
    """It is the decimal mark."""

    def cells(self, line: str) -> list[str]:
        line = line.replace("−", "-").replace("\xa0", " ").strip(" \n\x1a\ufeff")
        if "+ " in line or "- " in line:
            line = _SPACED.sub(r"\1", line)
        if "(" in line and not self.comma:
            line = _PAIR.sub(rf"\1{self.separator}\2", line)
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(None if self.separator == " " else self.separator)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return [] if line.startswith(("#", "%", "//")) else cells

    def number(self, cell: str) -> complex | None:
        if self.comma:
            cell = "" if "." in cell else cell.replace(",", ".")
        try:
            return complex(cell[:-1] + "j" if cell[-1:] == "i" and cell[-2:-1].isdigit() else cell.strip("'"))
        except ValueError:
            return None

    def numbers(self, cells: list[str]) -> int:
        return sum(self.number(cell) is not None for cell in cells if not cell.isalpha() or len(cell) > 1)


def text_encoding(head: bytes) -> str | None:
    """None unless the bytes are text. Raw samples can be printable, but hardly with digits and lines."""
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and head[:2].count(0) == 1:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    text = head.decode(encoding, "replace")
    plain = len(re.findall(r"[ -~\t\r\n]", text[:4096]))
    is_text = len(text) >= 8 and plain > 0.8 * len(text[:4096]) and not re.search(r"[\0-\x08\x0e-\x19]", text)
    return encoding if is_text and re.search(r"[0-9]", text) and re.search(r"[\r\n,; ]", text) else None


def read_columns(file: IO[bytes], head: bytes, encoding: str, request: Request) -> Layout:
    lines = io.StringIO(head.decode(encoding, "replace"), newline=None).readlines()
    for number, line in enumerate(lines, 1):
        _check_length(line, number)
    lines = lines[:-1] if len(head) == HEAD_BYTES else lines
    style = _style(lines)
    rows = [style.cells(line) for line in lines]
    counts = [style.numbers(row) for row in rows]
    if not any(counts):
        raise InputError("it is text with no columns of numbers; check that it is the right file")
    usual = Counter(filter(None, counts)).most_common(1)[0][0]
    first = next(i for i, row in enumerate(rows) if counts[i] == usual or 0 < counts[i] == len(row) > 1)
    if (
        first
        and counts[first - 1]
        and not any(re.search(r"[a-z]{2}", cell.lower()) for cell in rows[first - 1])
    ):
        first -= 1  # A first sample with a fault is no title.
    body = [row for row, count in zip(rows[first:], counts[first:], strict=True) if count == usual]
    width = Counter(map(len, body)).most_common(1)[0][0]
    body = [row for row in body if len(row) == width]
    names = _names(style, lines[:first], width)
    columns = _columns(style, names, body, request)
    _check_grouping([row[column] for row in body for column in columns])
    blocks = partial(_blocks, file, encoding, style, first, columns, width, names)
    return replace(facts_in_text("".join(lines[:first])), datatype=CF32, blocks=blocks)


def _style(lines: list[str]) -> _Style:
    """The one that finds the most lines of numbers. Commas part columns only where nothing else does."""

    def score(style: _Style) -> tuple[int, int]:
        rows = [style.cells(line) for line in lines[-40:]]
        counts = [style.numbers(row) for row in rows]
        whole = sum(0 < count == sum(map(bool, row)) for count, row in zip(counts, rows, strict=True))
        return whole, sum(counts)

    styles = [_Style(mark, comma) for comma in (False, True) for mark in ",;\t| "]
    return max(styles, key=score)


def _names(style: _Style, above: list[str], width: int) -> list[str]:
    """The columns' names: from the nearest line that has I and Q, or else that has one for each."""
    rows = [style.cells(line.lstrip("#%/\ufeff")) for line in reversed(above)]
    rows = [[re.sub(r"\s*[(\[].*", "", cell) for cell in row] for row in rows if len(row) >= width]
    fitting = [row for row in rows if len(row) == width]
    wider = [row for row in rows if rail_pairs(row[:width])]
    return next(iter([row for row in fitting if rail_pairs(row)] or wider or fitting), [])[:width]


def _columns(style: _Style, names: list[str], body: list[list[str]], request: Request) -> tuple[int, ...]:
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
    streams: list[tuple[int, ...]] = [(i,) for i in numeric if re.search(r"[ij]\)?$", cells[i][-1])]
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
    steps = np.diff([value.real for value in column if value is not None])
    is_named = name is not None and _COUNTER.fullmatch(name)
    return bool(len(steps) >= (1 if is_named else 8) and np.all(steps >= 0) and np.mean(steps > 0) > 0.5)


def _check_grouping(cells: list[str]) -> None:
    marked = [cell for cell in cells if "," in cell or "." in cell]
    has_hundreds = any(re.fullmatch(r"[+-]?[0-9]{3}", cell) for cell in cells)
    if marked and has_hundreds and all(map(_GROUPED.fullmatch, marked)):
        raise InputError(f"{quote(marked[0])} can be read two ways; save it with no thousands separator")


def _check_length(line: str, number: int) -> None:
    if len(line) > MAX_LINE:
        raise InputError(f"line {number} is over the limit of {MAX_LINE} characters; save one sample a line")


def _blocks(
    file: IO[bytes],
    encoding: str,
    style: _Style,
    first: int,
    columns: tuple[int, ...],
    width: int,
    names: list[str],
) -> Iterator[Bytes]:
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, "replace")
    try:
        lines = islice(enumerate(iter(partial(text.readline, MAX_LINE + 1), ""), 1), first, None)
        samples = _samples(lines, style, columns, width, names)
        while block := list(islice(samples, _BLOCK_LINES)):
            with np.errstate(over="ignore", invalid="ignore"):
                values = np.array(block).astype(np.complex64)
            yield values.view(np.uint8)
    finally:
        if not file.closed:
            text.detach()  # It would close the file, which may be played again.


def _samples(
    lines: Iterable[tuple[int, str]], style: _Style, columns: tuple[int, ...], width: int, names: list[str]
) -> Iterator[complex]:
    words = ""
    for number, line in lines:
        _check_length(line, number)
        if not (cells := style.cells(line)):
            continue
        values = [style.number(cells[i]) if i < len(cells) else None for i in columns]
        i, q = values[0], values[-1]
        if i is not None and q is not None and len(cells) <= width and not words:
            yield i if len(columns) == 1 else complex(i.real, q.real)
            continue
        fault = f"line {number}, {quote(line.strip())}, is not a sample like those before; mend or remove it"
        if style.numbers(cells):
            raise InputError(words or fault)
        if cells != names:  # Words may end the table, and its heading may come again.
            words = words or fault
