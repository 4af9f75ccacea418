"""A channel as the receiver sees it: taps one symbol apart, each a sum of tones."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from hw.kernels.jit import brief
from transceiver.arrays import Complexes, Integers, Reals, abs2, once, phasors, tones
from transceiver.waveform.relation import GridPaths


@brief
def _by_period(
    gains: Complexes, dopplers: Reals, m: int, n: int
) -> tuple[Complexes, Complexes, Reals, float, float]:
    """The tones at the start of each period and the taps in its middle; the taps' energies; and the
    first two moments of their Doppler spectrum."""
    turns, halves = np.empty((len(dopplers), n), np.complex128), np.exp(1j * np.pi * m * dopplers)
    for p, half in enumerate(halves):
        for k in range(n):
            turns[p, k] = turns[p, k - 1] * (half * half) if k else 1
    taps, slopes = np.zeros((len(gains), n), np.complex128), np.empty(n, np.complex128)
    energies, first, second = np.zeros(len(gains)), 0.0, 0.0
    for tap in range(len(gains)):
        for k in range(n):
            slopes[k] = 0
        for p, half in enumerate(halves):
            gain, doppler = gains[tap, p] * half, dopplers[p]
            for k in range(n if gain else 0):
                tone = gain * turns[p, k]
                taps[tap, k] += tone
                slopes[k] += complex(tone.real * doppler, tone.imag * doppler)
        for k in range(n):
            energies[tap] += abs2(taps[tap, k]) / n
            first += (taps[tap, k].conjugate() * slopes[k]).real / n
            second += abs2(slopes[k]) / n
    return turns, taps, energies, first, second


@brief
def _unevenness(taps: Complexes) -> tuple[float, float]:
    peak, energy, sums = 0.0, 1e-300, np.zeros(3, np.complex128)
    for k in range(taps.shape[1]):
        here = 0.0
        for tap in range(len(taps)):
            here += abs2(taps[tap, k])
            for lag in range(min(tap, 3)):
                sums[lag] += taps[tap, k] * taps[tap - lag - 1, k].conjugate()
        peak, energy = max(peak, here), energy + here
    return peak * taps.shape[1] / energy, max(abs(sums[0]), abs(sums[1]), abs(sums[2])) / energy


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

    def at(self, times: Reals | Integers) -> Complexes:
        """h, as (taps, times)."""
        return self.gains @ tones(self.dopplers, np.array(times, float).ravel())

    @once
    def _periods(self) -> tuple[Complexes, Complexes, Reals, float, float]:
        return _by_period(self.gains, self.dopplers, self.m, self.n)

    @property
    def period_turns(self) -> Complexes:
        """Each tone's phasor at the start of each period, as (tones, n)."""
        return self._periods[0]

    @property
    def tap_energies(self) -> Reals:
        return self._periods[2]

    @once
    def energy(self) -> float:
        return math.fsum(self.tap_energies.tolist())

    @property
    def mean_doppler(self) -> float:
        return self._periods[3] / max(self.energy, 1e-30)

    @property
    def centre(self) -> float:
        """Where another estimate of this channel should look for its Dopplers: at the carrier, unless that
        is far off. The mean would only confirm a weak tone's wrong alias."""
        return self.mean_doppler if abs(self.mean_doppler) * self.m > 0.35 else 0.0

    @property
    def change_rate(self) -> float:
        """The mean of |dh/dt|², over the channel's energy."""
        return (2 * np.pi) ** 2 * self._periods[4] / max(self.energy, 1e-30)

    @once
    def unevenness(self) -> tuple[float, float]:
        """The strongest period's energy over the mean, and the largest correlation coefficient that the
        channel gives white symbols at lags 1 to 3."""
        return _unevenness(self._periods[1])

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
class Estimate:
    channel: Channel
    noise: float
    """The variance of the noise on a received symbol."""
    error: float = 0.0
    """The channel's expected squared error, summed over its taps."""
