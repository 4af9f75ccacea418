"""How a text file writes its numbers: the encoding, the separator and the decimal mark."""

import codecs
import csv
import re
from dataclasses import dataclass

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_SPACED = re.compile(r"(?<=[0-9.]) *([+-]) +(?=[0-9.]+(?:[eE][+-]?[0-9]+)?[ij])")  # MATLAB's 1 + 2i
_COMMENT = re.compile(r"%|//|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error
_NEGATIVE = re.compile(r"\(([0-9.]+)\)|([0-9.]+)-")  # as spreadsheets can show it
_PAIR = re.compile(r"\(([^(),]+),([^(),]+)\)")  # as C++ prints a complex number


@dataclass(frozen=True)
class Style:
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
        return [] if _COMMENT.match(line) else cells

    def number(self, cell: str) -> complex | None:
        if self.comma:
            cell = "" if "." in cell else cell.replace(",", ".")
        if negative := _NEGATIVE.fullmatch(cell):
            cell = "-" + (negative[1] or negative[2])
        try:
            return complex(re.sub(r"(?<=[0-9])[iI]", "j", cell.strip("'")))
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


def find_style(lines: list[str]) -> Style:
    """The one that finds the most lines of numbers. Commas part columns only where nothing else does."""

    def score(style: Style) -> tuple[int, int]:
        rows = [style.cells(line) for line in lines[-40:]]
        counts = [style.numbers(row) for row in rows]
        whole = sum(0 < count == sum(map(bool, row)) for count, row in zip(counts, rows, strict=True))
        return whole, sum(counts)

    styles = [Style(mark, comma) for comma in (False, True) for mark in ",;\t| "]
    return max(styles, key=score)
