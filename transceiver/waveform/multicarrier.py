"""The two waveforms with a rectangular pulse, OTFS and CP-OFDM, sampled faster than their symbols.

Both put m subcarriers at −(m // 2) and upwards, 1/T apart. Their transforms are unitary, as ODDM's are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from hw.radio import Samples
from transceiver.arrays import Complexes, Integers


def subcarriers(m: int) -> Integers:
    return np.arange(m) - m // 2


def synthesize(cells: Complexes, size: int) -> Samples:
    """Each row of subcarriers, lowest first, as `size` samples of one period."""
    below = cells.shape[-1] // 2
    spectrum = np.zeros((*cells.shape[:-1], size), np.complex64)
    spectrum[..., size - below :] = cells[..., :below]
    spectrum[..., : cells.shape[-1] - below] = cells[..., below:]
    return fft.ifft(spectrum, norm="ortho", overwrite_x=True)


def analyze(periods: Complexes, m: int) -> Samples:
    """The matched filter of `synthesize`."""
    spectrum = fft.fft(periods, norm="ortho")
    return np.concatenate([spectrum[..., periods.shape[-1] - m // 2 :], spectrum[..., : m - m // 2]], axis=-1)


@dataclass(frozen=True)
class Otfs:
    """OTFS on m delays by n Dopplers, with one cyclic prefix of `cp` symbols for the whole frame."""

    m: int
    n: int
    cp: int = 0
    samples_per_symbol: int = 2

    @property
    def origin(self) -> int:
        """The index of the sample at t = 0."""
        return self.cp * self.samples_per_symbol

    def modulate(self, grid: Complexes) -> Samples:
        """X(m, n) to samples: the inverse symplectic transform, then OFDM without prefixes."""
        periods = fft.ifft(np.asarray(grid, np.complex64).T, axis=0, norm="ortho")
        samples = synthesize(analyze(periods, self.m), self.m * self.samples_per_symbol).ravel()
        return np.concatenate([samples[len(samples) - self.origin :], samples])

    def demodulate(self, samples: Complexes) -> Samples:
        """Y(m, n) from the filter matched to the rectangular pulse."""
        periods = samples[self.origin :][: self.m * self.n * self.samples_per_symbol].reshape(self.n, -1)
        return fft.fft(synthesize(analyze(periods, self.m), self.m), axis=0, norm="ortho").T


@dataclass(frozen=True)
class Ofdm:
    """n OFDM symbols of m subcarriers, each with its own cyclic prefix of `cp` symbols."""

    m: int
    n: int
    cp: int
    samples_per_symbol: int = 2

    def modulate(self, cells: Complexes) -> Samples:
        """`cells` is (n, m), with the lowest subcarrier first."""
        size = self.m * self.samples_per_symbol
        periods = synthesize(cells, size)
        return np.hstack([periods[:, size - self.cp * self.samples_per_symbol :], periods]).ravel()

    def demodulate(self, samples: Complexes) -> Samples:
        """The cells, from samples that begin with the first prefix."""
        periods = samples[: self.n * (self.m + self.cp) * self.samples_per_symbol].reshape(self.n, -1)
        return analyze(periods[:, self.cp * self.samples_per_symbol :], self.m)
