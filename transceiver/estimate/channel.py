"""A channel as the receiver sees it: taps one symbol apart, each a sum of tones."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from hw.jit import brief
from transceiver.arrays import Complexes, Reals, abs2, phasors
from transceiver.waveform.relation import GridPaths


@brief
def _by_period(
    gains: Complexes, dopplers: Reals, m: int, n: int
) -> tuple[Complexes, Complexes, Reals, complex]:
    """The tones at the start of each period and the taps in its middle; and the taps' energies, and
    their correlation with themselves one period later."""
    turns, taps = np.empty((len(dopplers), n), np.complex128), np.zeros((len(gains), n), np.complex128)
    for p in range(len(dopplers)):
        half = np.exp(1j * np.pi * dopplers[p] * m)
        for k in range(n):
            turns[p, k] = turns[p, k - 1] * (half * half) if k else 1
        for tap in range(len(gains)):
            gain = gains[tap, p] * half
            for k in range(n):
                taps[tap, k] += gain * turns[p, k]
    energies, turn = np.zeros(len(gains)), 0j
    for tap in range(len(gains)):
        for k in range(n):
            energies[tap] += abs2(taps[tap, k]) / n
            turn += taps[tap, k - 1].conjugate() * taps[tap, k] if k else 0
    return turns, taps, energies, turn / max(n - 1, 1)


@brief
def _mean_tone(gains: Complexes, dopplers: Reals) -> float:
    moment, energy = 0.0, 1e-30
    for tap in range(len(gains)):
        for p in range(len(dopplers)):
            moment, energy = moment + abs2(gains[tap, p]) * dopplers[p], energy + abs2(gains[tap, p])
    return moment / energy


@dataclass(frozen=True)
class Channel:
    """y[t] = Σ_l h[l, t] x[t − l], with h[l, t] = Σ_p gains[l, p] exp(j 2π dopplers[p] t).

    Time counts symbols from the start of an m × n grid, and Dopplers are in cycles a symbol.
    """

    gains: Complexes
    dopplers: Reals
    m: int
    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "gains", np.ascontiguousarray(self.gains, complex))
        object.__setattr__(self, "dopplers", np.ascontiguousarray(self.dopplers, float))

    def at(self, times: Reals) -> Complexes:
        """h, as (taps, times)."""
        return self.gains @ phasors(np.outer(self.dopplers, times))

    @cached_property
    def _periods(self) -> tuple[Complexes, Complexes, Reals, complex]:
        return _by_period(self.gains, self.dopplers, self.m, self.n)

    @property
    def period_turns(self) -> Complexes:
        """Each tone's phasor at the start of each period, as (tones, n)."""
        return self._periods[0]

    @property
    def tap_energies(self) -> Reals:
        return self._periods[2]

    @cached_property
    def energy(self) -> float:
        return math.fsum(self.tap_energies.tolist())

    @cached_property
    def mean_doppler(self) -> float:
        """The turn from period to period gives it exactly, but for whole cycles; the tones give those."""
        turn = cmath.phase(self._periods[3]) / (2 * np.pi)
        return (turn + float(np.rint(_mean_tone(self.gains, self.dopplers) * self.m - turn))) / self.m

    @property
    def change_rate(self) -> float:
        """The mean of |dh/dt|², over the channel's energy."""
        return max(2 - 2 * self._periods[3].real / max(self.energy, 1e-30), 0) / self.m**2

    def delay_doppler(self) -> Complexes:
        """The response on the grid, as (taps, n), with Doppler bins running from −(n // 2) upwards."""
        return fft.fftshift(fft.fft(self._periods[1], norm="forward"), axes=1)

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
