"""Every setting of a link, checked once. Commands, TOML files and the window all build a `Settings`."""

import dataclasses
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from hw.address import parse_address
from hw.errors import InputError
from hw.quantity import format_frequency, parse_frequency, parse_number
from hw.radio import Direction, Tuning
from hw.sim.scene import Scene, delay_spread_s
from hw.text import match_key, quote
from transceiver.frame.format import DETECTORS, PILOTS, QAM_ORDERS, SAMPLES_PER_SYMBOL, WAVEFORMS, FrameFormat
from transceiver.profiles import PROFILES

__all__ = ["CHANNELS", "Settings"]

CHANNELS = ("awgn", "epa", "eva", "etu")

_LIGHT_KMH = 299_792_458 * 3.6
_MAX_CRYSTAL_ERROR = 50e-6
_MAX_DOPPLER_PER_SPACING = 0.35
_MAX_WHOLE = 2**63 - 1
_SPEED_UNITS = {"km/h": 1, "kmh": 1, "kph": 1, "m/s": 3.6, "mph": 1.609344}
_TIME_UNITS = {"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600}
_FLAGS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}
_QAM_NAMES = {"qpsk": 4} | {form.format(q): q for q in QAM_ORDERS for form in ("{}", "{}qam", "qam{}")}

Reader = Callable[[object], Any]
"""Turns a value, as typed or already clean, into its clean form, or raises `InputError`."""


def _choice(known: Iterable[str]) -> Reader:
    return partial(match_key, known=known, what="value")


def _ranged(parse: Reader, low: float, high: float, show: Callable[[float], str]) -> Reader:
    def read(given: object) -> float:
        value = parse(given)
        if not low <= value <= high:
            raise InputError(f"{show(value)} is out of range; keep it from {show(low)} to {show(high)}")
        return value

    return read


def _number(low: float, high: float, units: Mapping[str, float]) -> Reader:
    """A number in that one of `units` whose factor is 1."""
    unit = next((f" {name}" for name, scale in units.items() if scale == 1), "")
    return _ranged(partial(parse_number, units=units), low, high, lambda value: f"{value:g}{unit}")


def _frequency(low: float, high: float) -> Reader:
    return _ranged(parse_frequency, low, high, format_frequency)


def _whole(low: int, high: int = _MAX_WHOLE) -> Reader:
    def read(given: Any) -> int:
        value = parse_number(given)
        if not value.is_integer():
            raise InputError(f"{quote(given)} is not a whole number; leave out the fraction")
        # A float would round a long seed.
        return int(given) if re.fullmatch(r"\s*[0-9]+\s*", str(given)) else int(value)

    return _ranged(read, low, high, lambda value: f"{value:.19g}")


def _flag(given: object) -> bool:
    word = str(given).strip().lower()
    if word not in _FLAGS:
        raise InputError(f"{quote(given)} is neither true nor false; write one of those")
    return _FLAGS[word]


def _qam(given: object) -> int:
    word = re.sub(r"[-_ ]?qam[-_ ]?", "qam", str(given).strip().lower())
    if word not in _QAM_NAMES:
        raise InputError(
            f"unknown constellation {quote(given)}; choose from {', '.join(map(str, QAM_ORDERS))}"
        )
    return _QAM_NAMES[word]


def _grid(given: object) -> tuple[int, int]:
    sides = re.split("[xX×*]", given) if isinstance(given, str) else given
    if not isinstance(sides, list | tuple) or len(sides) != 2:
        raise InputError(f"{quote(given)} is not a grid; write delay bins by Doppler bins, such as 512x64")
    try:
        return _whole(1)(sides[0]), _whole(1)(sides[1])
    except InputError:
        raise InputError(f"{quote(given)} is not a grid; write two whole numbers, such as 512x64") from None


def _address(given: object) -> str:
    if not isinstance(given, str):
        raise InputError(f"{quote(given)} is not a radio; write sim, pluto or soapy:ARGS")
    parse_address(given.strip())
    return given.strip()


def _channel(given: object) -> str:
    name = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{quote(given)} is not a channel; choose from {', '.join(CHANNELS)} or name a file")
    name = name.strip().lower() if name.strip().lower() in CHANNELS else name
    delay_spread_s(name)
    return name


