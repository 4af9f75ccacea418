"""The square-root Nyquist pulse a(t), with time in symbols."""

import numpy as np

from transceiver.arrays import Reals


def root_raised_cosine(t: Reals, rolloff: float) -> Reals:
    """The pulse of unit energy, written with sincs so that it has no singular points."""
    edges = np.sinc(rolloff * t + 0.25) * np.cos(np.pi * (t + 0.25))
    edges += np.sinc(rolloff * t - 0.25) * np.cos(np.pi * (t - 0.25))
    return (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * edges


def raised_cosine(t: Reals, rolloff: float) -> Reals:
    """The pulse after its matched filter."""
    return np.sinc(t) * np.pi / 4 * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5))


def pulse_taps(rolloff: float, q: int, samples_per_symbol: int) -> Reals:
    """The pulse from -q to q symbols, scaled so that its samples have unit energy."""
    reach = q * samples_per_symbol
    taps = root_raised_cosine(np.arange(-reach, reach + 1) / samples_per_symbol, rolloff)
    return taps / np.linalg.norm(taps)
