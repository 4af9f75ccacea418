"""OFDM on a moving channel: one tap a subcarrier, and the inter-carrier interference (ICI).

Through one OFDM symbol, with u from −1 to 1, subcarrier k's gain is expanded in Legendre polynomials P_j:

    H_k(u) = Σ_j c_j[k] √(2j + 1) P_j(u)

c_0 is the usual one tap. The slope c_1 causes most of the ICI, as in the piecewise-linear model of Mostofi
and Cox (2005): X[k] reaches subcarrier k + d with the gain g_d = j √3 c_1[k] / (π d), and g_0 = c_0[k].

`equalize` gives Y / c_0. `combine` is one pass of soft parallel interference cancellation: from the symbols'
posterior means x̂ and the residual R = Y − H x̂, maximum-ratio combining over |d| ≤ REACH gives

    1 / γ = Σ_d |g_d|² / σ_d²,    z = x̂ + γ Σ_d g_d* R[k + d] / σ_d²

σ_d² is the noise on subcarrier k + d, plus what the other symbols' posterior variances leave there.
"""

import numpy as np
from scipy import fft, ndimage, special

from transceiver.arrays import Complexes, Reals, phasors, power
from transceiver.channel.response import Response
from transceiver.waveform.qam import SoftSymbols

TERMS = 3
"""Legendre polynomials that follow each subcarrier's gain through a symbol."""
REACH = 2
"""Neighbours on either side from which a cell's leaks are gathered."""
_APART = np.arange(-8, 9)
_LEAKS = np.where(_APART, 3 / np.pi**2 / np.maximum(_APART**2, 1), 0)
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
        self._strengths, self._changes = np.abs(terms[0]) ** 2, terms[1:]
        self.leaks: Reals = np.abs(terms[1]) ** 2
        """|c_1|²: the ICI power that each cell causes."""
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

    def equalize(self, received: Complexes, noise: Reals | float) -> SoftSymbols:
        """The one-tap estimate, with all interference taken for noise."""
        inverse = 1 / np.maximum(self._strengths, np.float32(1e-12))
        return SoftSymbols(received * self.taps.conj() * inverse, (_ici_power(self.leaks) + noise) * inverse)

    def combine(
        self, residual: Complexes, means: Complexes, posterior_variance: Reals, noise: Reals | float
    ) -> SoftSymbols:
        """Each cell from its own subcarrier and those it leaks into, given what the `means` leave over.

        In a fade, a cell's leaks may be stronger than what is left on its own subcarrier.
        """
        leaked = self.leaks * posterior_variance
        others = _ici_power(leaked) + np.float32(noise)
        pull, precision = self.taps.conj() * residual / others, self._strengths / others
        edges = ((0, 0), (REACH, REACH))
        residual = np.pad(residual, edges)
        everything = np.pad(others + self._strengths * posterior_variance, edges, constant_values=1e30)
        around, weights = np.zeros_like(pull), np.zeros_like(precision)
        for apart in (*range(-REACH, 0), *range(1, REACH + 1)):
            there, coupling = slice(REACH + apart, REACH + apart + means.shape[1]), 3**0.5 / (np.pi * apart)
            weight = coupling / np.maximum(everything[:, there] - leaked * coupling**2, np.float32(noise))
            around += residual[:, there] * weight
            weights += weight * coupling
        pull += (1j * self._changes[0]).conj() * around
        variance = 1 / np.maximum(precision + self.leaks * weights, np.float32(1e-12))
        return SoftSymbols(means + pull * variance, variance)


def _ici_power(leaks: Reals) -> Reals:
    return ndimage.convolve1d(leaks, _LEAKS, mode="constant")
