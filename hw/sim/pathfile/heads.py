"""What the headings of a table of paths mean. Text comes here in lower case."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from hw.errors import InputError
from hw.support.text import quote

LAYOUT = "give each path a line of delay, power and perhaps Doppler, under a header such as delay_ns,power_db"

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SPELT = {"second": 1.0, "millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
LINEAR = ("linear", "lin", "mw", "%")
UNITS = {
    "delay": {
        **_SECONDS,
        **{unit + "ec": scale for unit, scale in _SECONDS.items()},
        **{unit + ending: scale for unit, scale in _SPELT.items() for ending in ("s", "")},
    },
    "power": dict.fromkeys(("db", "dbm", "dbc", *LINEAR, "dbr"), 1.0),
    "Doppler": {"hz": 1.0, "khz": 1e3},
    "K factor": dict.fromkeys(("db", "linear", "lin"), 1.0),
}
ANY_UNIT = "|".join(dict.fromkeys(unit for units in UNITS.values() for unit in units))

_NAMES = {
    **dict.fromkeys(("delay", "tau"), "delay"),
    **dict.fromkeys(("power", "pow", "pwr", "gain", "level", "pdp"), "power"),
    **dict.fromkeys(("loss", "losses", "attenuation", "atten", "att"), "loss"),
    **dict.fromkeys(("amplitude", "magnitude"), "amplitude"),
    **dict.fromkeys(("doppler", "frequency", "frequencies", "freq"), "Doppler"),
    **dict.fromkeys(("k", "factor"), "K factor"),
}
_NORMALIZED = {"normalized", "normalised", "norm"}
_FILLERS = {
    *("tap", "taps", "path", "paths", "cluster", "channel", "chan", "excess", "relative", "rel", "average"),
    *(
        "avg",
        "mean",
        "shift",
        "shifts",
        "in",
        "time",
        "value",
        "values",
        "vector",
        "rice",
        "rician",
        "ricean",
    ),
}
_ELSE = {"spread", "spectrum", "spectra", "max", "maximum", "rms", "distribution", "type", "phase", "scale"}
"""With one of these, a heading names something other than a path's own delay, power or Doppler."""
_COUNTED = {"sample", "samples", "symbol", "symbols", "chip", "chips", "bin", "bins"}
_WORDS = {
    *_NAMES,
    *(name + "s" for name in _NAMES if name != "k"),
    *_NORMALIZED,
    *_FILLERS,
    *_ELSE,
    *_COUNTED,
}
_WORDS |= set(ANY_UNIT.split("|"))


@dataclass(frozen=True)
class Column:
    index: int
    unit: str = ""
    sense: str = ""
    """For the power: `loss`, `amplitude`, or `unnamed` if no word says what it is."""


def words_of(text: str) -> list[str]:
    """Words that are run together, as in AveragePathGains, are parted."""
    text = re.sub(r"(power[-_ ]*)?delay[-_ ]*profiles?", "pdp" if "power" in text else "", text)
    found = re.findall(r"[^\W\d_]+|%", text.replace("τ", "tau"))
    return [part for word in found for part in (len(word) <= 40 and _parted(word)) or [word]]


@lru_cache(maxsize=1024)
def _parted(word: str) -> tuple[str, ...]:
    if word in _WORDS:
        return (word,)
    for cut in range(len(word) - 2, 1, -1):
        if word[:cut] in _WORDS and (rest := _parted(word[cut:])):
            return word[:cut], *rest
    return ()


def _name(word: str) -> str | None:
    return _NAMES.get(word) or (_NAMES.get(word.removesuffix("s")) if len(word) > 2 else None)


def named(heading: str) -> str | None:
    """One of the values of `_NAMES`."""
    words = words_of(heading)
    return None if _ELSE.intersection(words) else next(filter(None, map(_name, words)), None)


def read_heads(heads: Sequence[str]) -> dict[str, Column] | None:
    """The column of each of the quantities in `UNITS`, or None if these are not the headings of paths."""
    found = [(index, name) for index, head in enumerate(heads) if (name := named(head))]
    columns = [(_quantity(name), _column(index, heads[index], name)) for index, name in found]
    columns += _by_unit(heads, dict(columns))
    quantities = [quantity for quantity, _ in columns]
    if not {"delay", "power"} <= set(quantities):
        if any(column.unit in UNITS[quantity] for quantity, column in columns if column.sense != "unnamed"):
            missing = "power" if "delay" in quantities else "delay"
            raise InputError(f"the header must name a delay and a power, and names no {missing}; {LAYOUT}")
        return None
    for quantity, column in columns:
        if quantities.count(quantity) > 1:
            raise InputError(f"two columns give the {quantity}; keep one")
        if column.unit not in ("", *UNITS[quantity], *["normalized"] * (quantity == "delay")):
            known = ", ".join(list(UNITS[quantity])[:4])
            raise InputError(f"{quote(column.unit)} is no unit of {quantity}; use one of {known}")
    return dict(columns)


