"""All that the window's controls decide: the settings, and what to do with them."""

import dataclasses
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from hw.address import Address, parse_address
from hw.radio import Direction
from hw.sim.faults import WORDS, Faults, parse_faults
from hw.sim.interference import KEYS, Interference
from hw.sim.keys import split_items
from hw.support.text import match_key
from transceiver.link.summary import Role
from transceiver.settings import Settings

Mode: TypeAlias = Literal["link", "tx", "rx", "replay"]


@dataclass(frozen=True)
class Replay:
    """A recording, what it does not say of itself, and which part of it to play."""

    path: str = ""
    format: str | None = None
    rate_hz: float | None = None
    input_array: str | None = None
    input_channel: int | None = None
    swap_iq: bool = False


@dataclass(frozen=True)
class Setup:
    settings: Settings
    mode: Mode = "link"
    replay: Replay = dataclasses.field(default_factory=Replay)

    @property
    def role(self) -> Role:
        return "rx" if self.mode == "replay" else self.mode

    @property
    def radios(self) -> dict[Direction, Address]:
        """The radio of each direction that has one."""
        named: dict[Direction, str] = {"tx": self.settings.tx_address, "rx": self.settings.rx_address}
        return {way: parse_address(text) for way, text in named.items() if self.mode in ("link", way)}

    @property
    def real_radios(self) -> dict[Direction, Address]:
        return {way: address for way, address in self.radios.items() if address.kind != "sim"}

    @property
    def simulated(self) -> bool:
        return bool(self.radios) and not self.real_radios

    @property
    def fades(self) -> bool:
        """Whether the channel's settings act. On a real signal, it is the sender that emulates them."""
        return self.simulated or (self.settings.emulate and self.role != "rx")

    @property
    def adds_noise(self) -> bool:
        return self.simulated or (self.settings.emulate and self.role != "tx")

    @property
    def second_radio(self) -> str | None:
        """The receiver's address, unless one radio is looped to itself."""
        settings = self.settings
        return None if settings.tx_radio is None and settings.rx_radio is None else settings.rx_address

    @property
    def crystal_ppm(self) -> float:
        """How much faster a simulated transmitter's crystal runs than the receiver's."""
        return _ppm(self.settings.tx_address) - _ppm(self.settings.rx_address)

    @property
    def interference(self) -> Interference:
        """What else a simulated receiver hears."""
        return _faults(self.settings.rx_address).interference

    @property
    def run_settings(self) -> Settings:
        """Someone is watching, so the simulator keeps to the clock unless it was told not to."""
        return self.settings.replace(paced=self.settings.paced is not False, **dict.fromkeys(self._unused))

    @property
    def files(self) -> dict[str, str]:
        """Under `send` and `save`, the paths that a run would use."""
        named = {"send": self.settings.send, "save": self.settings.save}
        return {name: path for name, path in named.items() if path and name not in self._unused}

    @property
    def _unused(self) -> list[str]:
        """The settings that wait for another role. A link hears only what it sends itself."""
        if self.role == "link":
            return ["save"] * (not self.settings.send) + ["udp_out"] * (not self.settings.udp_in)
        return ["save", "udp_out"] if self.role == "tx" else ["send", "rounds", "udp_in"]

    def with_settings(self, **changes: object) -> Self:
        return dataclasses.replace(self, settings=self.settings.replace(**changes))

    def with_profile(self, profile: str) -> Self:
        its_own = dict.fromkeys(("grid", "spacing", "freq", "rolloff", "max_delay"))
        return self.with_settings(profile=profile, **its_own)

    def with_radios(self, first: str | None, second: str | None) -> Self:
        """A new radio starts at its own gain: the simulator's 0 dB is a Pluto's full power."""
        old = self.settings
        if first and first != old.tx_address and parse_address(first).kind != "sim":
            # The simulator cannot hear a real radio.
            second = None if second and parse_address(second).kind == "sim" else second
        new = old.replace(radio=first, tx_radio=None, rx_radio=second)
        return dataclasses.replace(self, settings=new).with_settings(
            tx_gain=old.tx_gain if new.tx_address == old.tx_address else None,
            rx_gain=old.rx_gain if new.rx_address == old.rx_address else None,
        )

    def with_crystal_ppm(self, ppm: float) -> Self:
        """One radio's error would cancel in its own receiver, so this makes two radios of it."""
        receiver = self.settings.rx_address
        kept = _without(self.settings.tx_address, "ppm", *KEYS)
        sender = Address("sim", ",".join([*kept, f"ppm={_ppm(receiver) + ppm:g}"]))
        return self.with_settings(radio=str(sender), tx_radio=None, rx_radio=receiver)

    def with_interference(self, interference: Interference) -> Self:
        """It goes into the receiver's address."""
        items = [*_without(self.settings.rx_address, *KEYS), *split_items(str(interference))]
        which = "radio" if self.second_radio is None else "rx_radio"
        return self.with_settings(**{which: str(Address("sim", ",".join(items)))})


def _faults(address: str) -> Faults:
    parsed = parse_address(address)
    return parse_faults(parsed.arguments) if parsed.kind == "sim" else Faults()


def _ppm(address: str) -> float:
    return _faults(address).ppm


def _without(address: str, *keys: str) -> list[str]:
    """The items of a simulated radio's address that set none of these keys."""
    items = split_items(parse_address(address).arguments)
    return [item for item in items if match_key(item.partition("=")[0], WORDS) not in keys]
