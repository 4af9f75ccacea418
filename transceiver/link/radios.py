"""The radio or radios of one link: opening, setting, starting and closing them together."""

from __future__ import annotations

import math
import threading
from contextlib import ExitStack
from dataclasses import replace

from hw.address import parse_address
from hw.corrections.radio import CorrectedRadio, with_stored_corrections
from hw.corrections.values import Calibration
from hw.driver import driver_of
from hw.errors import InputError
from hw.makes import UNKNOWN
from hw.open import open_radio, open_radios
from hw.pluto.radio import PlutoRadio
from hw.radio import Bursting, Direction, Radio, Tuning
from hw.resampled import Resampled
from hw.sim.faults import Faults, parse_faults
from hw.sim.interference import Interference
from hw.sim.radio import SimRadio
from hw.support.messages import Advice
from hw.support.quantity import format_frequency
from transceiver.link.mismatch import can_resample
from transceiver.link.summary import Role
from transceiver.settings import Settings

RATE_TOLERANCE = 20e-6
"""How far the rate that a radio took may lie from the one asked for. It counts as clock error."""
BURST_FRAMES, BURST_SAMPLES = 16, 1 << 22
BURST_DRAWS = 64
"""The frames that a lone sender repeats when each has a draw of the channel, since it seldom loads others."""


class UnfitRate(InputError):
    """The radio's sample rate cannot hold the signal."""


