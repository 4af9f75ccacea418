"""What lies between the simulated radios: channel, motion and noise."""

import math
from dataclasses import dataclass

from hw.errors import InputError
from hw.support.text import quote

_RANGES = {
    "speed_kmh": (0.0, 30_000.0),
    "snr_db": (-100.0, math.inf),
    "symbol_rate_hz": (1.0, 1e10),
    "doppler_step_hz": (1e-3, 1e7),
    "reference_rms": (1e-6, 1.5),
    "fade_rate_hz": (0.0, 1e4),
}


@dataclass(frozen=True)
class Scene:
    """The air that the simulated radios of one run share."""

    channel: str = "awgn"
    """One of `paths.CHANNELS`, or the name of a file of paths."""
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
    """Give each path the whole Jakes spectrum, rather than one Doppler drawn from it."""
    fade_rate_hz: float | None = None
    """RMS width of each path's Doppler line; 0 freezes the gains. None follows `doppler_step_hz`."""

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} cannot be {quote(value)}; keep it from {low:g} to {high:g}")
        if self.seed is not None and self.seed < 0:
            raise InputError(f"the seed cannot be {quote(self.seed)}; use a whole number from 0 up")
