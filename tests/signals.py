"""Plain NumPy statements of signals and channels, which the tests hold the product against."""

import numpy as np

from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.modem.modulator import Modulator


def noise(rng, *shape):
    """Circular Gaussian, of unit power."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def error_db(measured, expected):
    return 10 * np.log10(np.sum(np.abs(measured - expected) ** 2) / np.sum(np.abs(expected) ** 2) + 1e-30)


def textbook_pulse(t, rolloff):
    """The root-raised cosine as textbooks give it, nudged off its singular points."""
    t = np.asarray(t, float) + 1e-7
    top = np.sin(np.pi * t * (1 - rolloff)) + 4 * rolloff * t * np.cos(np.pi * t * (1 + rolloff))
    return top / (np.pi * t * (1 - (4 * rolloff * t) ** 2))


def moving_filter(channel, symbols, first):
    """y[t] = Σ_l h[l, t] x[t − l], for symbols that begin at time `first`."""
    times = first + np.arange(len(symbols))
    taps = channel.gains @ np.exp(2j * np.pi * np.outer(channel.dopplers, times))
    return sum(tap * np.concatenate([np.zeros(lag), symbols])[: len(symbols)] for lag, tap in enumerate(taps))


def stream(format, frames, qam=4):
    """Test frames back to back, at unit power."""
    modulator = Modulator(format)
    parts = [modulator.frame(Header(i, qam), known_bits(i, format.content_bits(qam))) for i in range(frames)]
    return np.concatenate([*parts, modulator.flush()]) / format.rms


def hiss(rng, *shape):
    return noise(rng, *shape).astype(np.complex64)


def tone(frequency, count):
    return np.exp(2j * np.pi * frequency * np.arange(count)).astype(np.complex64)
