"""A channel as the receiver sees it: taps one symbol apart, each a sum of tones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from transceiver.arrays import Complexes, Reals, phasors
from transceiver.waveform.relation import GridPaths


@dataclass(frozen=True)
class Channel:
    """y[t] = Σ_l h[l, t] x[t − l], with h[l, t] = Σ_p gains[l, p] exp(j 2π dopplers[p] t).

    Time counts symbols from the start of an m × n grid, and Dopplers are in cycles a symbol.
    """

    gains: Complexes
    dopplers: Reals
    m: int
    n: int

    def at(self, times: Reals) -> Complexes:
        """h, as (taps, times)."""
        return self.gains @ phasors(np.outer(self.dopplers, times))

    @cached_property
    def period_turns(self) -> Complexes:
        """Each tone's phasor at the start of each period, as (tones, n)."""
        return phasors(np.outer(self.dopplers, np.arange(self.n) * self.m))

    @cached_property
    def _by_period(self) -> Complexes:
        return (self.gains * phasors(self.dopplers * self.m / 2)) @ self.period_turns

    @cached_property
    def tap_energies(self) -> Reals:
        return np.mean(np.abs(self._by_period) ** 2, axis=1)

    @cached_property
    def energy(self) -> float:
        return float(self.tap_energies.sum())

    @cached_property
    def _turn(self) -> complex:
        """The channel's correlation with itself one period later."""
        return complex(np.vdot(self._by_period[:, :-1], self._by_period[:, 1:])) / (self.n - 1)

    @property
    def mean_doppler(self) -> float:
        return float(np.angle(self._turn)) / (2 * np.pi * self.m)

    @property
    def change_rate(self) -> float:
        """The mean of |dh/dt|², over the channel's energy."""
        return max(2 - 2 * self._turn.real / max(self.energy, 1e-30), 0) / self.m**2

    def delay_doppler(self) -> Complexes:
        """The response on the grid, as (taps, n), with Doppler bins running from −(n // 2) upwards."""
        return fft.fftshift(fft.fft(self._by_period, norm="forward"), axes=1)

    def strongest_paths(self, most: int, negligible: float) -> tuple[GridPaths, float]:
        """The fewest grid paths that leave out a negligible energy, and the energy that they leave out."""
        response = self.delay_doppler().ravel()
        order = np.argsort(-np.abs(response))[:most]
        left = self.energy - np.cumsum(np.abs(response[order]) ** 2)
        count = min(int(np.count_nonzero(left > negligible)) + 1, len(order))
        delays, dopplers = order[:count] // self.n, order[:count] % self.n - self.n // 2
        gains = response[order[:count]] * phasors(-dopplers * (self.m / 2 - delays) / (self.m * self.n))
        return GridPaths(gains, delays, dopplers), max(float(left[count - 1]), 0.0)


@dataclass(frozen=True)
class Observation:
    """What a detector is given."""

    received: Complexes
    """(n, data rows + taps − 1): the data of each period with their echoes, the pilot's taken out."""
    channel: Channel
    noise: float
    """The variance of all in `received` that the channel does not explain."""

    @property
    def data_rows(self) -> int:
        return self.received.shape[1] - len(self.channel.gains) + 1
