"""Where to sample a frame, so that all its echoes fall on the taps that the pilot can measure."""

import numpy as np

from transceiver.arrays import phasors
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.sync.preamble import Sighting


def place_window(format: FrameFormat, opening: Sighting, closing: Sighting | None, length: float) -> float:
    """The time of the frame's first symbol on the earliest tap, from the preambles on both its sides."""
    delays, weights = opening.echo_delays, opening.echo_shares
    if closing:
        delays = np.concatenate([delays, closing.echo_delays + (closing.time - length - opening.time)])
        weights = np.concatenate([weights, closing.echo_shares * closing.energy / opening.energy])
    delays = delays / SAMPLES_PER_SYMBOL

    # One sample a symbol collects the most energy at this phase.
    phase = np.angle(weights @ phasors(delays)) / (2 * np.pi)
    starts = phase + np.arange(-format.taps - 2, 3)
    taps = delays - starts[:, None]
    # An echo outside costs all its power. One inside costs 6 dB less for each tap it is from the edge,
    # which leaves room for echoes too weak to have been seen; those are likelier late than early.
    depth = np.minimum(taps + 1, 0.7 * (format.taps - taps))
    costs = np.exp2(-2 * np.maximum(depth, 0)) @ weights
    return opening.time + float(starts[np.argmin(costs)]) * SAMPLES_PER_SYMBOL
