"""From a command's options and its config file to settings."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hw.errors import InputError
from transceiver.cli.streams import say
from transceiver.config import CODE_SETTINGS, load_with_notes, read_values
from transceiver.settings import Settings


def read_settings(given: Mapping[str, Any]) -> Settings:
    """The options that were typed, over the config file."""
    if given.get("json") and "-" in (given.get("out"), given.get("record")):
        raise InputError("the samples and --json cannot both have standard output; name a file in place of -")
    unused = [key for key in CODE_SETTINGS if key not in given]
    settings, notes = load_with_notes(given.get("config"), _typed(given), unused)
    for note in notes:
        say(f"warning: {note}")
    return settings


def settings_named(given: Mapping[str, Any]) -> set[str]:
    """The settings that the options or the config file give a value."""
    stored = read_values(Path(given["config"])) if given.get("config") else {}
    return {*_typed(given), *stored}


def _typed(given: Mapping[str, Any]) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(Settings))
    return {name: given[name] for name in names if given.get(name) is not None}