def _quantity(name: str) -> str:
    return "power" if name in ("loss", "amplitude") else name


def _column(index: int, head: str, name: str) -> Column:
    quantity, words = _quantity(name), words_of(head)
    rest = [word for word in words if word not in _FILLERS and not _name(word)]
    if quantity == "power":
        rest = [word for word in rest if word not in _NORMALIZED]
    units = [word for word in rest if word in UNITS[quantity] or word in _COUNTED]
    if quantity == "delay" and not units and _NORMALIZED.intersection(rest):
        units = ["normalized"]
    if re.search(r"\d\s*(e|\^)\s*[-+({]*\d|\b10+\s*[a-z]", head):  # A factor, as in "delay (100 ns)".
        units = [head]
    return Column(index, " ".join(dict.fromkeys(units or rest)), "" if name == quantity else name)


def _by_unit(heads: Sequence[str], taken: dict[str, Column]) -> list[tuple[str, Column]]:
    """Columns that only their units tell, as in `t (us), P (dB)` or in another language."""
    wanted = [quantity for quantity in ("delay", "power") if quantity not in taken]
    found = []
    for index, head in enumerate(heads):
        words = words_of(head)
        if words and not (named(head) or _ELSE.intersection(words) or re.search(r"\d", head)):
            for quantity in (*wanted, *["Doppler"] * (not taken)):
                if words[-1] in UNITS[quantity]:
                    found.append((quantity, Column(index, words[-1], "unnamed")))
    return found


def with_units(columns: dict[str, Column], cells: Sequence[str]) -> dict[str, Column] | None:
    """The columns with the units from the line below the header, if that is what the line holds."""
    if any(re.search(r"\d", cell) for cell in cells):
        return None
    units = {index: cell.strip("()[]- ").removeprefix("in ") for index, cell in enumerate(cells)}
    found = {}
    for quantity, column in columns.items():
        unit = units.get(column.index) or column.unit
        if unit not in (column.unit, *(() if column.unit else UNITS[quantity])):
            return None
        found[quantity] = replace(column, unit=unit)
    return found


def phrases(text: str) -> tuple[list[str], bool]:
    """The headings of delay, power and the like, where only spaces part them, as in a PDF.

    Also whether other words stand before or among them, which might head a column too.
    """
    odd_units = set(_COUNTED)
    for before, inside in re.findall(r"(?<![a-z])([a-z]++)\s*[(\[]([^()\[\]]*)[)\]]", text):
        if _name(before) and re.search(r"\d", inside):
            text = text.replace(inside, "scaled")
            odd_units.add("scaled")
        elif _name(before) and not _WORDS.intersection(words_of(inside)):
            odd_units.update(words_of(inside))
    words = words_of(text)
    heads: list[list[str]] = []
    waiting: list[str] = []
    doubtful = False
    for word, following in zip(words, [*words[1:], ""], strict=False):
        name = None if following in _ELSE or _ELSE.intersection(waiting[-1:]) else _name(word)
        if name and heads and not waiting and name == named(" ".join(heads[-1])) and len(heads[-1]) == 1:
            continue  # As in "Doppler frequency".
        if name:
            doubtful |= any(other not in _WORDS and other not in ("no", "nr", "number") for other in waiting)
            heads.append([*_NORMALIZED.intersection(waiting), word])
            waiting = []
        elif word in odd_units and heads:
            heads[-1].append(word)
        elif not (re.fullmatch(ANY_UNIT, word) and _give_unit(word, heads)):
            waiting.append(word)
    return [" ".join(head) for head in heads], doubtful


def _give_unit(unit: str, heads: list[list[str]]) -> bool:
    """To the latest heading that it suits and that has none."""
    for head in reversed(heads):
        units = UNITS[_quantity(named(" ".join(head)) or "")]
        if unit in units and head[-1] not in units:
            head.append(unit)
            return True
    return False
