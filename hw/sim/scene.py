"""What lies between the simulated radios: channel, motion and noise."""

import math
from dataclasses import dataclass

from hw.errors import InputError
from hw.sim.paths import SPECTRA, Model, load_model
from hw.support.text import quote

_RANGES = {
    "speed_kmh": (0.0, 30_000.0),
    "snr_db": (-100.0, math.inf),
    "symbol_rate_hz": (1.0, 1e10),
    "doppler_step_hz": (1e-3, 1e7),
    "reference_rms": (1e-6, 1.5),
    "fade_rate_hz": (0.0, 1e4),
    "delay_spread_s": (1e-10, 4e-5),
    "frame_s": (1e-7, 1e5),
    "grid_start_s": (0.0, 1e5),
}


@dataclass(frozen=True)
class Scene:
    """The air that the simulated radios of one run share."""

    channel: str = "awgn"
    """One of `paths.CHANNELS`, or the name of a file of paths or of an export to replay."""
    speed_kmh: float = 0.0
    snr_db: float = 20.0
    """Ensemble-mean signal power over the noise in a bandwidth of the symbol rate, at default gains."""
    on_grid: bool = False
    """Round delays to whole symbols and Dopplers to `doppler_step_hz`."""
    seed: int | None = None
    paced: bool = False
    symbol_rate_hz: float | None = None
    """None is half the sample rate."""
    doppler_step_hz: float | None = None
    """One over the length of a frame. It also sets how slowly gains and angles change."""
    reference_rms: float = 0.2
    """The level that a transmitter must write for `snr_db` to hold."""
    jakes_spectrum: bool = False
    """The same as `doppler_spectrum="jakes"`."""
    fade_rate_hz: float | None = None
    """RMS width of each path's Doppler line; 0 freezes the gains. None follows `doppler_step_hz`."""
    delay_spread_s: float | None = None
    """RMS. It scales a table of normalized delays; None gives the TDL tables 100 ns."""
    doppler_spectrum: str | None = None
    """`jakes` gives each path that whole spectrum, and `single` one Doppler from it. None is the table's."""
    frame_s: float | None = None
    grid_start_s: float | None = None
    """A replay gives each frame one row of paths. Frames follow one another from the first sample, and
    are this long, with their grids this far in. None is as in the export."""

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} cannot be {quote(value)}; keep it from {low:g} to {high:g}")
        if self.seed is not None and self.seed < 0:
            raise InputError(f"the seed cannot be {quote(self.seed)}; use a whole number from 0 up")
        if self.doppler_spectrum not in (None, *SPECTRA):
            raise InputError(
                f"the Doppler spectrum cannot be {quote(self.doppler_spectrum)}; use {' or '.join(SPECTRA)}"
            )

    def load(self) -> Model:
        """The channel's paths. A file is read anew."""
        return load_model(self.channel, self.delay_spread_s)
