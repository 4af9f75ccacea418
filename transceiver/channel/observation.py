"""What a detector is given: a frame's data as they were received, and the channel that they went through."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse

from hw.kernels.jit import brief
from transceiver.arrays import Complexes, Reals
from transceiver.channel.taps import Channel

MOST_ENTRIES = 1 << 25


@dataclass(frozen=True)
class Weights:
    """How far interference has been weighed down: y′ = ŷ + u (y − ŷ), with ŷ the signal as believed."""

    by_time: Reals | None
    """u for each sample of `received`."""
    by_band: Reals | None
    """u as (N, 256), for each period and each part of the band, in the DFT's order."""
    noise: float
    """The observation's noise, without the part of the signal that was lost with the interference."""

    def in_bins(self, bins: int) -> Reals | None:
        """`by_band` for a DFT of another size, a power of two."""
        if self.by_band is None:
            return None
        if bins >= (own := self.by_band.shape[1]):
            return self.by_band[:, np.rint(np.arange(bins) * own / bins).astype(int) % own]
        return _merged(np.ascontiguousarray(self.by_band, np.float32), bins)


@brief
def _merged(fine: Reals, bins: int) -> Reals:
    """The mean of the fine bins around each coarse one."""
    coarse, width = np.zeros((len(fine), bins), np.float32), fine.shape[1] // bins
    for k in range(len(fine)):
        for j in range(-(width // 2), width - width // 2):
            for i in range(bins):
                coarse[k, i] += fine[k, i * width + j] * np.float32(1 / width)
    return coarse


@dataclass(frozen=True)
class Observation:
    """received[k, i] = Σ_l taps()[k, i, l] · s[k, i − l] + noise, in period k of N and for L taps.

    s = ifft(X, axis=1, norm="ortho").T for the sent (rows, N) grid X of unit power, and is zero outside
    its rows.
    """

    received: Complexes
    """(N, rows + L − 1): each period's samples, one a symbol, with the pilot's echoes taken out."""
    channel: Channel
    noise: float
    """The variance of all in `received` that the channel does not explain."""
    weights: Weights | None = None
    """None in clean air. A detector may ignore them."""

    @property
    def rows(self) -> int:
        return self.received.shape[1] - len(self.channel.gains) + 1

    data_rows = rows

    def taps(self) -> Complexes:
        """The channel at every received sample, as (N, rows + L − 1, L)."""
        n, length = self.received.shape
        times = np.arange(n)[:, None] * self.channel.m + np.arange(length)
        return np.ascontiguousarray(self.channel.at(times.ravel()).T).reshape(n, length, -1)

    @property
    def grid(self) -> Complexes:
        """Y, as (rows + L − 1, N): the received samples on the delay-Doppler grid."""
        return fft.fft(self.received, axis=0, norm="ortho").T

    def matrix(self, negligible: float | None = None) -> sparse.csr_array:
        """H, with Y.ravel() ≈ H @ X.ravel(): Y[i, q] = Σ_l Σ_d G[d, i, l] · X[i − l, q − d].

        G is the DFT of the taps over the periods. Off the grid none of it is zero, so the weakest pairs
        (d, l) are left out, with a `negligible` energy together: by default a hundredth of the noise.
        More go if H would have over 2²⁵ entries.
        """
        (n, length), rows = self.received.shape, self.rows
        spectra = fft.fft(self.taps(), axis=0, norm="forward")
        energies = np.mean(np.abs(spectra) ** 2, axis=1)
        order = np.argsort(energies, axis=None)
        negligible = self.noise / 100 if negligible is None else negligible
        kept = max(1, int(np.sum(np.cumsum(energies.ravel()[order]) > negligible)))
        shifts, lags = np.unravel_index(order[-min(kept, MOST_ENTRIES // (rows * n)) :], energies.shape)
        row, column = np.arange(rows)[:, None, None], np.arange(n)[:, None]
        places = (row + lags) * n + (column + shifts) % n
        values = np.broadcast_to(spectra[shifts, row + lags, lags], places.shape)
        starts = np.arange(rows * n + 1) * len(lags)
        return sparse.csc_array((values.ravel(), places.ravel(), starts), (length * n, rows * n)).tocsr()
