"""The literature's usual estimator: every cell of the pilot's response above three sigma is a path.

It follows Raviteja, Phan and Hong (2019), except that it measures sigma and searches every Doppler bin.
"""

import numpy as np
from scipy import fft

from transceiver.arrays import Complexes, phasors
from transceiver.estimate.channel import Channel
from transceiver.estimate.pilots import Estimate, PilotEstimator
from transceiver.frame.format import FrameFormat
from transceiver.frame.pilot import pilot_block

SIGMAS = 3.0


class ThresholdEstimator(PilotEstimator):
    """For the impulse pilot."""

    def __init__(self, format: FrameFormat) -> None:
        super().__init__(format)
        self._grid = format.m, format.n
        self._impulse_energy = float(np.sum(np.abs(pilot_block(format)) ** 2)) * format.n

    def estimate(self, symbols: Complexes, centre: float = 0.0) -> Estimate:
        """Its Doppler bins always lie around zero."""
        m, n = self._grid
        response = fft.fft(self.snapshots(symbols)[:, 1:], norm="forward")
        powers, taps = np.abs(response) ** 2, len(response)
        variance = float(np.median(powers)) / np.log(2)
        kept = powers >= min(SIGMAS**2 * variance, powers.max())
        bins = np.flatnonzero(kept.any(axis=0))
        dopplers = fft.fftfreq(n, m)[bins]
        # Tap l of the first period's impulse arrives at time m − taps + l.
        gains = (response * kept)[:, bins] * phasors(-np.arange(m - taps, m)[:, None] * dopplers)
        noise = variance * self._impulse_energy
        return Estimate(Channel(gains, dopplers, m, n), noise, variance * np.count_nonzero(kept))
