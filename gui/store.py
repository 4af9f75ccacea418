"""What survives a restart: the settings as TOML that the commands read too, and the layout as JSON."""

import itertools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import msgspec

from gui.setup import Mode, Replay
from gui.theme import Theme
from hw.errors import InputError
from hw.support.files import file_errors, write_text
from hw.support.folders import config_folder
from hw.support.text import read_text
from transceiver.config import load_with_notes, save_settings
from transceiver.settings import Settings

Stored = TypeVar("Stored")

FFT_SIZES = (256, 512, 1024, 2048, 4096)
AVERAGES = (1, 4, 8, 32, 128)
FOLDED = ("Simulated interference", "Files and datagrams", "Run length")
RENAMED = {"Simulator": "Channel"}
"""Sections that an older layout knows by another title."""
_NO_DATA = dict.fromkeys(("send", "save", "rounds", "udp_in", "udp_out", "export"))
"""The simulator starts by itself, and must not then send or save a file, or open a port."""


class Layout(msgspec.Struct, kw_only=True):
    version: Literal[1] = 1
    mode: Mode = "link"
    replay: Replay = msgspec.field(default_factory=Replay)
    geometry: bytes = b""
    splitters: list[bytes] = []
    folded: list[str] = msgspec.field(default_factory=lambda: list(FOLDED))
    controls: bool = True
    fft_size: Annotated[int, msgspec.Meta(ge=FFT_SIZES[0], le=FFT_SIZES[-1])] = 512
    averages: Annotated[int, msgspec.Meta(ge=AVERAGES[0], le=AVERAGES[-1])] = 8
    peak_hold: bool = True
    theme: Theme = "dark"
    sweep: dict[str, str] = {}
    """What was typed into the sweep's form."""
    own_code: dict[str, str] = {}
    """The user's latest detector and estimator. They are offered in the lists, and not loaded."""


class Store:
    """`problems` gains a sentence for each file that could not be read."""

    def __init__(self) -> None:
        self.folder = config_folder()
        self.problems: list[str] = []
        self.notes: list[str] = []
        """On the user's own code, which the saved settings name and do not load."""
        self._settings, self._layout = self.folder / "window.toml", self.folder / "window.json"

    def settings(self) -> Settings | None:
        return self._load(self._settings, self._read_settings)

    def layout(self) -> Layout:
        return self._load(self._layout, _read_layout) or Layout()

    def save(self, settings: Settings, layout: Layout) -> None:
        """A run's limits are left out: the next window should not stop by itself."""
        with file_errors("create", self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        lasting = settings.replace(
            **dict.fromkeys(("frames", "duration", "max_ber", "max_missed", "paced", "seed"))
        )
        save_settings(lasting.replace(**_NO_DATA), self._settings, overwrite=True)
        write_text(self._layout, msgspec.json.encode(layout).decode(), overwrite=True)

    def _read_settings(self, path: Path) -> Settings:
        settings, self.notes = load_with_notes(path)
        return settings.replace(**_NO_DATA)

    def _load(self, path: Path, read: Callable[[Path], Stored]) -> Stored | None:
        if not os.path.lexists(path):
            return None
        try:
            return read(path)
        except InputError as error:
            self.problems.append(f"A saved file could not be used, and {_set_aside(path)}. {error}")
            return None


def _read_layout(path: Path) -> Layout:
    try:
        layout = msgspec.json.decode(read_text(path), type=Layout)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    layout.folded = [RENAMED.get(title, title) for title in layout.folded]
    return layout


def _set_aside(path: Path) -> str:
    names = (path.with_name(f"{path.name}.damaged-{number}") for number in itertools.count(1))
    free = next(name for name in names if not os.path.lexists(name))
    try:
        path.rename(free)
    except OSError as error:
        return f"could not be set aside either ({error.strerror})"
    return f"was set aside as {free.name}"
