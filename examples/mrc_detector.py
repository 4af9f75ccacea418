"""Thaj and Viterbo's maximal-ratio-combining detector, as a plug-in.

    oddm sweep --channel eva --speed 500 --detector ep,examples/mrc_detector.py:mrc

Algorithm 2 of "Low complexity iterative rake decision feedback equalizer for zero-padded OTFS systems",
IEEE Transactions on Vehicular Technology 69 (12), 2020. Row m of the grid is the samples s[:, m], one in
each period, and reaches the receiver once on every tap l. Row by row, the rake gathers those copies from
the residual r = received − channel · s, decides, and takes the decision out of r:

    c = s[:, m] + Σ_l h*[m + l, l] r[m + l] / Σ_l |h[m + l, l]|²,    s[:, m] ← IDFT(nearest(DFT(c)))
"""

import numpy as np

from transceiver import Observation, SoftSymbols


def mrc(observation: Observation, qam: int, iterations: int = 50) -> SoftSymbols:
    taps, rows, received = observation.taps(), observation.rows, observation.received
    lags = np.arange(taps.shape[2])
    rakes = taps[:, np.arange(rows)[:, None] + lags, lags]  # (N, rows, L): h[m + l, l]
    energies = np.sum(np.abs(rakes) ** 2, axis=2) + 1e-12
    weight = 1.0 if qam <= 16 else 0.25  # Of a decision against c. Dense constellations need damping.

    # The first guess is a one-tap equalizer's, which takes the channel to be still within each period.
    response = np.fft.fft(taps.mean(axis=1), received.shape[1])
    equalized = np.fft.fft(received) * response.conj() / (np.abs(response) ** 2 + observation.noise + 1e-12)
    grid = np.fft.fft(np.fft.ifft(equalized)[:, :rows].T, norm="ortho")
    sent = np.fft.ifft(nearest(grid, qam), norm="ortho").T
    residual = received.astype(complex)
    for lag in lags:
        residual[:, lag : lag + rows] -= rakes[:, :, lag] * sent

    left = np.inf
    for _ in range(iterations):
        for m in range(rows):
            copies = residual[:, m : m + len(lags)]
            combined = sent[:, m] + np.vecdot(rakes[:, m], copies) / energies[:, m]
            grid[m] = np.fft.fft(combined, norm="ortho")
            decided = weight * np.fft.ifft(nearest(grid[m], qam), norm="ortho") + (1 - weight) * combined
            copies -= rakes[:, m] * (decided - sent[:, m])[:, None]
            sent[:, m] = decided
        before, left = left, np.mean(np.abs(residual) ** 2)
        if left >= before:
            break
    return SoftSymbols(grid, max(left, observation.noise) * np.mean(1 / energies, axis=0)[:, None])


def nearest(values: np.ndarray, qam: int) -> np.ndarray:
    """The nearest points of square QAM of unit power."""
    step, half = (6 / (qam - 1)) ** 0.5, qam**0.5 / 2
    axes = np.ascontiguousarray(values, complex).view(float)
    return ((np.floor(axes / step).clip(-half, half - 1) + 0.5) * step).view(complex)
