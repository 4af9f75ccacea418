"""The synchronization sequence that opens every frame.

It repeats, so it can be found at any carrier offset. Its period has a flat spectrum, so it shows the
channel without sidelobes, and random phases, so it does not confuse delay with frequency.
"""

import numpy as np
from scipy import fft

from transceiver.arrays import Complexes
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.testbits import pseudo_random_bits
from transceiver.waveform.pulse import pulse_taps
from transceiver.waveform.qam import map_bits


def sync_spectrum(format: FrameFormat) -> Complexes:
    """The DFT of one period."""
    return map_bits(pseudo_random_bits("oddm preamble", 2 * format.sync_period), 4)


def sync_sequence(format: FrameFormat) -> Complexes:
    period = fft.ifft(sync_spectrum(format), norm="ortho")
    return period[(np.arange(format.sync_symbols) - format.sync_period // 3) % format.sync_period]


def sync_samples(format: FrameFormat) -> Complexes:
    """The sequence shaped by a(t); its first symbol peaks q symbols in."""
    impulses = np.zeros(format.sync_symbols * SAMPLES_PER_SYMBOL, np.complex128)
    impulses[::SAMPLES_PER_SYMBOL] = sync_sequence(format)
    return np.convolve(impulses, pulse_taps(format.rolloff, format.q, SAMPLES_PER_SYMBOL))
