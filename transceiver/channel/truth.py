"""The true channel, which a sweep may give the receiver in place of its estimate."""

from dataclasses import dataclass, replace
from typing import Self

from transceiver.arrays import Complexes, Reals, phasors
from transceiver.channel.taps import Channel


@dataclass(frozen=True)
class Truth:
    """What only a simulation knows of a capture: y(t) = Σ gains · exp(j 2π dopplers t) · x(t − delays).

    Time counts symbols from the capture's `grid_time`, and x is the waveform at unit energy a symbol.
    """

    gains: Complexes
    delays: Reals
    dopplers: Reals
    noise: float
    """The variance of the noise on a sample, which the matched filters keep."""
    spectra: Complexes | None = None
    """(paths, tones), where each path has many Dopplers: path p's exponential is then the sum over k of
    spectra[p, k] · exp(j 2π dopplers[k] t)."""

    def scaled(self, factor: float) -> Self:
        return replace(self, gains=self.gains * factor, noise=self.noise * factor**2)

    def channel(self, pulses: Complexes | Reals, m: int, n: int) -> Channel:
        """The taps, given each path's pulse on them as (taps, paths)."""
        return Channel(self._by_tone(pulses * self.gains), self.dopplers, m, n)

    def responses(self, frequencies: Reals) -> Complexes:
        """Each Doppler's gain at frequencies in cycles a symbol, as (frequencies, dopplers)."""
        return self._by_tone(self.gains * phasors(-frequencies[:, None] * self.delays))

    def _by_tone(self, by_path: Complexes) -> Complexes:
        return by_path if self.spectra is None else by_path @ self.spectra
