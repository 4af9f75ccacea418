"""Decision-directed channel estimation: the data hold far more energy than the pilot.

With x̂ the symbols' posterior means in the time domain, v̂ their posterior variance, and r = y − H x̂ the
residual under the old taps h, period k gives a new snapshot of tap l:

    c[k, l] = mean_i r[k, i + l] x̂*[k, i],    snapshot = h + (c − v̂ h) / (1 − v̂)

x̂ leans towards the noise that it was computed from, which lifts c by v̂ h; and 1 − v̂ is the power of x̂.
The Doppler fit of `doppler.py` then runs on these (L, N) snapshots.
"""

import numpy as np

from transceiver.arrays import Complexes, phasors
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Channel
from transceiver.estimate.doppler import fit_tones

LEAST_SHARE = 0.3


def refit(
    observation: Observation, correlations: Complexes, posterior_variance: float
) -> tuple[Channel, float]:
    """A better channel, and its expected squared error. `correlations` is c, as (N, L)."""
    old = observation.channel
    middles = np.arange(len(old.gains))[:, None] + (observation.rows - 1) / 2
    taps = (old.gains * phasors(middles * old.dopplers)) @ old.period_turns
    usable = None
    if observation.weights and (by_time := observation.weights.by_time) is not None:
        # Interference has left each period only a share of its residual.
        shares = by_time.mean(axis=1, keepdims=True)
        correlations, usable = correlations / np.maximum(shares, LEAST_SHARE), shares.ravel() > LEAST_SHARE
        if 2 * usable.sum() < len(usable):
            return old, 0.0
    snapshots = taps + (correlations.T - posterior_variance * taps) / (1 - posterior_variance)
    fit = fit_tones(snapshots, old.centre * old.m, usable)
    dopplers = fit.frequencies / old.m
    return Channel(fit.gains * phasors(-middles * dopplers), dopplers, old.m, old.n), fit.error
