"""Channel estimation from the decided symbols, which hold far more energy than the pilot."""

import numpy as np

from transceiver.arrays import Complexes, phasors
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Channel
from transceiver.estimate.doppler import fit_tones


def refit(observation: Observation, correlations: Complexes, doubt: float) -> tuple[Channel, float]:
    """A better channel, and its expected squared error.

    `correlations` are those of the observation's residual with the symbols' expectations, as (n, taps),
    and `doubt` is the symbols' variance. Expectations lean towards the noise, which lifts each
    correlation by `doubt` times its tap.
    """
    old = observation.channel
    middles = np.arange(len(old.gains))[:, None] + (observation.rows - 1) / 2
    taps = (old.gains * phasors(middles * old.dopplers)) @ old.period_turns
    fit = fit_tones(taps + (correlations.T - doubt * taps) / (1 - doubt), old.centre * old.m)
    dopplers = fit.frequencies / old.m
    return Channel(fit.gains * phasors(-middles * dopplers), dopplers, old.m, old.n), fit.error
