"""What else is on the air at a simulated receiver, and the keys that say so."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from hw.errors import InputError
from hw.sim.keys import check_ranges, key, read_keys, split_items

OFF = -math.inf
SWITCHES = {
    "burst": "burst_db",
    "click": "click_db",
    "narrow": "narrow_db",
    "neighbour": "neighbour_db",
    "interferer": "interferer",
}
"""For the first word of each interferer's keys, the key that turns it on."""


def _level(default: float = OFF) -> Any:
    return key(default, -100, 100, "dB")


def _time(default: float) -> Any:
    return key(default, 1e-7, 1000, "s", ms=1e-3, us=1e-6)


def _duty(default: float) -> Any:
    return key(default, 1e-6, 1, **{"%": 0.01})


@dataclass(frozen=True)
class Interference:
    """The defaults are clean air, and None follows the symbol rate. docs/simulator.md explains each key."""

    burst_db: float = _level()
    burst_s: float = _time(300e-6)
    burst_duty: float = _duty(0.1)
    click_db: float = _level()
    click_s: float = _time(5e-6)
    click_duty: float = _duty(0.001)
    narrow_db: float = _level()
    narrow_hz: float | None = key(None, -1e9, 1e9)
    narrow_width_hz: float | None = key(None, 0, 1e9)
    narrow_duty: float = _duty(1.0)
    narrow_s: float = _time(5e-3)
    narrow_hop_s: float = key(math.inf, 1e-5, 1000, "s", ms=1e-3, us=1e-6)
    neighbour_db: float = _level()
    neighbour_hz: float | None = key(None, -1e9, 1e9)
    neighbour_width_hz: float | None = key(None, 0, 1e9)
    interferer: str = ""
    interferer_db: float = _level(0.0)
    interferer_hz: float = key(0.0, -1e9, 1e9)
    interferer_rate_hz: float | None = key(None, 1e3, 1e10)
    interferer_format: str = ""

    def __post_init__(self) -> None:
        check_ranges(self)
        if "," in self.interferer:
            raise InputError("commas part the keys, so an interferer's path cannot hold one; rename it")

    def __bool__(self) -> bool:
        """Whether any interferer is on."""
        return any(getattr(self, name) != KEYS[name].default for name in SWITCHES.values())

    def __str__(self) -> str:
        """The keys that `parse_interference` reads back as the same interferers."""
        changed = {name: value for name in KEYS if (value := getattr(self, name)) != KEYS[name].default}
        return ",".join(
            f"{name}={value if isinstance(value, str) else format(value, '.12g')}"
            for name, value in changed.items()
            if _switch(name) in changed
        )


KEYS = {each.name: each for each in fields(Interference)}


def parse_interference(text: str) -> Interference:
    """`KEY=VALUE` pairs between commas, such as `burst_db=20,burst_duty=10%`."""
    return from_keys(read_keys(split_items(text), KEYS, "interference key"))


def from_keys(values: Mapping[str, Any]) -> Interference:
    for name in values:
        if (switch := _switch(name)) not in values:
            example = "FILE" if switch == "interferer" else "20"
            raise InputError(f"{name} has no effect without {switch}; add {switch}={example}")
    return Interference(**values)


def _switch(name: str) -> str:
    return SWITCHES[name.partition("_")[0]]
