"""Settings in a TOML file: one `key = value` line for each, named as the commands' options."""

import dataclasses
import json
import os
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from hw.errors import InputError
from hw.sim.paths import standard_name
from hw.support.files import AnyPath, write_text
from hw.support.text import quote, read_text
from hw.support.toml import parse_toml, pop_version
from transceiver.plugins import Plugin, names_code
from transceiver.settings import Settings

VERSION = 1
MAX_FILE_BYTES = 64 << 10

CODE_SETTINGS = ("detector", "estimator")
"""A file keeps the name of the user's own as `own_detector` or `own_estimator`, which are only notes."""
_FILE_SETTINGS = [field.name for field in dataclasses.fields(Settings) if field.metadata["file"]]


def load_settings(path: AnyPath | None, overrides: Mapping[str, object] | None = None) -> Settings:
    """The settings in the file at `path`, if any, under those of `overrides` that are not None.

    A file that the settings name is looked for beside the TOML file. No code is loaded from it: if it was
    saved with the user's own detector or estimator and `overrides` gives none, a warning says so.
    """
    settings, notes = load_with_notes(path, overrides)
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return settings


def load_with_notes(
    path: AnyPath | None, overrides: Mapping[str, object] | None = None, unused: Collection[str] = ()
) -> tuple[Settings, list[str]]:
    """`load_settings`, with its warnings as sentences. The caller will not run the `unused` code settings."""
    given = {key: value for key, value in Settings.match_keys(overrides or {}).items() if value is not None}
    if path is None:
        return Settings(**given), []
    stored, own = _read(Path(path))
    if "radio" in given:
        # Otherwise `--radio sim` would leave the file's real transmitter on the air.
        stored = {key: value for key, value in stored.items() if key not in ("tx_radio", "rx_radio")}
    wanted = [key for key in CODE_SETTINGS if key not in given and key not in unused]
    for key in CODE_SETTINGS:
        if names_code(stored.get(key)):
            if key in wanted:
                raise InputError(f"{path}: a settings file cannot load code; name the {key} with --{key}")
            del stored[key]
    try:
        settings = Settings(**(stored | given))
    except InputError as error:
        if str(error).partition(":")[0].replace("-", "_") in given:
            raise
        raise InputError(f"{path}: {error}") from None
    return settings, [
        f"{path} was saved with the {key} {own[key]!r}, and a file cannot load code; "
        f"the {key} is {getattr(settings, key)} unless you name yours with --{key}"
        for key in wanted
        if key in own and key not in stored
    ]


def save_settings(settings: Settings, path: AnyPath, overwrite: bool = False) -> None:
    """Write a file from which `load_settings` gives the same settings.

    The user's own detector or estimator is noted by its name, and has to be given again as an override.
    """
    folder = Path(path).absolute().parent
    lines = [f"version = {VERSION}"]
    for key, value in dataclasses.asdict(settings).items():
        if isinstance(value, Plugin):
            key = f"own_{key}"
        elif _names_file(key, value):
            file, slash = Path(value).absolute(), _final_slash(value)
            value = f"./{file.relative_to(folder).as_posix()}" if file.is_relative_to(folder) else str(file)
            value += slash
        if value is not None:
            # JSON and TOML spell strings, finite numbers, booleans and lists alike.
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    write_text(path, "\n".join(lines) + "\n", overwrite=overwrite)


def read_values(path: Path) -> dict[str, Any]:
    return _read(path)[0]


def _read(path: Path) -> tuple[dict[str, Any], dict[str, object]]:
    """The settings' values, and the notes on the user's own code."""
    text = read_text(path, limit=MAX_FILE_BYTES)
    try:
        if not text.strip():
            raise InputError("the file is empty; write `key = value` lines in it, or leave out --config")
        table = parse_toml(text)
        pop_version(table, VERSION)
        for key, value in table.items():
            if isinstance(value, dict):
                raise InputError(f"{quote(key)} is a section, and this file has none; remove its heading")
        own = {key: table.pop(f"own_{key}") for key in CODE_SETTINGS if f"own_{key}" in table}
        values = Settings.match_keys(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    values |= {key: _beside(path, value) for key, value in values.items() if _names_file(key, value)}
    return values, own


def _beside(path: Path, name: str) -> str:
    return str(path.parent / os.path.expanduser(name)) + _final_slash(name)  # noqa: PTH111


def _final_slash(name: str) -> str:
    """It marks a folder, and a `Path` drops it."""
    return "/" if name.endswith(("/", os.sep)) else ""


def _names_file(key: str, value: object) -> bool:
    if key not in _FILE_SETTINGS or not isinstance(value, str) or not value.strip():
        return False
    return not (key == "channel" and standard_name(value))
