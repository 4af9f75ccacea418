"""The paths of a channel: the 3GPP tables, or a user's file."""

import os
import pathlib
from dataclasses import dataclass

from hw.errors import InputError
from hw.sim.pathfile import parse_paths
from hw.support.files import file_errors
from hw.support.text import nearest, quote, read_text


@dataclass(frozen=True)
class Path:
    """One echo. With a Doppler of its own it is steady; with None it fades and follows the speed."""

    delay_s: float
    power: float
    doppler_hz: float | None = None


# 3GPP TS 36.104, annex B.2: delays in ns, and powers in dB.
_TABLES = {
    "epa": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
}
CHANNELS = ("awgn", *_TABLES)


def load_paths(channel: str) -> tuple[Path, ...]:
    """The paths of a named channel or a file, with powers that sum to 1."""
    name = channel.strip().casefold()
    if name == "awgn":
        return (Path(0.0, 1.0, 0.0),)
    if name in _TABLES:
        paths = [Path(ns / 1e9, 10 ** (db / 10)) for ns, db in zip(*_TABLES[name], strict=True)]
    else:
        paths = [Path(*row) for row in parse_paths(_read(channel), channel)]
    total = sum(path.power for path in paths)
    return tuple(Path(path.delay_s, path.power / total, path.doppler_hz) for path in paths)


def fastest_doppler_hz(speed_kmh: float, frequency_hz: float) -> float:
    """The shift of a path that arrives head on."""
    return speed_kmh / (299_792_458 * 3.6) * frequency_hz


def delay_spread_s(channel: str) -> float:
    """Seconds from the first path to the last."""
    delays = [path.delay_s for path in load_paths(channel)]
    return max(delays) - min(delays)


def _read(channel: str) -> str:
    if not os.path.lexists(channel):
        guess = nearest(channel, CHANNELS) if channel.isalnum() else None
        remedy = f"did you mean {guess}?" if guess else f"choose from {', '.join(CHANNELS)}, or name a file"
        raise InputError(f"{quote(channel)} is neither a known channel nor a file of paths; {remedy}")
    with file_errors("read", channel):
        if pathlib.Path(channel).is_fifo():
            raise InputError(f"{channel} is a pipe, and paths are read more than once; save them in a file")
    return read_text(channel)
