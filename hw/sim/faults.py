"""The faults of one simulated radio, and the keys of a `sim:` address that set them."""

import math
import re
import zlib
from dataclasses import dataclass, field, fields, replace
from typing import Any

from hw.errors import InputError
from hw.support.quantity import parse_frequency, parse_number
from hw.support.text import match_key, quote


def _key(none: float, low: float, high: float, *units: str) -> Any:
    """A field whose value is `none` in a perfect radio, and otherwise lies from `low` to `high`."""
    return field(default=none, metadata={"range": (low, high), "units": units})


@dataclass(frozen=True)
class Faults:
    """How a radio falls short. The defaults are a perfect one; docs/simulator.md explains each key."""

    ppm: float = _key(0.0, -1000, 1000, "ppm")
    clock_ppm: float = _key(0.0, -1000, 1000, "ppm")
    tx_dc_dbfs: float = _key(-math.inf, -300, 0, "dBFS", "dB")
    rx_dc_dbfs: float = _key(-math.inf, -300, 0, "dBFS", "dB")
    tx_iq_db: float = _key(0.0, -6, 6, "dB")
    tx_iq_deg: float = _key(0.0, -45, 45, "deg", "°")
    rx_iq_db: float = _key(0.0, -6, 6, "dB")
    rx_iq_deg: float = _key(0.0, -45, 45, "deg", "°")
    phase_noise_deg: float = _key(0.0, 0, 90, "deg", "°")
    phase_noise_hz: float = _key(100e3, 1, 100e6)
    adc_bits: float = _key(math.inf, 2, 24, "bit", "bits")
    delay_samples: float = _key(0.0, 0, 100_000, "samples")
    tx_p1db_dbfs: float = _key(math.inf, -40, 40, "dBFS", "dB")
    rx_p1db_dbfs: float = _key(math.inf, -40, 40, "dBFS", "dB")
    rx_droop_db: float = _key(0.0, -3, 3, "dB")
    rx_tilt_db: float = _key(0.0, -6, 6, "dB")
    spur_dbfs: float = _key(-math.inf, -300, 0, "dBFS", "dB")
    spur_hz: float = _key(100e3, -1e9, 1e9)
    serial: str = ""

    def __post_init__(self) -> None:
        for key in fields(self):
            value = getattr(self, key.name)
            if value != key.default and key.metadata:
                low, high = key.metadata["range"]
                if not low <= value <= high:
                    raise InputError(f"{key.name} cannot be {value:g}; keep it from {low:g} to {high:g}")
        if math.isfinite(self.adc_bits) and self.adc_bits % 1:
            raise InputError(f"adc_bits cannot be {self.adc_bits:g}; use a whole number")
        if not re.fullmatch(r"([A-Za-z0-9][A-Za-z0-9._-]{0,63})?", self.serial):
            raise InputError(f"serial cannot be {quote(self.serial)}; use up to 64 letters and digits")

    def with_serial(self) -> "Faults":
        """With a serial number that follows from the faults, unless one was given."""
        numbers = repr([float(getattr(self, key.name)) for key in fields(self) if key.metadata])
        return replace(self, serial=self.serial or f"{zlib.crc32(numbers.encode()):08x}")


MILD = Faults(
    ppm=1.5,
    tx_dc_dbfs=-62,
    rx_dc_dbfs=-45,
    tx_iq_db=0.03,
    tx_iq_deg=0.3,
    rx_iq_db=0.04,
    rx_iq_deg=0.25,
    phase_noise_deg=0.3,
    adc_bits=12,
    delay_samples=37,
    tx_p1db_dbfs=-3,
    rx_p1db_dbfs=2,
    rx_droop_db=0.1,
)
_KEYS = {key.name: key for key in fields(Faults)}


def parse_faults(arguments: str) -> Faults:
    """What follows `sim:` in an address: perhaps `ideal`, then `KEY=VALUE` pairs between commas."""
    items = [item.strip() for item in arguments.split(",") if item.strip()]
    ideal = [item for item in items if item.casefold() == "ideal"]
    values: dict[str, Any] = {}
    for item in items:
        if item in ideal:
            continue
        if item[0].isdigit():
            raise InputError(f"{quote(item)} has no key; commas part the keys, so write decimals as 0.5")
        typed, _, text = item.partition("=")
        name = match_key(typed, [*_KEYS, "ideal"], "simulator key")
        if name == "ideal":
            raise InputError("ideal takes no value; write sim:ideal,KEY=VALUE")
        if not text.strip():
            raise InputError(f"{name} has no value; write {name}=VALUE")
        if name in values:
            raise InputError(f"{name} is given twice; keep one")
        values[name] = _value(name, text.strip())
    return replace(Faults() if ideal else MILD, **values)


def _value(name: str, text: str) -> object:
    key = _KEYS[name]
    if name == "serial":
        return text
    if text.casefold() == "off":
        return key.default
    try:
        return parse_frequency(text) if name.endswith("_hz") else parse_number(text, key.metadata["units"])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
