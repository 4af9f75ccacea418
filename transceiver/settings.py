"""Every setting of a link, checked once. Commands, TOML files and the window all build a `Settings`."""

import dataclasses
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from hw.address import parse_address
from hw.errors import InputError
from hw.radio import Direction, Tuning
from hw.sim.paths import SPECTRA, fastest_doppler_hz, load_model
from hw.sim.scene import Scene
from hw.sim.wording import unused_options
from hw.support.text import match_key
from transceiver import setting_readers as readers
from transceiver.coding.sizes import check_fits
from transceiver.frame.format import CODES, PILOTS, ROLLOFF, SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.pairing import check_pairing
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR, DETECTORS, ESTIMATORS, WAVEFORMS
from transceiver.profiles import PROFILES, prefix_symbols

_MAX_CRYSTAL_ERROR = 50e-6
_MAX_DOPPLER_PER_SPACING = 0.25
"""Beyond it, paths can lie half the spacing apart, and the estimator has to guess their aliases."""
_MAX_PILOT_SHARE = 0.75
"""Of a period. From about 0.87, frames are no longer found."""
_SPEED_UNITS = {"km/h": 1, "kmh": 1, "kph": 1, "m/s": 3.6, "mph": 1.609344}
_TIME_UNITS = {"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _setting(default: Any, read: readers.Reader, *, file: bool = False) -> Any:
    """Declare a setting. `file` marks one whose value may name a file."""
    return dataclasses.field(default=default, metadata={"read": read, "file": file})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What to send, on which radios, and when to stop. Fields are named as the commands' options.

    A value may also be given as people type it, such as `freq="2.4G"`; it is stored in the annotated
    type. `grid`, `spacing`, `freq`, `rolloff` and `max_delay` override the profile, and None leaves it.

    >>> Settings(channel="eva", snr=14, frames=50).sample_rate_hz
    2560000.0
    """

    profile: str = _setting("pluto", readers.choice(PROFILES))
    grid: tuple[int, int] | None = _setting(None, readers.grid)
    spacing: float | None = _setting(None, readers.frequency(100, 10e6))
    freq: float | None = _setting(None, readers.frequency(10e3, 1000e9))

    radio: str = _setting("sim", readers.address)
    tx_radio: str | None = _setting(None, readers.address)
    rx_radio: str | None = _setting(None, readers.address)
    tx_gain: float | None = _setting(None, readers.number(-150, 150, {"dB": 1}))
    """In dB. None asks for the radio's safe starting gain."""
    rx_gain: float | None = _setting(None, readers.number(-150, 150, {"dB": 1}))
    """In dB. None has the receiver find its gain."""
    burst: bool | None = _setting(None, readers.flag)
    """Whether a Pluto works in bursts. None means when USB cannot carry the rate."""
    calibration: bool = _setting(True, readers.flag)
    """Whether to apply what `oddm-calibrate` has stored of the radios."""

    waveform: str = _setting("oddm", readers.choice(WAVEFORMS))
    qam: int = _setting(4, readers.qam)
    pilot: str = _setting("spread", readers.choice(PILOTS))
    detector: str = _setting(DEFAULT_DETECTOR, readers.algorithm(DETECTORS))
    """One of ours, or the user's: `FILE.py:NAME`, `MODULE:NAME` or a callable. Naming it loads it."""

    code: str = _setting("none", readers.choice(CODES))
    send: str | None = _setting(None, readers.path, file=True)
    """A file to carry in place of test bits."""
    save: str | None = _setting(None, readers.path, file=True)
    """The name for the file that arrives, or a folder to put it in."""
    rounds: int | None = _setting(None, readers.whole(1))
    """How often `send` is sent. None lets the link decide, as docs/data.md says."""
    udp_in: str | None = _setting(None, readers.endpoint)
    """Where to listen for datagrams to carry, as [HOST:]PORT. It is stored with its host."""
    udp_out: str | None = _setting(None, readers.endpoint)
    """Where to forward the datagrams that arrive."""

    channel: str = _setting("awgn", readers.channel, file=True)
    """One of `CHANNELS`, a file of paths, or an exported `.h5` to replay."""
    speed: float = _setting(0.0, readers.number(0, 30_000, _SPEED_UNITS))
    """In km/h."""
    snr: float = _setting(20.0, readers.number(-100, 300, {"dB": 1}))
    on_grid: bool = _setting(False, readers.flag)
    seed: int | None = _setting(None, readers.whole(0))
    paced: bool | None = _setting(None, readers.flag)
    """Whether the simulator runs by the clock. None lets the command decide."""

    frames: int | None = _setting(None, readers.whole(1))
    duration: float | None = _setting(None, readers.number(1e-3, 1e9, _TIME_UNITS))
    """In seconds."""
    max_ber: float | None = _setting(None, readers.number(0, 1, {"%": 0.01}))
    max_missed: float | None = _setting(None, readers.number(0, 1, {"%": 0.01}))
    """With `max_ber`, what `Summary.passed` and a command's exit status judge a run by."""
    workers: int | None = _setting(None, readers.whole(1, 256))
    """Detection threads. None means one for each usable core."""
    estimator: str = _setting(DEFAULT_ESTIMATOR, readers.algorithm(ESTIMATORS))
    """The channel's. The user's own is given as a detector is."""
    export: str | None = _setting(None, readers.export, file=True)
    """A file for every received frame: `.csv` for its figures, `.h5` for those, its paths and its arrays."""
    emulate: bool = _setting(False, readers.flag)
    """A real radio or a recording gets the simulator's air: the sender fades, and the receiver adds noise."""
    delay_spread: float | None = _setting(None, readers.delay(1e-10, 4e-5))
    """RMS, in seconds. It scales a table of normalized delays; None gives the TDL tables 100 ns."""
    doppler_spectrum: str | None = _setting(None, readers.choice(SPECTRA))
    """None is `jakes` for a table of normalized delays, and otherwise `single`."""
    rolloff: float | None = _setting(None, readers.number(0.05, 0.6, {"%": 0.01}))
    max_delay: float | None = _setting(None, readers.delay(1e-9, 1e-3))
    """The longest echo that a frame allows, in seconds after the first path."""
    feedback: bool = _setting(True, readers.flag)
    """Whether the decoder is in the detector's loop, to stop it early and to help it on."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            given = getattr(self, field.name)
            try:
                value = field.default if given is None else field.metadata["read"](given)
            except InputError as error:
                raise InputError(f"{field.name.replace('_', '-')}: {error}") from None
            object.__setattr__(self, field.name, value)
        try:
            load_model(self.channel, self.delay_spread)
        except InputError as error:
            raise InputError(f"channel: {error}") from None
        format = self.frame_format
        if (self.max_delay or self.rolloff) and format.pilot_rows > _MAX_PILOT_SHARE * format.m:
            raise InputError(
                f"the pilot for such echoes would take {format.pilot_rows} of the grid's {format.m} rows, "
                f"and the limit is {_MAX_PILOT_SHARE:.0%}; lower --max-delay or --spacing"
            )
        check_fits(self.frame_format.content_bits(self.qam), self.code)
        check_pairing(self.frame_format, self.detector, self.estimator)
        if self.send and self.udp_in:
            raise InputError("frames carry a file or datagrams, not both; leave out --send or --udp-in")

    @classmethod
    def match_keys(cls, values: Mapping[str, object]) -> dict[str, Any]:
        """Values under keys as people type them, put under their fields' names."""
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
        profile = PROFILES[self.profile]
        cp = prefix_symbols(self.max_delay or profile.prefix_s, self.symbol_rate_hz)
        return FrameFormat(m, n, cp, self.rolloff or ROLLOFF, waveform=self.waveform, pilot=self.pilot)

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
        return self.workers or usable_cores()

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
            delay_spread_s=self.delay_spread,
            doppler_spectrum=self.doppler_spectrum,
            frame_s=frame.symbols / self.symbol_rate_hz,
            grid_start_s=frame.grid_start / self.symbol_rate_hz,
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
        real = all(parse_address(address).kind != "sim" for address in (self.tx_address, self.rx_address))
        if real and not self.emulate:
            unused = "A real radio gets a channel only with --emulate, so --channel has no effect here."
            return () if self.channel == "awgn" else (unused,)
        model = self.scene.load()
        found = list(unused_options(self.scene, model))
        echo_s, prefix_s = model.echo_s, self.frame_format.cp / self.symbol_rate_hz
        if echo_s > prefix_s and not math.isclose(echo_s, prefix_s):
            found.append(
                f"The channel's echoes last {echo_s * 1e6:.4g} µs and the prefix covers only "
                f"{prefix_s * 1e6:.4g} µs, so expect errors; "
                f"give both ends --max-delay {math.ceil(round(echo_s * 1e7, 6)) / 10:g}us."
            )
        doppler_hz = model.fastest_hz(fastest_doppler_hz(self.speed, self.frequency_hz))
        limit_hz = _MAX_DOPPLER_PER_SPACING * self.spacing_hz
        if doppler_hz > limit_hz:
            found.append(
                f"The Doppler shift reaches {doppler_hz:.0f} Hz and the pilot is sure of it only up to "
                f"{limit_hz:.0f} Hz, so some channels will fail; raise --spacing, or lower --speed or --freq."
            )
        return tuple(found)