def _setting(default: Any, read: Reader, *, file: bool = False) -> Any:
    """Declare a setting. `file` marks one whose value may name a file."""
    return dataclasses.field(default=default, metadata={"read": read, "file": file})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What to send, on which radios, and when to stop. Fields are named as the commands' options.

    A value may also be given as people type it, such as `freq="2.4G"`; it is stored in the annotated
    type. `grid`, `spacing` and `freq` override the profile, and None leaves the profile's value.

    >>> Settings(channel="eva", snr=14, frames=50).sample_rate_hz
    2560000.0
    """

    profile: str = _setting("pluto", _choice(PROFILES))
    grid: tuple[int, int] | None = _setting(None, _grid)
    spacing: float | None = _setting(None, _frequency(100, 10e6))
    freq: float | None = _setting(None, _frequency(10e3, 1000e9))

    radio: str = _setting("sim", _address)
    tx_radio: str | None = _setting(None, _address)
    rx_radio: str | None = _setting(None, _address)
    tx_gain: float | None = _setting(None, _number(-150, 150, {"dB": 1}))
    """In dB. None asks for the radio's safe starting gain."""
    rx_gain: float | None = _setting(None, _number(-150, 150, {"dB": 1}))

    waveform: str = _setting("oddm", _choice(WAVEFORMS))
    qam: int = _setting(4, _qam)
    pilot: str = _setting("spread", _choice(PILOTS))
    detector: str = _setting("ep", _choice(DETECTORS))

    channel: str = _setting("awgn", _channel, file=True)
    """One of `CHANNELS`, or a file of paths."""
    speed: float = _setting(0.0, _number(0, 100_000, _SPEED_UNITS))
    """In km/h."""
    snr: float = _setting(20.0, _number(-100, 300, {"dB": 1}))
    on_grid: bool = _setting(False, _flag)
    seed: int | None = _setting(None, _whole(0))
    paced: bool | None = _setting(None, _flag)
    """Whether the simulator runs by the clock. None lets the command decide."""

    frames: int | None = _setting(None, _whole(1))
    duration: float | None = _setting(None, _number(1e-3, 1e9, _TIME_UNITS))
    """In seconds."""
    max_ber: float | None = _setting(None, _number(0, 1, {"%": 0.01}))
    workers: int | None = _setting(None, _whole(1, 256))
    """Detection threads. None means one for each usable core."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            given = getattr(self, field.name)
            try:
                value = field.default if given is None else field.metadata["read"](given)
            except InputError as error:
                raise InputError(f"{field.name.replace('_', '-')}: {error}") from None
            object.__setattr__(self, field.name, value)
        _ = self.frame_format  # refuses a grid that no frame fits

    @classmethod
    def parse(cls, values: Mapping[str, object]) -> Self:
        """Settings from keys and values as people type them. None stands for the default."""
        return cls(**cls.match_keys(values))

    @classmethod
    def match_keys(cls, values: Mapping[str, object]) -> dict[str, Any]:
        """The same values under their fields' names."""
        matched: dict[str, Any] = {}
        for key, value in values.items():
            name = match_key(key, (field.name for field in dataclasses.fields(cls)), "setting")
            if name in matched:
                raise InputError(f"{name} is set twice; remove one")
            matched[name] = value
        return matched

    def replace(self, **changes: object) -> Self:
        """A copy with some settings changed, checked like any other."""
        return dataclasses.replace(self, **self.match_keys(changes))

    @property
    def frame_format(self) -> FrameFormat:
        m, n = self._grid
        cp = PROFILES[self.profile].prefix_symbols(self.symbol_rate_hz)
        return FrameFormat(m=m, n=n, cp=cp, waveform=self.waveform, pilot=self.pilot)

    @property
    def _grid(self) -> tuple[int, int]:
        return self.grid or PROFILES[self.profile].grid

    @property
    def frequency_hz(self) -> float:
        return self.freq or PROFILES[self.profile].frequency_hz

    @property
    def spacing_hz(self) -> float:
        return self.spacing or PROFILES[self.profile].spacing_hz

    @property
    def symbol_rate_hz(self) -> float:
        return self._grid[0] * self.spacing_hz

    @property
    def sample_rate_hz(self) -> float:
        return SAMPLES_PER_SYMBOL * self.symbol_rate_hz

    @property
    def bandwidth_hz(self) -> float:
        """The band that the signal occupies, roll-off included."""
        return (1 + self.frame_format.rolloff) * self.symbol_rate_hz

    @property
    def bit_rate(self) -> float:
        """Content bits a second on the air."""
        frame = self.frame_format
        return frame.content_bits(self.qam) * self.symbol_rate_hz / frame.symbols

    @property
    def tx_address(self) -> str:
        return self.tx_radio or self.radio

    @property
    def rx_address(self) -> str:
        return self.rx_radio or self.radio

    @property
    def worker_count(self) -> int:
        """`workers`, or else the cores that this process may use."""
        if self.workers is None and hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return self.workers or os.cpu_count() or 1

    @property
    def scene(self) -> Scene:
        """The air between simulated radios."""
        frame = self.frame_format
        return Scene(
            channel=self.channel,
            speed_kmh=self.speed,
            snr_db=self.snr,
            on_grid=self.on_grid,
            seed=self.seed,
            paced=bool(self.paced),
            symbol_rate_hz=self.symbol_rate_hz,
            doppler_step_hz=self.spacing_hz / frame.n,
            reference_rms=frame.rms,
        )

    def tuning(self, direction: Direction) -> Tuning:
        """What to ask of a radio. The receive filter leaves room for the two crystals' offset."""
        if direction == "tx":
            return Tuning(self.sample_rate_hz, self.frequency_hz, self.bandwidth_hz, self.tx_gain)
        wide = min(self.bandwidth_hz + 2 * _MAX_CRYSTAL_ERROR * self.frequency_hz, self.sample_rate_hz)
        return Tuning(self.sample_rate_hz, self.frequency_hz, wide, self.rx_gain)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on settings that are allowed but will cost errors."""
        found = []
        echo_s, prefix_s = delay_spread_s(self.channel), self.frame_format.cp / self.symbol_rate_hz
        if echo_s > prefix_s and not math.isclose(echo_s, prefix_s):
            found.append(
                f"The channel's echoes last {echo_s * 1e6:.4g} µs and the prefix covers only "
                f"{prefix_s * 1e6:.4g} µs, so expect errors; choose another profile or channel."
            )
        doppler_hz = self.frequency_hz * self.speed / _LIGHT_KMH
        limit_hz = _MAX_DOPPLER_PER_SPACING * self.spacing_hz
        if self.channel != "awgn" and doppler_hz > limit_hz:
            found.append(
                f"The Doppler shift reaches {doppler_hz:.0f} Hz and the pilot follows only about "
                f"{limit_hz:.0f} Hz, so expect errors; raise --spacing, or lower --speed or --freq."
            )
        return tuple(found)
