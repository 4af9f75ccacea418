"""What a test is to measure, for how long, and how the radio must be cabled for it."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from hw.driver import driver_of
from hw.errors import InputError
from hw.limits import Span, check_frequency, check_gain
from hw.radio import Direction, Radio, RadioInfo
from hw.support.quantity import format_frequency
from transceiver.profiles import PROFILES
from transceiver.settings import Settings

Mode: TypeAlias = Literal["rx", "tx", "link"]
"""The directions that run together, named as the command that uses them."""
DIRECTIONS: dict[Mode, tuple[Direction, ...]] = {"rx": ("rx",), "tx": ("tx",), "link": ("tx", "rx")}

_PROFILE_RATES_HZ = tuple(Settings(profile=name).sample_rate_hz for name in PROFILES)


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How long and how often each thing is measured."""

    rates_hz: tuple[float, ...] = (*_PROFILE_RATES_HZ, 5e6)
    """Tried besides the rate of the profile under test."""
    settle_s: float = 0.4
    """From the start of a stream until it counts."""
    rate_s: float = 2.0
    looks: int = 3
    """A shortfall that no loss explains may be a pause that the queue covered, and is watched so often."""
    overstay_s: float = 1.5
    """How much longer a stall lasts than the radio's queue."""
    endings: int = 3
    link_s: float = 5.0


@dataclass(frozen=True)
class Plan:
    settings: Settings
    effort: Effort = field(default_factory=Effort)

    @property
    def rates_hz(self) -> list[float]:
        return sorted({*self.effort.rates_hz, self.settings.sample_rate_hz})

    def check(self, radio: Radio) -> None:
        """Refuse a carrier or a gain that the radio cannot take, without tuning it."""
        name, gain_db = radio.info.description, self.settings.tx_gain
        for direction in directions_of(radio.info):
            check_frequency(name, self.settings.frequency_hz, frequency_ranges(radio, direction))
        if gain_db is not None and not radio.info.can_transmit:
            raise InputError(f"{name} cannot transmit; leave out --tx-gain")
        if gain_db is not None:
            check_gain(name, "tx", gain_db, radio.gain_range("tx"))

    def cabling(self, info: RadioInfo) -> str:
        name, carrier = info.description, format_frequency(self.settings.frequency_hz)
        if not info.can_transmit:
            return f"Give {name} an antenna or a 50 Ω load. It only receives, at {carrier}."
        if why_not(info, "link"):
            return f"Put a 50 Ω load or a 30 dB attenuator on the TX port of {name}. It sends at {carrier}."
        return f"Cable TX to RX of {name} through 30 dB of attenuation. It sends at {carrier}."


def why_not(info: RadioInfo, mode: Mode) -> str | None:
    """Why the radio cannot work in this mode."""
    if "tx" in DIRECTIONS[mode] and not info.can_transmit:
        return "it cannot transmit"
    if "rx" in DIRECTIONS[mode] and not info.can_receive:
        return "it cannot receive"
    return "it cannot send and receive at once" if mode == "link" and not info.full_duplex else None


def directions_of(info: RadioInfo) -> list[Direction]:
    return [direction for direction in DIRECTIONS["link"] if not why_not(info, direction)]


def frequency_ranges(radio: Radio, direction: Direction) -> list[Span]:
    """Empty if the radio does not say."""
    driver = driver_of(radio)
    return driver.frequency_ranges(direction) if driver else []


def out_of_reach(radio: Radio, frequency_hz: float) -> list[Span]:
    """The ranges of a direction that cannot tune to this carrier. Empty if each can."""
    for direction in directions_of(radio.info):
        spans = frequency_ranges(radio, direction)
        if spans and not any(low <= frequency_hz <= high for low, high in spans):
            return spans
    return []


def within_reach(settings: Settings, radio: Radio) -> Settings:
    """With the first profile whose carrier the radio can tune to, if there is one."""
    each = (settings.replace(profile=name) for name in PROFILES)
    return next((found for found in each if not out_of_reach(radio, found.frequency_hz)), settings)
