"""The named sets of grid, spacing, carrier and prefix that both ends of a link agree on."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Profile:
    grid: tuple[int, int]
    """M delay bins by N Doppler bins."""
    spacing_hz: float
    """The paper's 1/T."""
    frequency_hz: float
    prefix_s: float
    """The longest echo that the cyclic prefix covers."""


def prefix_symbols(prefix_s: float, symbol_rate_hz: float) -> int:
    """The fewest symbols that last as long as the prefix. Rounding error does not add one."""
    return max(1, math.ceil(round(prefix_s * symbol_rate_hz, 9)))


PROFILES = {
    "pluto": Profile(grid=(256, 64), spacing_hz=5e3, frequency_hz=2.45e9, prefix_s=6.25e-6),
    "paper": Profile(grid=(512, 64), spacing_hz=15e3, frequency_hz=5e9, prefix_s=3.125e-6),
    "narrow": Profile(grid=(250, 48), spacing_hz=2e3, frequency_hz=433.92e6, prefix_s=8e-6),
}
