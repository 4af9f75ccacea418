"""The H of OTFS with the rectangular pulse and its matched filter, as an oversampled waveform has it.

A delayed path brings the step between two rectangles into the receiver's window. The step is not within
the subcarriers' band, so the rows beside it lose energy and mix, which the H of the grid leaves out.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from transceiver.arrays import Complexes, Integers, phasors
from transceiver.waveform.multicarrier import analyze, synthesize
from transceiver.waveform.relation import GridPaths

SMALLEST = 0.01
"""Entries under this share of their path's gain are left out: about −36 dB of H at 512 × 64."""


@dataclass(frozen=True)
class Couplings:
    """Y[target, k + doppler] += (gain + wrapped · exp(−j 2π k / n)) · X[source, k], in order of source."""

    sources: Integers
    targets: Integers
    dopplers: Integers
    gains: Complexes
    wrapped: Complexes
    """What arrives in the next period."""


@lru_cache(maxsize=512)
def _one_path(delay: int, doppler: int, m: int, n: int, oversampling: int) -> tuple[Integers, Complexes]:
    """The entries of a path of gain 1: their places in (source, Doppler, target), and their two parts."""
    size = m * oversampling
    pulses = np.roll(
        synthesize(analyze(np.eye(m, dtype=np.complex64), m), size), delay * oversampling, axis=1
    )
    times = np.arange(size) / oversampling - delay
    turns = phasors(doppler * times / (m * n)) * np.array([times >= 0, times < 0])
    parts = synthesize(analyze(pulses * turns[:, None].astype(np.complex64), m), m)
    sources, targets = np.nonzero(np.abs(parts).sum(axis=0) > SMALLEST)
    return (sources * n + doppler % n) * m + targets, parts[:, sources, targets]


def otfs_couplings(paths: GridPaths, m: int, n: int, samples_per_symbol: int) -> Couplings:
    """No delay may exceed the cyclic prefix."""
    entries = [
        _one_path(int(delay), int(doppler), m, n, samples_per_symbol)
        for delay, doppler in zip(paths.delays, paths.dopplers, strict=True)
    ]
    places, owners = np.unique(np.concatenate([places for places, _ in entries]), return_inverse=True)
    parts = np.hstack([gain * parts for gain, (_, parts) in zip(paths.gains, entries, strict=True)])
    gains, wrapped = (np.bincount(owners, part.real) + 1j * np.bincount(owners, part.imag) for part in parts)
    return Couplings(places // (m * n), places % m, places // m % n, gains, wrapped)
