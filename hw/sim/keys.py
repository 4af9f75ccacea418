"""The `KEY=VALUE` pairs of a `sim:` address, as fields of frozen dataclasses."""

from collections.abc import Iterable, Mapping
from dataclasses import Field, field, fields
from typing import Any

from hw.errors import InputError
from hw.support.quantity import parse_frequency, parse_number
from hw.support.text import match_key, quote


def key(default: float | None, low: float, high: float, *units: str, **scaled: float) -> Any:
    """A number that is `default` unless it is given, and then lies from `low` to `high`."""
    return field(default=default, metadata={"range": (low, high), "units": dict.fromkeys(units, 1) | scaled})


def check_ranges(values: Any) -> None:
    for each in fields(values):
        value = getattr(values, each.name)
        if value != each.default and each.metadata:
            low, high = each.metadata["range"]
            if not low <= value <= high:
                raise InputError(f"{each.name} cannot be {value:g}; keep it from {low:g} to {high:g}")


def split_items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def read_keys(items: Iterable[str], known: Mapping[str, Field[Any] | None], what: str) -> dict[str, Any]:
    """The value of each `KEY=VALUE`. A name that `known` maps to None is a word that stands alone."""
    values: dict[str, Any] = {}
    for item in items:
        if item[0].isdigit():
            raise InputError(f"{quote(item)} has no key; commas part the keys, so write decimals as 0.5")
        typed, _, text = item.partition("=")
        name = match_key(typed, known, what)
        if (each := known[name]) is None:
            raise InputError(f"{name} takes no value; write sim:{name},KEY=VALUE")
        if not text.strip():
            raise InputError(f"{name} has no value; write {name}=VALUE")
        if name in values:
            raise InputError(f"{name} is given twice; keep one")
        values[name] = _value(each, text.strip())
    return values


def _value(each: Field[Any], text: str) -> object:
    if text.casefold() == "off" and each.name != "serial":
        return each.default
    if not each.metadata:
        return text
    try:
        return (
            parse_frequency(text) if each.name.endswith("_hz") else parse_number(text, each.metadata["units"])
        )
    except InputError as error:
        raise InputError(f"{each.name}: {error}") from None
