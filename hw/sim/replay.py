"""A measured channel: the paths of each frame in an exported HDF5 file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Replay:
    echo_s: float
    fastest_hz: float
