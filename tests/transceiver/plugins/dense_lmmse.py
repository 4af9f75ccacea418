"""Two LMMSE detectors by brute force, from the documented `Observation` alone."""

import numpy as np

from transceiver import SoftSymbols


def by_matrix(observation, qam):
    h, y = observation.matrix().toarray(), observation.grid.ravel()
    inverse = np.linalg.inv(h.conj().T @ h + observation.noise * np.eye(h.shape[1]))
    gain = 1 - observation.noise * inverse.diagonal().real
    values, variance = inverse @ (h.conj().T @ y) / gain, 1 / gain - 1
    return SoftSymbols(values.reshape(observation.rows, -1), variance.reshape(observation.rows, -1))


def by_taps(observation, qam):
    taps, rows = observation.taps(), np.arange(observation.rows)
    h = np.zeros((*observation.received.shape, len(rows)), complex)
    for lag in range(taps.shape[2]):
        h[:, rows + lag, rows] = taps[:, rows + lag, lag]
    matched = h.conj().transpose(0, 2, 1)
    equalizer = np.linalg.solve(matched @ h + observation.noise * np.eye(len(rows)), matched)
    gain = np.einsum("kij,kji->i", equalizer, h).real[:, None] / len(h)
    s = np.einsum("kij,kj->ik", equalizer, observation.received)
    return SoftSymbols(np.fft.fft(s, axis=1, norm="ortho") / gain, 1 / gain - 1)
