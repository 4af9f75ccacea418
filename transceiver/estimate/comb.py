"""OFDM's channel from a comb of pilots: ODDM's Doppler fit along time, a Wiener filter along frequency.

The pilots' least-squares gains go to the delay domain, where `doppler.py` fits tones to them. Each tone's
gains H_p on the comb are then interpolated to all M subcarriers:

    H = R_hp (R_pp + ε I)⁻¹ H_p,    R[k, k′] = sinc(Δ L) exp(−j π Δ L),    Δ = (k − k′) / M

R is the correlation of a uniform power-delay profile over the prefix of L symbols: the robust LMMSE estimator
of Edfors, Sandell, van de Beek, Wilson and Börjesson (1998), at full rank.
"""

import numpy as np
from scipy import fft

from transceiver.arrays import Complexes, Integers, phasors
from transceiver.channel.response import Response
from transceiver.estimate.doppler import fit_tones
from transceiver.frame.format import FrameFormat
from transceiver.waveform.multicarrier import subcarriers

REGULARIZATION = 1e-4
"""The Wiener filter's noise level. It is low, since the Doppler fit has taken most of the noise away."""


class CombEstimator:
    def __init__(self, format: FrameFormat, places: Integers) -> None:
        """`places` are the pilots' columns, evenly spaced."""
        self._m, self._period = format.m, format.m + format.taps
        # Every delay that the prefix covers is taken to be equally likely.
        apart = (subcarriers(format.m)[:, None] - subcarriers(format.m)[places]) / format.m
        correlation = np.sinc(apart * format.taps) * phasors(-apart * format.taps / 2)
        among = correlation[places] + REGULARIZATION * np.eye(len(places))
        self._interpolate = correlation @ np.linalg.inv(among)

    def estimate(self, pilots: Complexes) -> Response:
        """`pilots` is (n, comb): what was received over what was sent."""
        fit = fit_tones(fft.ifft(pilots.T, axis=0, norm="ortho"))
        dopplers = fit.frequencies / self._period
        # A pilot shows the mean of the channel over its symbol.
        mean = np.sinc(dopplers * self._m) * phasors(dopplers * self._m / 2)
        gains = self._interpolate @ fft.fft(fit.gains, axis=0, norm="ortho") / mean
        return Response(gains, dopplers, fit.noise, fit.error / pilots.shape[1])
