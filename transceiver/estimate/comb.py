"""OFDM's channel from a comb of pilots: ODDM's Doppler fit along time, a Wiener filter along frequency.

The pilots' least-squares gains go to the delay domain, where `doppler.py` fits tones to them. Each tone's
gains H_p on the comb are then interpolated to all M subcarriers:

    H = R_hp (R_pp + ε I)⁻¹ H_p,    R[k, k′] = sinc(Δ L) exp(−j π Δ L),    Δ = (k − k′) / M

R is the correlation of a uniform power-delay profile over the prefix of L symbols: the robust LMMSE estimator
of Edfors, Sandell, van de Beek, Wilson and Börjesson (1998), at full rank.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from transceiver.arrays import Complexes, Integers, Reals, phasors
from transceiver.channel.response import Response
from transceiver.estimate.doppler import fit_tones
from transceiver.frame.format import FrameFormat
from transceiver.waveform.multicarrier import subcarriers

REGULARIZATION = 1e-4
"""The Wiener filter's noise level. It is low, since the Doppler fit has taken most of the noise away."""
FILLING = 0.01


class CombEstimator:
    def __init__(self, format: FrameFormat, places: Integers) -> None:
        """`places` are the pilots' columns, evenly spaced."""
        self._m, self._period = format.m, format.m + format.taps
        # Every delay that the prefix covers is taken to be equally likely.
        apart = (subcarriers(format.m)[:, None] - subcarriers(format.m)[places]) / format.m
        correlation = np.sinc(apart * format.taps) * phasors(-apart * format.taps / 2)
        among = correlation[places] + REGULARIZATION * np.eye(len(places))
        self._places, self._among = places, among
        self._interpolate = correlation @ np.linalg.inv(among)

    def estimate(self, pilots: Complexes, spoilt: np.ndarray | None = None) -> Response:
        """`pilots` is (n, comb): what was received over what was sent. The `spoilt` ones are left out."""
        usable = None
        if spoilt is not None and (whole := spoilt.mean(axis=1) < 0.35).sum() > 2:
            pilots, usable = self._filled(pilots, spoilt & whole[:, None]), whole
        fit = fit_tones(fft.ifft(pilots.T, axis=0, norm="ortho"), 0.0, usable)
        dopplers = fit.frequencies / self._period
        # A pilot shows the mean of the channel over its symbol.
        mean = np.sinc(dopplers * self._m) * phasors(dopplers * self._m / 2)
        gains = self._interpolate @ fft.fft(fit.gains, axis=0, norm="ortho") / mean
        return Response(gains, dopplers, fit.noise, fit.error / pilots.shape[1])

    def from_decisions(
        self, old: Response, taps: Complexes, received: Complexes, means: Complexes, variances: Reals
    ) -> Response:
        """The same fit, with the cells around each pilot as pilots too. The arrays are all (n, m).

        It is a step of expectation maximization: H + Σ (Y x̂* − H E|x|²) / Σ E|x|².
        """
        width, energies = int(self._places[1] - self._places[0]) | 1, np.abs(means) ** 2 + variances
        pulls, weights = (
            ndimage.uniform_filter1d(values, width, mode="constant")[:, self._places]
            for values in (received * means.conj() - taps * energies, energies)
        )
        return replace(self.estimate(taps[:, self._places] + pulls / weights), noise=old.noise)

    def _filled(self, pilots: Complexes, spoilt: np.ndarray) -> Complexes:
        """With the Wiener filter's value, from a symbol's other pilots, for each one that is spoilt."""
        pilots = pilots.copy()
        patterns, which = np.unique(spoilt, axis=0, return_inverse=True)
        for index, bad in enumerate(patterns):
            if bad.any():
                symbols, among = np.flatnonzero(which.ravel() == index), self._among[~bad][:, ~bad]
                weights = np.linalg.solve(among + FILLING * np.eye(len(among)), self._among[~bad][:, bad])
                pilots[np.ix_(symbols, bad)] = pilots[symbols][:, ~bad] @ weights.conj()
        return pilots
