"""The square-root Nyquist pulse a(t) and its filters, with time in symbols."""

from collections.abc import Callable

import numpy as np

from transceiver.arrays import Reals

Pulse = Callable[[Reals, float], Reals]
"""A function of the time and the roll-off."""


def root_raised_cosine(t: Reals, rolloff: float) -> Reals:
    """The pulse of unit energy, written with sincs so that it has no singular points."""
    edges = np.sinc(rolloff * t + 0.25) * np.cos(np.pi * (t + 0.25))
    edges += np.sinc(rolloff * t - 0.25) * np.cos(np.pi * (t - 0.25))
    return (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * edges


def raised_cosine(t: Reals, rolloff: float) -> Reals:
    """The pulse after its matched filter."""
    return np.sinc(t) * np.pi / 4 * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5))


def edge_filter(t: Reals, rolloff: float) -> Reals:
    """The filter for what sampling a(t) once a symbol loses, where the band's two edges fold together.

    It weights each edge as a(t) weights the other, and with opposite signs, so that the two filters'
    noises are independent.
    """
    return 2 * rolloff * root_raised_cosine(rolloff * t, 1.0) * np.sin(np.pi * (1 + rolloff) * t)


def edge_band(rolloff: float) -> float:
    """The noise that `edge_filter` passes, over that which a(t) does."""
    return 2 * rolloff


def edge_pulse(t: Reals, rolloff: float) -> Reals:
    """The pulse after `edge_filter`. It vanishes at whole t, so only fractional delays show in it."""
    return -np.sin(np.pi * t) * rolloff / 2 * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5))


def pulse_taps(rolloff: float, q: int, samples_per_symbol: int) -> Reals:
    """The pulse from -q to q symbols, scaled so that its samples have unit energy."""
    reach = q * samples_per_symbol
    taps = root_raised_cosine(np.arange(-reach, reach + 1) / samples_per_symbol, rolloff)
    return taps / np.linalg.norm(taps)
