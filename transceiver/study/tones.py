"""Gains that change within a frame, as the sums of a few tones that a receiver can be told.

    g_p(t) = Σ_k spectra[p, k] · exp(j 2π dopplers[k] t),    first ≤ t ≤ last

It is a Fourier series whose period is half as long again as that span. In the spare time, the gain that
follows `last` fades over into the one that precedes `first`, so smoothly that the series is short.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, special

from transceiver.arrays import Complexes, Reals, phasors

NEGLIGIBLE = 1e-8
"""The share of the energy in the tones that are left out."""
_SPARE_TONES = 24
"""How far the fading over widens the spectrum, to either side."""


def as_tones(
    gains: Callable[[Reals], Complexes], first: float, last: float, fastest: float
) -> tuple[Complexes, Reals]:
    """`spectra` and `dopplers`. `gains` gives (times, paths), and has no Doppler beyond ±`fastest`."""
    spare = (last - first) / 2
    period = last - first + spare
    count = fft.next_fast_len(2 * (math.ceil(fastest * period) + _SPARE_TONES))
    times = first + np.arange(count) * period / count
    values, late = gains(times), times > last
    share = special.ndtr(9 * ((times[late, None] - last) / spare - 0.5))
    values[late] += share * (gains(times[late] - period) - values[late])

    dopplers = fft.fftfreq(count, period / count)
    spectra = fft.fft(values, axis=0, norm="forward").T * phasors(-dopplers * first)
    energies = np.sum(np.abs(spectra) ** 2, axis=0)
    order = np.argsort(energies)
    kept = np.sort(order[np.cumsum(energies[order]) > NEGLIGIBLE * energies.sum()])
    return spectra[:, kept], dopplers[kept]
