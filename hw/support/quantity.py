"""Numbers and frequencies as people type them: `2.4G`, `915 MHz`, `14,5 dB`."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal

from hw.errors import InputError
from hw.support.text import quote

_MAX_LENGTH = 100
_QUANTITY = re.compile(r"([+-]?) ?([0-9.,](?:[0-9.,_' ]*[0-9.,])?)(e[+-]?[0-9]{1,4})? ?(\D*)")
_DECIMAL = re.compile(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([.,_' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")

# No radio is tuned in millihertz, so `m` is mega in either case.
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_FREQUENCY_UNITS = {
    prefix + unit: scale for prefix, scale in _PREFIXES.items() for unit in ("", "hz", "s/s", "sa/s", "sps")
}


def parse_number(text: object, units: Mapping[str, float] | Iterable[str] = ()) -> float:
    """A finite number, with a decimal point or comma, and perhaps one of `units` in any letter case.

    `units` is a list of names, or maps each name to its factor. What is already a number is only checked.

    >>> parse_number("14,5 dB", units=["dB"]), parse_number("2 min", units={"s": 1, "min": 60})
    (14.5, 120.0)
    """
    if isinstance(units, str):
        units = [units]
    scales = units if isinstance(units, Mapping) else dict.fromkeys(units, 1.0)
    remedy = "write one such as 12.5" + (f", bare or in {', '.join(scales)}" if scales else "")
    return _parse(text, {_fold(unit): scale for unit, scale in scales.items()}, "number", remedy)


def parse_frequency(text: object) -> float:
    """A frequency or sample rate in hertz.

    >>> parse_frequency("915m"), parse_frequency("3.84MS/s")
    (915000000.0, 3840000.0)
    """
    return _parse(text, _FREQUENCY_UNITS, "frequency", "write one such as 2.4G, 915MHz, 2.4e9 or 15k")


def format_frequency(hz: float) -> str:
    """A frequency with the prefix that suits it, to ten digits: `433.92 MHz`."""
    for prefix, scale in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(hz) >= scale:
            return f"{hz / scale:.10g} {prefix}Hz"
    return f"{hz:.10g} Hz"


def format_rate(hz: float) -> str:
    """A sample rate, likewise: `2.56 MS/s`."""
    return format_frequency(hz).replace("Hz", "S/s")


def format_delay(seconds: float) -> str:
    """A short time, to four digits: `2.51 µs`."""
    for unit, scale in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if abs(seconds) >= scale * 0.99995:
            return f"{seconds / scale:.4g} {unit}"
    return f"{seconds * 1e9:.4g} ns"


def _fold(text: str) -> str:
    """One spelling of letter case, white space, the minus sign and micro."""
    return " ".join(text.casefold().replace("−", "-").replace("μ", "u").split())


def _parse(given: object, scales: Mapping[str, float], kind: str, remedy: str) -> float:
    value = math.nan
    if isinstance(given, str):
        value = _read(given, scales)
    elif isinstance(given, numbers.Real) and not isinstance(given, bool):
        try:
            value = float(given)
        except OverflowError:
            raise InputError(f"the {kind} is too large; {remedy}") from None
    if not math.isfinite(value):
        raise InputError(f"{quote(given)} is not a {kind}; {remedy}")
    return value


def _read(text: str, scales: Mapping[str, float]) -> float:
    """The value of `text`, or NaN."""
    match = _QUANTITY.fullmatch(_fold(text)) if len(text) <= _MAX_LENGTH else None
    if match is None:
        return math.nan
    sign, digits, exponent, unit = match.groups("")
    if unit and unit not in scales:
        return math.nan
    if _AMBIGUOUS.fullmatch(digits) and not exponent:
        point, joined = (text.strip().replace(",", mark) for mark in (".", ""))
        raise InputError(f"the comma in {quote(text)} can be read two ways; write {point} or {joined}")
    if _DECIMAL.fullmatch(digits):
        digits = digits.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(digits):
        digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    else:
        return math.nan
    # In decimal, so that 2.01M is the same float as 2.01e6.
    return float(Decimal(sign + digits + exponent) * Decimal(str(scales.get(unit, 1))))
