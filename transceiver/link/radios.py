"""The radio or radios of one link: opening, setting, starting and closing them together."""

from __future__ import annotations

import math
from dataclasses import replace

from hw.address import parse_address
from hw.errors import InputError
from hw.open import open_radio, open_radios
from hw.quantity import format_frequency
from hw.radio import Radio, Tuning
from hw.sim.faults import Faults, parse_faults
from hw.sim.radio import SimRadio
from transceiver.link.summary import Role
from transceiver.settings import Settings

RATE_TOLERANCE = 20e-6
"""How far the rate that a radio took may lie from the one asked for. It counts as clock error."""


class Radios:
    """`tx` and `rx` may be one radio, and each is None when its direction is not used."""

    def __init__(self, tx: Radio | None = None, rx: Radio | None = None) -> None:
        self.tx, self.rx = tx, rx
        self.tx_tuning: Tuning | None = None
        self.rx_tuning: Tuning | None = None
        # The transmitter comes first, so that it is the first to be muted.
        self._each = [radio for radio in (tx, None if rx is tx else rx) if radio is not None]

    @classmethod
    def open(cls, settings: Settings, role: Role, radio: Radio | None = None) -> Radios:
        """The radios that the settings name, or else `radio` in every direction of the role."""
        if radio is None and role == "link" and _names_two(settings):
            return cls(*open_radios([settings.tx_address, settings.rx_address], settings.scene))
        if radio is None:
            radio = open_radio(settings.rx_address if role == "rx" else settings.tx_address, settings.scene)
        return cls(None if role == "rx" else radio, None if role == "tx" else radio)

    @property
    def radiates(self) -> bool:
        """Whether the transmitter is a real radio, and neither a simulation nor a file."""
        return self.tx is not None and self.tx.info.paced and not self.tx.info.simulated

    @property
    def simulated(self) -> bool:
        return all(radio.info.simulated for radio in self._each)

    @property
    def overflows(self) -> int:
        return self.rx.overflows if self.rx else 0

    @property
    def underflows(self) -> int:
        return self.tx.underflows if self.tx else 0

    def configure(self, settings: Settings) -> None:
        self._check_roles()
        for radio in self._each:
            tx, rx = radio.configure(
                settings.tuning("tx") if radio is self.tx else None,
                settings.tuning("rx") if radio is self.rx else None,
            )
            for took in filter(None, (tx, rx)):
                _check_rate(radio, took.sample_rate_hz, settings.sample_rate_hz)
            self.tx_tuning, self.rx_tuning = tx or self.tx_tuning, rx or self.rx_tuning

    def _check_roles(self) -> None:
        if self.tx and not self.tx.info.can_transmit:
            raise InputError(f"{self.tx.info.description} cannot transmit; name another with --tx-radio")
        if self.rx and not self.rx.info.can_receive:
            raise InputError(f"{self.rx.info.description} cannot receive; name another with --rx-radio")
        if self.tx and self.tx is self.rx and not self.tx.info.full_duplex:
            raise InputError(
                f"{self.tx.info.description} cannot send and receive at once; use --tx-radio and --rx-radio"
            )

    def update(self, old: Settings, new: Settings) -> None:
        """Apply the gains, and the simulator's scene and crystals, while streaming."""
        if self.tx and self.tx_tuning and new.tx_gain is not None and new.tx_gain != old.tx_gain:
            self.tx_tuning = replace(self.tx_tuning, gain_db=self.tx.set_gain("tx", new.tx_gain))
        if self.rx and self.rx_tuning and new.rx_gain is not None and new.rx_gain != old.rx_gain:
            self.rx_tuning = replace(self.rx_tuning, gain_db=self.rx.set_gain("rx", new.rx_gain))
        simulated = [radio for radio in self._each if isinstance(radio, SimRadio)]
        if simulated and new.scene != old.scene:
            simulated[0].set_scene(new.scene)
        for radio in simulated:
            was, now = (s.tx_address if radio is self.tx else s.rx_address for s in (old, new))
            if now != was and (faults := _faults(now)):
                radio.set_ppm(faults.ppm)

    def start(self) -> None:
        for radio in reversed(self._each):
            radio.start()

    def stop(self) -> None:
        for radio in self._each:
            radio.stop()

    def close(self) -> None:
        for radio in self._each:
            radio.close()


def _check_rate(radio: Radio, took_hz: float, needed_hz: float) -> None:
    if not math.isclose(took_hz, needed_hz, rel_tol=RATE_TOLERANCE):
        raise InputError(
            f"{radio.info.description} runs at {format_frequency(took_hz)} and the link needs "
            f"{format_frequency(needed_hz)}; choose the --profile, --grid or --spacing that matches"
        )


def same_radios(old: Settings, new: Settings) -> bool:
    """Whether both name the same radios, a simulated one's crystal error apart."""

    def identity(address: str) -> object:
        faults = _faults(address)
        return replace(faults, ppm=0.0) if faults else address

    was, now = ((_names_two(s), identity(s.tx_address), identity(s.rx_address)) for s in (old, new))
    return was == now


def _names_two(settings: Settings) -> bool:
    """A real radio named twice is one radio, but each `sim` that is named is a radio of its own."""
    if settings.tx_radio is None and settings.rx_radio is None:
        return False
    return settings.tx_address != settings.rx_address or _faults(settings.tx_address) is not None


def _faults(address: str) -> Faults | None:
    parsed = parse_address(address)
    return parse_faults(parsed.arguments) if parsed.kind == "sim" else None
