"""A line of a table as its cells, however it was typed, saved or copied."""

import csv
import re
import unicodedata

from hw.errors import InputError
from hw.sim.pathfile.heads import ANY_UNIT
from hw.support.quantity import parse_number

_NUMBER = re.compile(r"[\"'\s]*[-+]?\s?[.,]?\d[^a-z%]*+(e[-+]?\d++)?\s*+([a-z%]*+)[^a-z]*")
# A spreadsheet's errors, such as #N/A and #REF!, are not comments.
_COMMENT = re.compile(r"#(?!n/a|[a-z/0]+[!?](?:[,;\t]|$)).*|^\s*(%|//|```).*")
_LATEX = re.compile(r"\\(begin|end|caption|label)\b.*|\\(hline|\w+rule|text\w*|mathrm)|\\\\|[${}]|\\[ ,;]")
_POINT_OR_THOUSANDS = re.compile(r"-?(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,e])")


def fold(line: str) -> str:
    """One spelling of letter case, spaces, the minus sign and micro."""
    line = unicodedata.normalize("NFKC", line).casefold()
    return re.sub("[−–—‐‒]", "-", re.sub("[\u200b\ufeff]", "", line)).replace("μ", "u")


def without_latex(line: str) -> str:
    line = re.sub(r"\\mu\s*", "u", line).replace("\\#", "no")
    return _LATEX.sub("", line).replace("&", "|").replace("\\", "")


def unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet's cell may hold line breaks, in quotes. The lines keep their numbers."""
    lines = list(lines)
    for index, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', line):
            ends = (n for n in range(index + 1, min(index + 5, len(lines))) if '"' in lines[n])
            if (end := next(ends, 0)) and re.match(r'[^"]*"([,;\t]|$)', lines[end]):
                lines[index : end + 1] = [""] * (end - index) + [" ".join(lines[index : end + 1])]
    return lines


def content(line: str) -> str:
    """A line without its comment. Nothing is left of a rule, or of a row of empty cells."""
    row = _COMMENT.sub("", line)
    return row if re.search(r'[^-\s,;|"=+:_]', row) else ""


def separator(row: str) -> str:
    """What parts the cells: a mark, a tab, or a space for any number of them."""
    bare = re.sub(r'"[^"]*"', "", row)
    mark = next((mark for mark in ";|" if mark in bare), "\t" if "\t" in bare.strip() else ",")
    if mark != "," and _clean_numbers(bare, ",") > _clean_numbers(bare, mark):  # The mark is in a word.
        mark = ","
    # Commas that all stand between digits, on a line that is parted by spaces, are decimal commas.
    spaced = re.search(r"\d[a-z ]* [-+]?\d", bare) and not re.search(r"(?<!\d),|,(?!\d)", bare)
    return mark if mark in bare and not (mark == "," and spaced) else " "


def _clean_numbers(row: str, mark: str) -> int:
    return sum(is_number(cell) and not re.search(r"[;|\t]", cell.strip()) for cell in row.split(mark))


def cells_of(row: str) -> list[str]:
    if (mark := separator(row)) == " ":
        row = re.sub(r"(?<!\S)- (?=\d)", "-", row.strip())
        cells = re.split(rf"\s+(?![\s(\[]|(?:{ANY_UNIT})(?![a-z]))", row)
    else:
        cells = next(csv.reader([row], delimiter=mark, skipinitialspace=True))
    return [cell.strip().strip("\"'").strip() for cell in cells]


def unit_of(cell: str) -> str:
    match = _NUMBER.fullmatch(cell)
    return match[2] if match else ""


def is_number(cell: str) -> bool:
    match = _NUMBER.fullmatch(cell)
    return bool(match and re.fullmatch(f"|{ANY_UNIT}", match[2]))


def count_numbers(row: str) -> int:
    return sum(map(is_number, cells_of(row)))


def bare_numbers(cells: list[str]) -> list[float]:
    """The values, or none unless each cell is a number without a unit."""
    try:
        return [parse_number(cell) for cell in cells]
    except InputError:
        return []


def has_decimal_commas(row: str) -> bool:
    return ";" in row or any("," in cell for cell in cells_of(row) if is_number(cell))


def refuse_doubtful_point(cell: str) -> None:
    """Among decimal commas, a point may part the thousands."""
    if doubtful := _POINT_OR_THOUSANDS.search(cell):
        either = f"{doubtful[0]}0 or {doubtful[0].replace('.', '')}"
        raise InputError(f"the point in {doubtful[0]} can be read two ways; write {either}")
