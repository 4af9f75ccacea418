"""The paths of a channel: a standard's, or those of a user's file."""

import math
import os
import pathlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from hw.errors import InputError
from hw.sim.pathfile import NOMINAL_SPREAD_S, parse_paths
from hw.sim.standards import SIGHT_COSINE, STANDARDS, TRACKS
from hw.support.files import file_errors
from hw.support.text import nearest, quote, read_text

if TYPE_CHECKING:
    from hw.sim.replay import Replay

CHANNELS = ("awgn", *STANDARDS, *TRACKS)
SPECTRA = ("single", "jakes")
_HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Path:
    """One echo. It fades and follows the speed, unless one of the last three fields makes it steady."""

    delay_s: float
    power: float
    doppler_hz: float | None = None
    cosine: float | None = field(default=None, repr=False)
    """Of a line of sight's angle to the motion. Its Doppler is this share of the greatest."""
    track: tuple[float, float] | None = field(default=None, repr=False)
    """For a train that passes stations: as in `standards.TRACKS`."""

    @property
    def fades(self) -> bool:
        return self.doppler_hz is None and self.cosine is None and self.track is None

    def fastest_hz(self, moving_hz: float) -> float:
        """Its greatest Doppler, where a path that arrives head on has `moving_hz`."""
        if self.doppler_hz is not None:
            return abs(self.doppler_hz)
        return moving_hz * (1 if self.cosine is None else abs(self.cosine))


@dataclass(frozen=True)
class Model:
    """What a channel's name or file stands for."""

    paths: tuple[Path, ...]
    """Their powers sum to 1."""
    normalized: bool = False
    """Whether the delays follow the delay spread."""
    jakes: bool = False
    """Whether its own spectrum is Jakes's."""
    replay: "Replay | None" = None
    """A measured channel. `paths` are then those of its first frame."""
    remarks: tuple[str, ...] = ()
    """On how a file was read."""

    def has_jakes(self, spectrum: str | None) -> bool:
        """Whether paths have Jakes's spectrum, when that one of `SPECTRA` is asked for."""
        return (spectrum == "jakes" if spectrum else self.jakes) and any(p.fades for p in self.paths)

    @property
    def echo_s(self) -> float:
        """From the first path to the last."""
        delays = [path.delay_s for path in self.paths]
        return self.replay.echo_s if self.replay else max(delays) - min(delays)

    def fastest_hz(self, moving_hz: float) -> float:
        return self.replay.fastest_hz if self.replay else max(p.fastest_hz(moving_hz) for p in self.paths)


def standard_name(channel: str) -> str | None:
    """That one of `CHANNELS` which is meant, as by `TDL_C` or `tdlc`."""
    letters = re.sub("[-_ ]", "", channel.strip().casefold())
    return next((name for name in CHANNELS if name.replace("-", "") == letters), None)


def load_model(channel: str, delay_spread_s: float | None = None) -> Model:
    """A named channel, a file of paths, or an export. `delay_spread_s` scales normalized delays."""
    name = standard_name(channel)
    if name == "awgn":
        return Model((Path(0.0, 1.0, 0.0),))
    if name in TRACKS:
        return Model((Path(0.0, 1.0, track=TRACKS[name]),))
    if name is None:
        return _from_file(channel, delay_spread_s)
    table = STANDARDS[name]
    spread_s = delay_spread_s or NOMINAL_SPREAD_S
    paths = [
        Path(delay * spread_s if table.normalized else delay / 1e9, 10 ** (db / 10))
        for delay, db in zip(table.delays, table.powers_db, strict=True)
    ]
    if table.sight:
        paths[0] = replace(paths[0], cosine=SIGHT_COSINE)
    return Model(_of_unit_power(paths), table.normalized, jakes=table.normalized)


def load_paths(channel: str, delay_spread_s: float | None = None) -> tuple[Path, ...]:
    return load_model(channel, delay_spread_s).paths


def replayed_paths(replay: "Replay", frame: int) -> list[Path]:
    rows = zip(*(values.tolist() for values in replay.row(frame)), strict=True)
    return [Path(delay_s, abs(gain) ** 2, doppler_hz) for gain, delay_s, doppler_hz in rows]


def fastest_doppler_hz(speed_kmh: float, frequency_hz: float) -> float:
    """The shift of a path that arrives head on."""
    return speed_kmh / (299_792_458 * 3.6) * frequency_hz


def rms_spread_s(paths: Sequence[Path]) -> float:
    """The standard deviation of the delays, weighted by powers that sum to 1."""
    mean = sum(path.power * path.delay_s for path in paths)
    return math.sqrt(sum(path.power * (path.delay_s - mean) ** 2 for path in paths))


def _of_unit_power(paths: Sequence[Path]) -> tuple[Path, ...]:
    total = sum(path.power for path in paths)
    return tuple(replace(path, power=path.power / total) for path in paths)


def _from_file(channel: str, delay_spread_s: float | None) -> Model:
    if not os.path.lexists(channel):
        guess = nearest(channel, CHANNELS) if channel.replace("-", "").isalnum() else None
        remedy = f"did you mean {guess}?" if guess else f"choose from {', '.join(CHANNELS)}, or name a file"
        raise InputError(f"{quote(channel)} is neither a known channel nor a file of paths; {remedy}")
    with file_errors("read", channel):
        if pathlib.Path(channel).is_fifo():
            raise InputError(f"{channel} is a pipe, and paths are read more than once; save them in a file")
        with pathlib.Path(channel).open("rb") as file:
            is_export = file.read(len(_HDF5)) == _HDF5
    if is_export:
        from hw.sim.replay import load_replay

        replay = load_replay(channel)
        return Model(_of_unit_power(replayed_paths(replay, 0)), replay=replay)
    read = parse_paths(read_text(channel), channel, delay_spread_s)
    paths = [Path(*row[:3], cosine=SIGHT_COSINE if row[3] else None) for row in read.paths]
    return Model(_of_unit_power(paths), read.normalized, read.jakes, remarks=tuple(read.remarks))
