"""A channel estimator as a plug-in: orthogonal matching pursuit over Doppler.

    oddm link --channel eva --speed 500 --estimator examples/own_estimator.py:pursuit --frames 20

Each of a frame's N + 1 pilot blocks gives a snapshot of the L taps. An estimator explains them by P tones:

    snapshots[l, i] ≈ Σ_p gains[l, p] exp(j 2π dopplers[p] i)

This one adds the strongest tone of what is left, fits all gains again by least squares, and stops when no
tone stands out of the noise.
"""

import numpy as np

OVERSAMPLING = 16
THRESHOLD = 12.0
"""How far a tone's power on one tap must be above the noise's. Noise gets there once in e¹² tries."""


def pursuit(snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The gains as (L, P); the Dopplers in cycles a period, from −0.5 to 0.5; and a snapshot's noise."""
    taps, times = snapshots.shape
    candidates = np.fft.fftfreq(OVERSAMPLING * times)
    dopplers, residual, noise = np.zeros(0), snapshots, 0.0
    while len(dopplers) < times // 2:
        powers = np.abs(np.fft.fft(residual, len(candidates))) ** 2 / times
        if len(dopplers) and powers.max() <= THRESHOLD * noise:
            break
        dopplers = np.append(dopplers, candidates[powers.max(axis=0).argmax()])
        tones = np.exp(2j * np.pi * np.outer(dopplers, np.arange(times)))
        gains = snapshots @ np.linalg.pinv(tones)
        residual = snapshots - gains @ tones
        noise = np.sum(np.abs(residual) ** 2) / (taps * (times - len(dopplers)))
    return gains, dopplers, noise
