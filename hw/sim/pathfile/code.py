"""Paths as the arrays of a program: MATLAB, Python or JSON. Nothing is ever run."""

import re
from decimal import Decimal

from hw.errors import InputError
from hw.sim.pathfile.heads import ANY_UNIT, named, words_of
from hw.sim.pathfile.table import Table, at, transposed
from hw.support.text import quote

_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d{1,3}(?!\d))?"
_FACTOR = rf"(?:10\.?(?:\^|\*\*)\(?[-+]?\d{{1,2}}(?!\d)\)?|{_NUMBER})"
_ARRAY = re.compile(
    r"""(?<!\w)(?:(?P<name>\w++)["']?\s*+(?:=|<-)|["'](?P<key>\w++)["']\s*+[:,])"""
    r"""(?P<before>[^\[\]\n;=,]{0,40}+)\[(?P<cells>[^\[\]=]*+)\](?P<after>[^\n;,}\[]{0,80}+)"""
)
_SCALAR = re.compile(rf"""(?<!\w)(\w++)["']?\s*+(?:=|:|(?<=["']),)\s*+({_NUMBER}|true)\s*+(?=[\n;,)}}]|$)""")
_WRAPPER = r"(?:(?:np|numpy|torch)\.(?:array|asarray|tensor)\(|\()"
_PLAIN = re.compile(rf"(-)?(?:({_FACTOR})\.?\*)?{_WRAPPER}?@\)?(?:\.?')?(?:\.?([*/])({_FACTOR}))?\)*")
_FROM_DB = re.compile(rf"10\.?(?:\^|\*\*)\({_WRAPPER}?@\)?\.?/10\)|db2pow\(@\)")
_K_UNITS = {"kfactor": "linear", "kfactorfirsttap": "db"}
"""As MATLAB's channel objects have them."""


def as_lines(lines: list[str]) -> list[str]:
    """One matrix, such as `pdp = [0 0; 30 -1.5]`, as the lines of a table. Other text stays as it is."""
    text = "\n".join(lines)
    matrix = (
        re.search(r"(?m)^(?:\s*\w+\s*=)?\s*\[([-+.,;\de\s]*+)\];?\s*$", text)
        if text.count("[") == 1
        else None
    )
    rows = re.sub(r";\s*\n|;", "\n", matrix[1]) if matrix else ""
    if not matrix or len(re.findall(r"(?m)^[ \t]*[-+.\de]+[, \t]+[-+.\d]", rows)) < 2:
        return lines
    return (text[: matrix.start()] + rows + text[matrix.end() :]).split("\n")


def find_arrays(lines: list[str], name: str) -> Table | None:
    """The table, if the text gives the delays or the powers as a named array."""
    parts = [re.split(r"[%#]|//", line, maxsplit=1) for line in lines]
    code = re.sub(r"\.\.\.[^\n]*\n", "\v", "\n".join(part[0] for part in parts))
    arrays = [array for array in _ARRAY.finditer(code) if re.search(r"\d", array["cells"])]
    labels = [array["name"] or array["key"] for array in arrays]
    kinds = set(map(named, labels))
    has_delays, has_powers = "delay" in kinds, bool(kinds & {"power", "loss", "amplitude"})
    if not (has_delays or has_powers):
        return None
    if not (has_delays and has_powers):
        missing = "powers" if has_delays else "delays"
        raise InputError(f"{name} has no array of {missing}; write it in numbers, like {missing} = [0 ...]")
    heads, lists = [], []
    for label, array in zip(labels, arrays, strict=True):
        number = len(re.findall("[\n\v]", code[: array.end("cells")])) + 1
        with at(f"{name}, line {number}"):
            head, cells = (
                _column(label, array, "".join(parts[number - 1][1:])) if named(label) else (label, [])
            )
        heads.append(head)
        lists.append(cells)
    for label, value in _SCALAR.findall(code):
        if label == "los":
            heads.append("")
            lists.append(["los"] * (value not in ("0", "0.0")))
        elif named(label) == "K factor" or label in _K_UNITS:
            heads.append(
                f"k {_K_UNITS.get(label) or ' '.join(set(words_of(label)) & {'db', 'linear', 'lin'})}"
            )
            lists.append([value])
        elif {"spread", "doppler"}.intersection(words_of(label)):
            heads.append(f"{label} scale")
            lists.append([])
    if table := transposed(heads, lists, name):
        table.heads = [head.removesuffix(" scale") for head in heads]
    return table


def _column(label: str, array: re.Match[str], comment: str) -> tuple[str, list[str]]:
    """An array's heading and cells. A comment behind it may give the unit."""
    cells = [cell for cell in re.split(r"[\s,;]+", array["cells"]) if cell]
    form = re.sub(r"(?<!\w)\s|\s(?!\w)", "", f"{array['before']}@{array['after']}")
    if _FROM_DB.fullmatch(form):
        return "power db", cells
    if not (plain := _PLAIN.fullmatch(form)):
        shown = quote(form.replace("@", "[...]"))
        raise InputError(f"{shown} would have to be worked out; give numbers, and at most a factor")
    if odd := next((cell for cell in cells if not re.fullmatch(_NUMBER, cell)), None):
        raise InputError(f"{quote(odd)} is not a number; write the array's values out")
    sign, first, operator, second = plain.groups()
    if operator == "/" and not _factor(second):
        raise InputError(f"{label} is divided by zero; correct it")
    factor = (-1 if sign else 1) * _factor(first) * _factor(second) ** (-1 if operator == "/" else 1)
    words, units = words_of(label), re.findall(rf"(?<![\w.'])(?:{ANY_UNIT}|normali[sz]ed)\b", comment)
    if named(label) == "delay" and 0 < factor <= Decimal("1e-6"):
        label = "delay s"
    elif label in _K_UNITS:
        label = f"k {_K_UNITS[label]}"
    elif abs(factor) == 1 and len(units) == 1 and not any(re.fullmatch(ANY_UNIT, word) for word in words):
        label = f"{label} {units[0]}"
    return label, [repr(float(Decimal(cell) * factor)) for cell in cells]


def _factor(text: str | None) -> Decimal:
    power = re.fullmatch(r"10\.?[\^*]+\(?([-+]?\d+)\)?", text or "")
    return Decimal(f"1e{power[1]}" if power else text or 1)
