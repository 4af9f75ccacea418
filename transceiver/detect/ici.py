"""OFDM on a moving channel: one tap a subcarrier, and the interference between subcarriers."""

import numpy as np
from scipy import fft, ndimage, special

from transceiver.arrays import Complexes, Reals, phasors, power
from transceiver.estimate.comb import Response
from transceiver.waveform.qam import SoftSymbols

TERMS = 3
"""Legendre polynomials that follow each subcarrier's gain through a symbol."""
_APART = np.arange(-6, 7)
_LEAKS = np.where(_APART, 1 / np.maximum(_APART**2, 1), 0)
_LEAKS /= _LEAKS.sum()
"""The shares of a subcarrier's interference that its neighbours get."""


class MovingResponse:
    """A response on n symbols that begin `period` apart. Every array is (n, m)."""

    def __init__(self, response: Response, n: int, period: int) -> None:
        m, orders = len(response.gains), np.arange(TERMS)[:, None]
        turns = phasors(np.outer(np.arange(n) * period + m / 2, response.dopplers))
        weights = 1j**orders * special.spherical_jn(orders, np.pi * m * np.abs(response.dopplers))
        weights *= np.sqrt(2 * orders + 1) * np.where(response.dopplers < 0, -1, 1) ** orders
        terms = (weights[:, None] * turns).astype(np.complex64) @ response.gains.T.astype(np.complex64)
        self.taps: Complexes = terms[0]
        self._changes = terms[1:]
        self.leaks: Reals = np.abs(terms[1]) ** 2
        """The power that each cell spreads over its neighbours."""
        self.energy = power(terms) * TERMS
        # Spare bins keep the band's two edges apart.
        size = fft.next_fast_len(m + 32)
        shapes = np.sqrt(2 * orders + 1) * special.eval_legendre(orders, np.arange(size) * 2 / size - 1)
        shapes[:, 0] *= 1 - orders[:, 0] % 2  # Where a ramp jumps, it is the mean of its two ends.
        self._shapes = shapes[1:, None].astype(np.float32)

    def interference(self, cells: Complexes) -> Complexes:
        """What these cells add to each other."""
        periods = fft.ifft(self._changes * cells, self._shapes.shape[-1]) * self._shapes
        return fft.fft(periods.sum(axis=0))[:, : cells.shape[1]]

    def equalize(self, received: Complexes, doubt: Reals, noise: float) -> SoftSymbols:
        """The one-tap estimate, where cells of variance `doubt` still interfere."""
        left = ndimage.convolve1d(self.leaks * doubt, _LEAKS, mode="constant")
        inverse = 1 / np.maximum(np.abs(self.taps) ** 2, np.float32(1e-12))
        return SoftSymbols(received * self.taps.conj() * inverse, (left + max(noise, 1e-7)) * inverse)
