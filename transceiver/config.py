"""Settings in a TOML file: one `key = value` line for each, named as the commands' options."""

import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hw.errors import InputError
from hw.sim.paths import CHANNELS
from hw.support.files import AnyPath, write_text
from hw.support.text import quote, read_text
from hw.support.toml import parse_toml, pop_version
from transceiver.plugins import names_code
from transceiver.settings import Settings

VERSION = 1
MAX_FILE_BYTES = 64 << 10

CODE_SETTINGS = ("detector", "estimator")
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
    for key in CODE_SETTINGS:
        if key not in given and names_code(stored.get(key)):
            raise InputError(f"{path}: a settings file cannot load code; name the {key} with --{key}")
    try:
        return Settings(**(stored | given))
    except InputError as error:
        if str(error).partition(":")[0].replace("-", "_") in given:
            raise
        raise InputError(f"{path}: {error}") from None


def save_settings(settings: Settings, path: AnyPath, overwrite: bool = False) -> None:
    """Write a file from which `load_settings` gives the same settings.

    The user's own detector or estimator is written by its name, and has to be given again as an override.
    """
    folder = Path(path).absolute().parent
    lines = [f"version = {VERSION}"]
    for key, value in dataclasses.asdict(settings).items():
        if _names_file(key, value):
            file, slash = Path(value).absolute(), _final_slash(value)
            value = f"./{file.relative_to(folder).as_posix()}" if file.is_relative_to(folder) else str(file)
            value += slash
        if value is not None:
            # JSON and TOML spell strings, finite numbers, booleans and lists alike.
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    write_text(path, "\n".join(lines) + "\n", overwrite=overwrite)


def read_values(path: Path) -> dict[str, Any]:
    text = read_text(path, limit=MAX_FILE_BYTES)
    try:
        if not text.strip():
            raise InputError("the file is empty; write `key = value` lines in it, or leave out --config")
        table = parse_toml(text)
        pop_version(table, VERSION)
        for key, value in table.items():
            if isinstance(value, dict):
                raise InputError(f"{quote(key)} is a section, and this file has none; remove its heading")
        values = Settings.match_keys(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {key: _beside(path, value) if _names_file(key, value) else value for key, value in values.items()}


def _beside(path: Path, name: str) -> str:
    return str(path.parent / os.path.expanduser(name)) + _final_slash(name)  # noqa: PTH111


def _final_slash(name: str) -> str:
    """It marks a folder, and a `Path` drops it."""
    return "/" if name.endswith(("/", os.sep)) else ""


def _names_file(key: str, value: object) -> bool:
    names = ("", *CHANNELS) if key == "channel" else ("",)
    return key in _FILE_SETTINGS and isinstance(value, str) and value.strip().lower() not in names
