"""The literature's usual estimator: every cell of the pilot's response above three sigma is a path.

    ĥ[l, k] = Y[l, k] / pilot  where |Y[l, k]| ≥ 3σ,  and 0 elsewhere

for the L delays and N Doppler bins of the received grid around an impulse pilot. It follows Raviteja, Phan
and Hong (2019), except that it searches every Doppler bin and measures σ²: as median |Y|² / ln 2, since most
cells hold only noise.
"""

import numpy as np
from scipy import fft

from transceiver.arrays import Complexes, phasors
from transceiver.channel.taps import Channel, Estimate
from transceiver.estimate.pilots import PilotBlocks
from transceiver.frame.pilot import pilot_block

SIGMAS = 3.0


def by_threshold(blocks: PilotBlocks, symbols: Complexes, centre: float = 0.0) -> Estimate:
    """For the impulse pilot. Its Doppler bins always lie around zero."""
    m, n = blocks.format.m, blocks.format.n
    response = fft.fft(blocks.snapshots(symbols)[:, 1:], norm="forward")
    powers, taps = np.abs(response) ** 2, len(response)
    variance = float(np.median(powers)) / np.log(2)
    kept = powers >= min(SIGMAS**2 * variance, powers.max())
    bins = np.flatnonzero(kept.any(axis=0))
    dopplers = fft.fftfreq(n, m)[bins]
    # Tap l of the first period's impulse arrives at time m − taps + l.
    gains = (response * kept)[:, bins] * phasors(-np.arange(m - taps, m)[:, None] * dopplers)
    noise = variance * float(np.sum(np.abs(pilot_block(blocks.format)) ** 2)) * n
    return Estimate(Channel(gains, dopplers, m, n), noise, variance * np.count_nonzero(kept))
