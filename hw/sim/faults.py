"""The faults of one simulated radio, and the keys of a `sim:` address that set them."""

import math
import re
import zlib
from dataclasses import dataclass, field, fields, replace

from hw.errors import InputError
from hw.sim import interference
from hw.sim.interference import Interference
from hw.sim.keys import check_ranges, key, read_keys, split_items
from hw.support.text import quote


@dataclass(frozen=True)
class Faults:
    """How a radio falls short. The defaults are a perfect one; docs/simulator.md explains each key."""

    ppm: float = key(0.0, -1000, 1000, "ppm")
    clock_ppm: float = key(0.0, -1000, 1000, "ppm")
    tx_dc_dbfs: float = key(-math.inf, -300, 0, "dBFS", "dB")
    rx_dc_dbfs: float = key(-math.inf, -300, 0, "dBFS", "dB")
    tx_iq_db: float = key(0.0, -6, 6, "dB")
    tx_iq_deg: float = key(0.0, -45, 45, "deg", "°")
    rx_iq_db: float = key(0.0, -6, 6, "dB")
    rx_iq_deg: float = key(0.0, -45, 45, "deg", "°")
    phase_noise_deg: float = key(0.0, 0, 90, "deg", "°")
    phase_noise_hz: float = key(100e3, 1, 100e6)
    adc_bits: float = key(math.inf, 2, 24, "bit", "bits")
    delay_samples: float = key(0.0, 0, 100_000, "samples")
    tx_p1db_dbfs: float = key(math.inf, -40, 40, "dBFS", "dB")
    rx_p1db_dbfs: float = key(math.inf, -40, 40, "dBFS", "dB")
    rx_droop_db: float = key(0.0, -3, 3, "dB")
    rx_tilt_db: float = key(0.0, -6, 6, "dB")
    spur_dbfs: float = key(-math.inf, -300, 0, "dBFS", "dB")
    spur_hz: float = key(100e3, -1e9, 1e9)
    serial: str = ""
    linewidth_hz: float = key(0.0, 0, 1e6)
    interference: Interference = field(default_factory=Interference)
    """What this radio's receiver hears besides the transmitters."""

    def __post_init__(self) -> None:
        check_ranges(self)
        if math.isfinite(self.adc_bits) and self.adc_bits % 1:
            raise InputError(f"adc_bits cannot be {self.adc_bits:g}; use a whole number")
        if not re.fullmatch(r"([A-Za-z0-9][A-Za-z0-9._-]{0,63})?", self.serial):
            raise InputError(f"serial cannot be {quote(self.serial)}; use up to 64 letters and digits")

    def with_serial(self) -> "Faults":
        """With a serial number that follows from the faults, unless one was given.

        Stored calibrations go by it. So interference is no part of it, nor is a line width of 0.
        """
        names = [each.name for each in fields(self) if each.metadata and each.name != "linewidth_hz"]
        numbers = [float(getattr(self, name)) for name in names + ["linewidth_hz"] * bool(self.linewidth_hz)]
        return replace(self, serial=self.serial or f"{zlib.crc32(repr(numbers).encode()):08x}")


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
_KEYS = {each.name: each for each in fields(Faults) if each.name != "interference"}
WORDS = {**_KEYS, **interference.KEYS, "ideal": None}
"""All that an address can name."""


def parse_faults(arguments: str) -> Faults:
    """What follows `sim:` in an address: perhaps `ideal`, then `KEY=VALUE` pairs between commas."""
    items = split_items(arguments)
    pairs = [item for item in items if item.casefold() != "ideal"]
    values = read_keys(pairs, WORDS, "simulator key")
    others = {name: values.pop(name) for name in interference.KEYS if name in values}
    return replace(
        MILD if pairs == items else Faults(), **values, interference=interference.from_keys(others)
    )
