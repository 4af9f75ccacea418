"""Where to sample a frame, so that all its echoes fall on the taps that the pilot can measure.

For echoes with the delays τ, in symbols, and the powers w, the sampling phase is

    φ = arg(Σ w exp(j 2π τ)) / 2π

This is the square-law timing estimate of Oerder and Meyr (1988), taken on the power-delay profile. The window
of L taps then begins at the t = φ + a whole number that makes Σ w · cost(τ − t) least. The cost is 1 outside
the window, and falls exponentially inwards from both its edges.
"""

import numpy as np

from hw.kernels.jit import brief
from transceiver.arrays import Reals
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.sync.preamble import Sighting


@brief
def earliest_tap(delays: Reals, weights: Reals, taps: int) -> float:
    """The delay, in symbols, at which a window of so many taps should begin."""
    # One sample a symbol collects the most energy at this phase.
    turn = 0j
    for i in range(len(delays)):
        turn += weights[i] * np.exp(2j * np.pi * delays[i])
    phase = np.arctan2(turn.imag, turn.real) / (2 * np.pi)
    # An echo outside costs all its power. One inside costs less for each tap that it is from the edge,
    # which leaves room for echoes too weak to have been seen; those are likelier late than early.
    early, late = np.empty(len(delays)), np.empty(len(delays))
    for i in range(len(delays)):
        tap = delays[i] - (phase - taps - 2)
        early[i], late[i] = 4.0 ** -(tap + 1), 4.0 ** (0.7 * (tap - taps))
    best, least = 0.0, np.inf
    for step in range(-taps - 2, 3):
        cost = 0.0
        for i in range(len(delays)):
            cost += weights[i] * min(max(early[i], late[i]), 1.0)
            early[i], late[i] = early[i] * 4.0, late[i] * 4.0**-0.7
        if cost < least:
            best, least = phase + step, cost
    return best


def place_window(format: FrameFormat, opening: Sighting, closing: Sighting | None, length: float) -> float:
    """The time of the frame's first symbol on the earliest tap, from the preambles on both its sides."""
    delays, weights = opening.echo_delays, opening.echo_shares
    if closing:
        delays = np.concatenate([delays, closing.echo_delays + (closing.time - length - opening.time)])
        weights = np.concatenate([weights, closing.echo_shares * (closing.energy / opening.energy)])
    return opening.time + earliest_tap(delays / SAMPLES_PER_SYMBOL, weights, format.taps) * SAMPLES_PER_SYMBOL
