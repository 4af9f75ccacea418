"""A calibration as text, which people may read and edit."""

import dataclasses
import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from hw.corrections.values import GROUPS, RESPONSE_AT, Calibration, Corrections, Entry
from hw.errors import InputError
from hw.support.quantity import format_frequency, parse_frequency, parse_number
from hw.support.text import match_key, quote
from hw.support.toml import parse_toml, pop_version

VERSION = 1
MAX_ENTRIES = 1000
_ENTRY_HEADING = re.compile(r"^[ \t]*\[\[[ \t]*entry[ \t]*]]", re.IGNORECASE | re.MULTILINE)


def _number(limit: float, *units: str) -> Callable[[object], float]:
    def read(given: object) -> float:
        value = parse_number(given, units)
        if abs(value) > limit:
            raise InputError(f"{value:g} is out of range; keep it within ±{limit:g}")
        return value

    return read


def _numbers(count: int, limit: float, *units: str) -> Callable[[object], tuple[float, ...]]:
    def read(given: object) -> tuple[float, ...]:
        if not isinstance(given, list) or len(given) != count:
            raise InputError(f"{quote(given)} is not {count} numbers; write them in [ ], parted by commas")
        return tuple(map(_number(limit, *units), given))

    return read


def _pair(limit: float) -> Callable[[object], complex]:
    return lambda given: complex(*_numbers(2, limit)(given))


def _frequency(given: object) -> float:
    value = parse_frequency(given)
    if not 1e3 <= value <= 1e12:
        raise InputError(f'{format_frequency(value)} is out of range; write one such as "2.45 GHz"')
    return value


_READERS: dict[str, Callable[[object], Any]] = {
    "ppm": _number(1000, "ppm"),
    "clock_setting": _number(1e4),
    **{f"{side}_dc": _pair(1) for side in ("tx", "rx")},
    **{f"{side}_{fault}_setting": _pair(2) for side in ("tx", "rx") for fault in ("dc", "iq")},
    **{f"{side}_iq_db": _number(10, "dB") for side in ("tx", "rx")},
    **{f"{side}_iq_deg": _number(60, "deg", "°") for side in ("tx", "rx")},
    **dict.fromkeys(("rx_dc_gain_db", *GROUPS["gain"]), _number(150, "dB")),
    "rx_response_db": _numbers(len(RESPONSE_AT), 20, "dB"),
    "delay_samples": _number(1e9, "samples"),
    "frequency": _frequency,
    "sample_rate": _frequency,
    "made": str,
}
_PAIRS = [field.name for field in dataclasses.fields(Corrections) if field.type == complex | None]
_TOP_KEYS = ("version", "make", "serial", *GROUPS["clock"], "entry")
_ENTRY_KEYS = [key for key in _READERS if key not in _TOP_KEYS]


def format_calibration(calibration: Calibration, make: str, serial: str) -> str:
    lines = ["# Written by oddm-calibrate. Pairs are [I, Q], with full scale at 1.", f"version = {VERSION}"]
    lines += [f"make = {_string(make)}", f"serial = {_string(serial)}", *_lines(calibration.clock)]
    for entry in calibration.entries:
        lines += ["", "[[entry]]", f'frequency = "{format_frequency(entry.frequency_hz)}"']
        lines.append(f'sample_rate = "{format_frequency(entry.sample_rate_hz)}"')
        lines += [f"made = {_string(entry.made)}", *_lines(entry.corrections)]
    return "\n".join(lines) + "\n"


def _string(text: str) -> str:
    """JSON and TOML spell printable strings alike."""
    return json.dumps("".join(c if c.isprintable() else "?" for c in text), ensure_ascii=False)


def _lines(corrections: Corrections) -> Iterator[str]:
    for key, value in dataclasses.asdict(corrections).items():
        if value is not None and key in _PAIRS:
            value = (value.real, value.imag)
        if isinstance(value, tuple):
            yield f"{key} = [{', '.join(f'{part:.6g}' for part in value)}]"
        elif value is not None:
            yield f"{key} = {value:.8g}"


def check_corrections(corrections: Corrections) -> None:
    """Refuse values that a stored file could not hold."""
    _read_all(tomllib.loads("\n".join(_lines(corrections))))


def parse_calibration(text: str) -> Calibration:
    table = parse_toml(_ENTRY_HEADING.sub("[[entry]]", text.replace("\xa0", " ")))
    if not pop_version(table, VERSION):
        raise InputError(f"it names no version; begin it with version = {VERSION}")
    top = _matched(table, _TOP_KEYS)
    entries = top.get("entry", [])
    entries = [entries] if isinstance(entries, dict) else entries
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("entry is not a section; begin each with a line [[entry]]")
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"it has over {MAX_ENTRIES} entries; remove some")
    clock = _corrections(_read_all({key: top[key] for key in GROUPS["clock"] if key in top}))
    read = tuple(_entry(entry, number) for number, entry in enumerate(entries, 1))
    for number, entry in enumerate(read):
        if any(other.is_at(entry.frequency_hz, entry.sample_rate_hz) for other in read[:number]):
            raise InputError(f"entry {number + 1} has the frequency and rate of an earlier one; merge them")
    return Calibration(clock, read)


def _matched(table: Mapping[str, Any], known: list[str] | tuple[str, ...]) -> dict[str, Any]:
    matched = {}
    for key, value in table.items():
        name = match_key(key, [*_TOP_KEYS, *_ENTRY_KEYS])
        if name not in known:
            place = "above the first" if name in _TOP_KEYS else "under an"
            raise InputError(f"{name} is out of place; move it {place} [[entry]]")
        if name in matched:
            raise InputError(f"{name} is set twice; remove one")
        matched[name] = value
    return matched


def _read_all(table: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    for key, given in table.items():
        try:
            values[key] = _READERS[key](given)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    return values


def _corrections(values: dict[str, Any]) -> Corrections:
    """A setting needs the fault that it cancels, for drivers that do not offer it."""
    for group in ("clock", "tx_dc", "rx_dc", "tx_iq", "rx_iq"):
        faults = [name for name in GROUPS[group] if not name.endswith(("_setting", "_gain_db"))]
        if f"{group}_setting" in values and not any(name in values for name in faults):
            raise InputError(f"{group}_setting stands without {faults[0]}; remove it too")
    return Corrections(**values)


def _entry(table: Mapping[str, Any], number: int) -> Entry:
    try:
        values = _read_all(_matched(table, _ENTRY_KEYS))
        for key in ("frequency", "sample_rate"):
            if key not in values:
                raise InputError(f"it has no {key}; add it")
        frequency, rate, made = values.pop("frequency"), values.pop("sample_rate"), values.pop("made", "")
        return Entry(frequency, rate, _corrections(values), made)
    except InputError as error:
        raise InputError(f"entry {number}: {error}") from None