class Radios:
    """`tx` and `rx` may be one radio, and each is None when its direction is not used."""

    def __init__(self, tx: Radio | None = None, rx: Radio | None = None) -> None:
        self.tx, self.rx = tx, rx
        self.tx_tuning: Tuning | None = None
        self.rx_tuning: Tuning | None = None
        self.rate_hz = 0.0
        """The link's own sample rate. A radio that runs at another is wrapped in a resampler."""
        self.repeater: Bursting | None = None
        """The transmitter, if it is to repeat `burst_frames` frames in place of streaming."""
        self.burst_frames = 0
        self.burst_samples: int | None = None
        """The length of the receiver's blocks, if they are bursts."""
        self.between_bursts = threading.Lock()
        """Held while a burst is taken or the repeater is loaded, so that no burst is cut by a loading."""
        # The transmitter comes first, so that it is the first to be muted.
        self._each = [radio for radio in (tx, None if rx is tx else rx) if radio is not None]
        self.opened = tuple(self._each)
        """The radios themselves, without the wrappers that correct and resample."""
        self.corrected: list[CorrectedRadio] = []
        self._sender, self._hearer = tx, rx

    @classmethod
    def open(cls, settings: Settings, role: Role, radio: Radio | None = None) -> Radios:
        """The radios that the settings name, or else `radio` in every direction of the role."""
        if radio is None and role == "link" and _names_two(settings):
            if (_faults(settings.tx_address) is None) != (_faults(settings.rx_address) is None):
                raise InputError(
                    "a simulated radio and a real one cannot hear each other; "
                    "name both --tx-radio and --rx-radio, or one --radio for both directions"
                )
            return cls(*open_radios([settings.tx_address, settings.rx_address], settings.scene))
        if radio is None:
            radio = open_radio(settings.rx_address if role == "rx" else settings.tx_address, settings.scene)
        return cls(None if role == "rx" else radio, None if role == "tx" else radio)

    @property
    def radiates(self) -> bool:
        """Whether the transmitter is a real radio, and neither a simulation nor a file."""
        return self.tx is not None and self.tx.info.paced and not self.tx.info.simulated

    @property
    def paced(self) -> bool:
        return all(radio.info.paced for radio in self._each)

    @property
    def simulated(self) -> bool:
        return all(radio.info.simulated for radio in self._each)

    @property
    def overflows(self) -> int:
        return self.rx.overflows if self.rx else 0

    @property
    def underflows(self) -> int:
        return self.tx.underflows if self.tx else 0

    @property
    def unsent_s(self) -> float:
        """The last seconds of what was written, which may not have left the transmitter."""
        driver = driver_of(self.tx)
        return driver.unsent_s if driver else 0.0

    def configure(self, settings: Settings) -> None:
        self._check_roles()
        self.rate_hz = settings.sample_rate_hz
        for radio in self.opened:
            self._correct(radio, settings.calibration)
        # The receiver comes first: if it refuses, a transmitter that calibrates on the air has not yet.
        for radio in self._each[:: 1 if self.simulated else -1]:
            tx, rx = radio.configure(
                settings.tuning("tx") if radio is self.tx else None,
                settings.tuning("rx") if radio is self.rx else None,
            )
            self.tx_tuning, self.rx_tuning = tx or self.tx_tuning, rx or self.rx_tuning
            for took in filter(None, (tx, rx)):
                _check_rate(radio, took.sample_rate_hz, settings)
            if self.step(tx) != 1 or self.step(rx) != 1:
                self._replace(radio, Resampled(radio, self.step(tx), self.step(rx)))
        self.plan_bursts(settings)

    def _correct(self, radio: Radio, stored: bool) -> None:
        """A radio that comes corrected is left as it is, and a file has no calibration."""
        if isinstance(radio, CorrectedRadio):
            self.corrected.append(radio)
        elif stored and (radio.info.paced or radio.info.simulated):
            try:
                corrected = with_stored_corrections(radio)
            except InputError as error:
                without = f"{error}\nTo run without the calibration,"
                advice = Advice(f"{without} add --no-calibration.", f"{without} switch Calibration off.")
                raise InputError(advice) from None
            if corrected.calibration != Calibration():
                self.corrected.append(corrected)
                self._replace(radio, corrected)

    def step(self, took: Tuning | None) -> float:
        """A radio's rate over the link's, or exactly 1 if they are close enough."""
        step = took.sample_rate_hz / self.rate_hz if took else 1.0
        return 1.0 if math.isclose(step, 1, rel_tol=RATE_TOLERANCE) else step

    def _replace(self, old: Radio, new: Radio) -> None:
        self.tx, self.rx = (new if radio is old else radio for radio in (self.tx, self.rx))
        self._each = [new if radio is old else radio for radio in self._each]

    def plan_bursts(self, settings: Settings) -> None:
        frame = settings.frame_format.samples
        most = BURST_DRAWS if settings.emulate and not self.rx else BURST_FRAMES
        self.burst_frames = max(3, min(most, BURST_SAMPLES // frame))
        load_hz = self.rate_hz * (2 if self.tx is self.rx else 1)
        for radio in self._each:
            if not isinstance(radio, Bursting):
                continue
            if load_hz > radio.stream_limit_hz if settings.burst is None else settings.burst:
                if radio is self.tx:
                    self.repeater = radio
                if radio is self.rx:
                    self.take_bursts(self.burst_frames * frame)
        if settings.burst and not self.bursts:
            raise InputError("only a Pluto at 521 kS/s or more works in bursts; leave out --burst")

    def take_bursts(self, samples: int) -> None:
        """From the next start, the receiver's blocks are bursts of this length."""
        assert isinstance(self.rx, Bursting)
        self.rx.receive_bursts(samples)
        self.burst_samples = samples

    @property
    def bursts(self) -> bool:
        return bool(self.repeater or self.burst_samples)

    def shorten_queue(self, seconds: float) -> None:
        """Only a Pluto's queue for sending has a depth that we choose."""
        if isinstance(self._sender, PlutoRadio):
            self._sender.send_queue_s = seconds

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        if direction == "tx" and self.tx and self.tx_tuning:
            gain_db = self.tx.set_gain("tx", gain_db)
            self.tx_tuning = replace(self.tx_tuning, gain_db=gain_db)
        if direction == "rx" and self.rx and self.rx_tuning:
            gain_db = self.rx.set_gain("rx", gain_db)
            self.rx_tuning = replace(self.rx_tuning, gain_db=gain_db)
        return gain_db

    def _check_roles(self) -> None:
        if self.tx and not self.tx.info.can_transmit:
            raise InputError(f"{self.tx.info.description} cannot transmit; name another with --tx-radio")
        if self.rx and not self.rx.info.can_receive:
            raise InputError(f"{self.rx.info.description} cannot receive; name another with --rx-radio")
        if self.tx and self.rx and not self.tx.info.full_duplex and _are_one(self.tx, self.rx):
            raise InputError(
                f"{self.tx.info.description} cannot send and receive at once; name two different "
                "radios as --tx-radio and --rx-radio"
            )

    def update(self, old: Settings, new: Settings) -> None:
        """Apply the gains and the simulator's scene, interferers and crystals while streaming: all, or none.

        The transmit gain comes last, so that no refusal can follow it.
        """
        simulated = [radio for radio in self.opened if isinstance(radio, SimRadio)]
        with ExitStack() as undo:
            if simulated and new.scene != old.scene:
                simulated[0].set_scene(new.scene)
                undo.callback(simulated[0].set_scene, old.scene)
            heard = _faults(new.rx_address)
            for radio in simulated:
                if radio is self._hearer and heard and new.rx_address != old.rx_address:
                    undo.callback(radio.set_interference, radio.faults.interference)
                    radio.set_interference(heard.interference)
            if new.rx_gain not in (None, old.rx_gain) and (had := self.rx_tuning) and had.gain_db is not None:
                self.set_gain("rx", new.rx_gain or 0.0)
                undo.callback(self.set_gain, "rx", had.gain_db)
            if new.tx_gain != old.tx_gain and self.tx_tuning and self.tx_tuning.gain_db is not None:
                self.set_gain("tx", self._safe_gain() if new.tx_gain is None else new.tx_gain)
            undo.pop_all()
        for radio in simulated:
            was, now = (s.tx_address if radio is self._sender else s.rx_address for s in (old, new))
            if now != was and (faults := _faults(now)):
                radio.set_ppm(faults.ppm)

    def _safe_gain(self) -> float:
        assert self._sender
        if starting_gain := getattr(self._sender, "starting_gain", None):
            return float(starting_gain("tx"))
        return UNKNOWN.starting_gain("tx", self._sender.gain_range("tx"))

    def start(self) -> None:
        for radio in reversed(self._each):
            radio.start()

    def stop(self) -> None:
        for radio in self._each:
            radio.stop()

    def close(self) -> None:
        for radio in self._each:
            radio.close()


def _are_one(first: Radio, second: Radio) -> bool:
    """Two addresses may lead to one device."""
    one, other = first.info, second.info
    return first is second or bool(one.serial and (one.make, one.serial) == (other.make, other.serial))


def _check_rate(radio: Radio, took_hz: float, settings: Settings) -> None:
    if not can_resample(took_hz, settings):
        raise UnfitRate(
            f"{radio.info.description} runs at {format_frequency(took_hz)}, which cannot be resampled for a "
            f"signal {format_frequency(settings.bandwidth_hz)} wide; "
            "choose the --profile, --grid or --spacing that matches"
        )


def same_radios(old: Settings, new: Settings) -> bool:
    """Whether both name the same radios, a simulated one's crystal error and interferers apart."""

    def identity(address: str) -> object:
        faults = _faults(address)
        return replace(faults, ppm=0.0, interference=Interference()) if faults else address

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
