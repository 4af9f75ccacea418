"""Settings in a TOML file: one `key = value` line for each, named as the commands' options."""

import dataclasses
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hw.errors import InputError
from hw.files import AnyPath, write_text
from hw.sim.scene import CHANNELS
from hw.text import quote, read_text
from transceiver.settings import Settings

__all__ = ["load_settings", "save_settings"]

VERSION = 1

_KEY = re.compile(r"^[^=\n]*=\xa0*", re.MULTILINE)
_FILE_SETTINGS = [field.name for field in dataclasses.fields(Settings) if field.metadata["file"]]


def load_settings(path: AnyPath | None, overrides: Mapping[str, object] | None = None) -> Settings:
    """The settings in the file at `path`, if any, under those of `overrides` that are not None.

    A file that the settings name is looked for beside the TOML file.
    """
    given = {key: value for key, value in Settings.match_keys(overrides or {}).items() if value is not None}
    if path is None:
        return Settings(**given)
    stored = read_values(Path(path))
    if "radio" in given:
        # Otherwise `--radio sim` would leave the file's real transmitter on the air.
        stored = {key: value for key, value in stored.items() if key not in ("tx_radio", "rx_radio")}
    try:
        return Settings(**(stored | given))
    except InputError as error:
        if str(error).partition(":")[0].replace("-", "_") in given:
            raise
        raise InputError(f"{path}: {error}") from None


def save_settings(settings: Settings, path: AnyPath, overwrite: bool = False) -> None:
    """Write a file from which `load_settings` gives the same settings."""
    folder = Path(path).absolute().parent
    lines = [f"version = {VERSION}"]
    for key, value in dataclasses.asdict(settings).items():
        if _names_file(key, value):
            file = Path(value).absolute()
            value = f"./{file.relative_to(folder).as_posix()}" if file.is_relative_to(folder) else str(file)
        if value is not None:
            # JSON and TOML spell strings, finite numbers, booleans and lists alike.
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    write_text(path, "\n".join(lines) + "\n", overwrite=overwrite)


def read_values(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        table = _parse_toml(text)
        for key in [key for key in table if key.strip().lower() == "version"]:
            _check_version(table.pop(key))
        for key, value in table.items():
            if isinstance(value, dict):
                raise InputError(f"{quote(key)} is a section, and this file has none; remove its heading")
        values = Settings.match_keys(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {key: path.parent / value if _names_file(key, value) else value for key, value in values.items()}


def _parse_toml(text: str) -> dict[str, Any]:
    if not text.strip():
        raise InputError("the file is empty; write `key = value` lines in it, or leave out --config")
    try:
        # Text pasted from a web page has no-break spaces around its keys.
        return tomllib.loads(_KEY.sub(lambda key: key[0].replace("\xa0", " "), text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text)) from None
    except (RecursionError, ValueError):
        raise InputError("a value is too long or too deeply nested; write `key = value` lines") from None


def _explain(error: str, text: str) -> str:
    """A parser's complaint, with the line and the likely remedy."""
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", error)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    if "overwrite" in error:
        remedy = "set each key once"
    elif "\\" in line:
        remedy = "put a path with backslashes in single quotes"
    else:
        remedy = 'write `key = value`, with text, units and decimal commas in quotes: freq = "2,4 GHz"'
    return f"line {number}, {quote(line)}, is not TOML; {remedy}"


def _check_version(version: object) -> None:
    digits = quote(version).strip("'")
    if not re.fullmatch(r"[1-9][0-9]*", digits):
        raise InputError(f"{quote(version)} is not a version of this file; write version = {VERSION}")
    if int(digits) > VERSION:
        raise InputError(f"it is of version {version} and this oddm reads up to {VERSION}; upgrade oddm")


def _names_file(key: str, value: object) -> bool:
    return key in _FILE_SETTINGS and isinstance(value, str) and value.strip().lower() not in ("", *CHANNELS)
