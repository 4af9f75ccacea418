"""The pilot: a known block at the end of every period T, in the grid's middle Doppler bin.

Both kinds make the last `taps` received symbols of a period a circular convolution of the channel
with a sequence of flat spectrum. The middle bin keeps their lines away from DC and carrier leakage.
"""

import numpy as np

from transceiver.arrays import Complexes, phasors
from transceiver.frame.format import FrameFormat


def pilot_block(format: FrameFormat) -> Complexes:
    """The symbols sent in the pilot's rows, at unit mean power."""
    index = np.arange(1 - format.taps, format.taps)
    if format.pilot == "impulse":
        return np.where(index == 0, format.pilot_gain * format.pilot_rows**0.5, 0j)
    # A Zadoff-Chu sequence and its cyclic prefix.
    return format.pilot_gain * phasors(-(index**2) / (2 * format.taps))


def pilot_bin(format: FrameFormat) -> int:
    return format.n // 2


def pilot_phases(format: FrameFormat) -> Complexes:
    """The factor on the block before the grid, and on that of each of the n periods."""
    return phasors(np.arange(-1, format.n) * pilot_bin(format) / format.n)
