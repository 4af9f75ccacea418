"""The high-speed train of TS 36.141, B.3: one steady path, whose Doppler swings as stations pass.

With stations D apart and d from the track, the train is u = (v·t mod D) − D/2 past the nearest, at a
distance r = √(d² + u²). The Doppler is ∓ν·u/r, where ν is the greatest. The standard changes the sign at
every other station, so that the Doppler never jumps. Its integral is the phase, ∓(ν/v)·(r − r(0)) turns.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]


@dataclass(frozen=True)
class Track:
    apart_m: float
    aside_m: float
    speed_m_s: float
    fastest_hz: float
    start_m: float = 0.0
    """Where the train is at time 0, from the middle between two stations."""

    def _place(self, times_s: Reals) -> tuple[Reals, Reals, Reals]:
        """The sign, u and r."""
        passed, within = np.divmod(self.start_m + self.speed_m_s * times_s, self.apart_m)
        along = within - self.apart_m / 2
        return 2 * (passed % 2) - 1, along, np.hypot(self.aside_m, along)

    def doppler_hz(self, times_s: Reals) -> Reals:
        sign, along, distance = self._place(times_s)
        return sign * self.fastest_hz * along / distance

    def turns(self, times_s: Reals) -> Reals:
        sign, _, distance = self._place(times_s)
        farthest = np.hypot(self.aside_m, self.apart_m / 2)
        return sign * (distance - farthest) * (self.fastest_hz / self.speed_m_s if self.speed_m_s else 0)

    @property
    def chirp_hz_s(self) -> float:
        """How fast the Doppler changes at a station."""
        return self.fastest_hz * self.speed_m_s / self.aside_m
