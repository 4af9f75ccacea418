"""How each kind of setting is read: from a value as typed, or already clean, to its clean form."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from hw.address import parse_address
from hw.errors import InputError
from hw.sim.paths import CHANNELS, standard_name
from hw.support.quantity import format_delay, format_frequency, parse_frequency, parse_number
from hw.support.text import match_key, quote
from transceiver.frame.format import QAM_ORDERS
from transceiver.payload.endpoint import parse_endpoint
from transceiver.plugins import load_plugin, names_code

_MAX_WHOLE = 2**63 - 1
_FLAGS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}
_QAM_NAMES = {"qpsk": 4} | {form.format(q): q for q in QAM_ORDERS for form in ("{}", "{}qam", "qam{}")}

Reader = Callable[[object], Any]
"""Returns the clean value, or raises `InputError`."""


def choice(known: Iterable[str]) -> Reader:
    return partial(match_key, known=known, what="value")


def algorithm(known: Iterable[str]) -> Reader:
    """One of ours by its name, or the user's own, which this loads."""
    return lambda given: load_plugin(given) if names_code(given) else choice(known)(given)


def _ranged(parse: Reader, low: float, high: float, show: Callable[[float], str]) -> Reader:
    def read(given: object) -> float:
        value = parse(given)
        if not low <= value <= high:
            raise InputError(f"{show(value)} is out of range; keep it from {show(low)} to {show(high)}")
        return value

    return read


def number(low: float, high: float, units: Mapping[str, float]) -> Reader:
    """A number in that one of `units` whose factor is 1."""
    unit = next((f" {name}" for name, scale in units.items() if scale == 1), "")
    return _ranged(partial(parse_number, units=units), low, high, lambda value: f"{value:g}{unit}")


def frequency(low: float, high: float) -> Reader:
    return _ranged(parse_frequency, low, high, format_frequency)


def delay(low_s: float, high_s: float) -> Reader:
    """A short time, in seconds unless it has a unit."""

    def parse(given: object) -> float:
        seconds = parse_number(given, {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1})
        if seconds > 100 * high_s and not str(given).strip()[-1].isalpha():
            raise InputError(f"{quote(given)} would be seconds; add a unit, as in 300ns or 5us")
        return seconds

    return _ranged(parse, low_s, high_s, format_delay)


def whole(low: int, high: int = _MAX_WHOLE) -> Reader:
    def read(given: Any) -> int:
        value = parse_number(given)
        if not value.is_integer():
            raise InputError(f"{quote(given)} is not a whole number; leave out the fraction")
        # A float would round a long seed.
        return int(given) if re.fullmatch(r"\s*[0-9]+\s*", str(given)) else int(value)

    return _ranged(read, low, high, lambda value: f"{value:.19g}")


def _word(given: object) -> str:
    return (given if isinstance(given, str) else quote(given)).strip().lower()


def flag(given: object) -> bool:
    word = _word(given)
    if word not in _FLAGS:
        raise InputError(f"{quote(given)} is neither true nor false; write one of those")
    return _FLAGS[word]


def qam(given: object) -> int:
    word = re.sub(r"[-_ ]?qam[-_ ]?", "qam", _word(given))
    if word not in _QAM_NAMES:
        raise InputError(
            f"unknown constellation {quote(given)}; choose from {', '.join(map(str, QAM_ORDERS))}"
        )
    return _QAM_NAMES[word]


def grid(given: object) -> tuple[int, int]:
    sides = re.split("[xX×*]", given) if isinstance(given, str) else given
    if not isinstance(sides, list | tuple) or len(sides) != 2:
        raise InputError(f"{quote(given)} is not a grid; write delay bins by Doppler bins, such as 512x64")
    try:
        return whole(1)(sides[0]), whole(1)(sides[1])
    except InputError:
        raise InputError(f"{quote(given)} is not a grid; write two whole numbers, such as 512x64") from None


def address(given: object) -> str:
    if not isinstance(given, str):
        raise InputError(f"{quote(given)} is not a radio; write sim, pluto or soapy:ARGS")
    parse_address(given.strip())
    return given.strip()


def path(given: object) -> str:
    name = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"{quote(given)} is not a file name; name a file")
    if name == "-":
        raise InputError("a file is checked as a whole, so it cannot pass through a pipe; name a file")
    return name


def export(given: object) -> str:
    name = "" if given == "-" else path(given)
    if not name.lower().endswith((".csv", ".h5", ".hdf5")):
        raise InputError(f"{quote(name or given)} does not say its format; end the name in .csv or .h5")
    return name


def endpoint(given: object) -> str:
    return str(parse_endpoint(given if isinstance(given, str) else quote(given)))


def channel(given: object) -> str:
    name = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{quote(given)} is not a channel; choose from {', '.join(CHANNELS)} or name a file")
    return standard_name(name) or name
