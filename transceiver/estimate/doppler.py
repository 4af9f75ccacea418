"""Fitting the taps' snapshots with as few Doppler tones as stand out of the noise.

    snapshots[l, i] = Σ_p gains[l, p] exp(j 2π f_p i) + noise of variance σ²

for L taps and I snapshots, with f in cycles a snapshot. All taps share the tones, as the taps of one path do.
The fit is orthogonal least squares (Chen, Billings and Luo 1989), a greedy pursuit. With r_l the residual of
tap l, and e(f) the unit vector along what the chosen tones do not span of the tone f, a step is:

1. The periodograms S_l(f) = |e(f)ᴴ r_l|², by a zero-padded FFT. Their capped mean gives σ².
2. The next tone is the peak of Σ_l max(S_l(f) / σ² − KNEE, 0). If noise could explain it, the fit ends.
3. Gram-Schmidt adds e(f) to the basis, and each residual loses its coefficient c = e(f)ᴴ r_l.

At the end each c shrinks by max(1 − SHRINK · σ² / |c|², 0), the non-negative garrote (Breiman 1995), which
clears the taps that a tone does not reach. The fit is told neither the noise level nor the speed.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from hw.kernels.jit import inline, part
from hw.kernels.lanes import LANES, Floats, cload, larger, load, norm, pair, smaller, splat, store, total
from transceiver.arrays import Complexes, Reals, abs2
from transceiver.fourier import Plan, dft, fast_size, plan
from transceiver.tiles import new_tiles, pack, transform, twiddles, unpack

KNEE = 2.0
"""Power above this many times the noise's counts as evidence of a tone."""
EVIDENCE = 14.0
"""How much more of it a tone needs than noise gives on average."""
SHRINK = 2.0
"""A tap's share of a tone is taken for noise below this many times the noise's power."""
MOST_TONES = 200
STRONG = 0.03
"""A tone with this share of the strongest one's energy helps to tell which aliases are the true ones."""


@dataclass(frozen=True)
class ToneFit:
    """snapshots[l, i] ≈ Σ_p gains[l, p] exp(j 2π frequencies[p] i)"""

    gains: Complexes
    frequencies: Reals
    noise: float
    """The variance of the noise on one snapshot of one tap."""
    error: float
    """The expected squared error of the fit, summed over the taps."""


class Search(NamedTuple):
    """The DFT that looks for tones: of sixteen taps side by side, and of one sequence."""

    roots: Complexes
    plan: Plan


@cache
def plan_search(times: int) -> Search:
    """At least 3.5 bins for each snapshot."""
    size = fast_size(7 * times // 2)
    return Search(twiddles(size), plan(size))


@part
def _spectra(tiles: Floats, roots: Complexes) -> Floats:
    spectra, work = new_tiles(len(tiles), len(roots)), new_tiles(2, len(roots) + 1)
    for group in range(len(tiles)):
        for i in range(len(roots)):
            store(work, (0, i), cload(tiles, (group, i)) if i < tiles.shape[1] else pair(0, 0))
        spectrum = transform(work[0], work[1], roots)
        for k in range(len(roots)):
            store(spectra, (group, k), cload(spectrum, k))
    return spectra


@inline
def _noise_level(powers: Floats, free: Reals, taps: int, level: float) -> float:
    """The mean of the noise among the powers, from a guess: they are capped, so tones count little."""
    for _ in range(4):
        capped, count = splat(0), 0
        for k in range(0, len(free), 2):
            if 0.5 < free[k] <= 1:
                count += taps
                for group in range(len(powers)):
                    capped += smaller(load(powers, (group, k)), KNEE * level)
        if count:
            level = max(total(capped) / count / (1 - np.exp(-KNEE)), 1e-9)
    return level


@part
def _best_tone(powers: Floats, free: Reals, level: float) -> tuple[float, float]:
    """The frequency with the most evidence, found between the bins by a parabola, and its evidence."""
    size = len(free)
    scores, best = np.empty(size), 0
    for k in range(size):
        excess = splat(0)
        for group in range(len(powers)):
            excess += larger(load(powers, (group, k)) * (1 / level) - KNEE, 0)
        scores[k] = total(excess)
        if scores[k] > scores[best]:
            best = k
    before, after = np.sqrt(scores[best - 1]), np.sqrt(scores[(best + 1) % size])
    curvature = 2 * np.sqrt(scores[best]) - before - after
    return (best + (after - before) / (2 * curvature + 1e-12)) / size, scores[best]


@inline
def _orthogonalize(frequency: float, count: int, usable: Reals, basis: Complexes, mixes: Complexes) -> bool:
    """Add the tone to the orthonormal basis; mixes[j] writes basis[j] as a sum of the tones."""
    length = basis.shape[1]
    new, mix = basis[count], mixes[count]
    step, phasor = np.exp(2j * np.pi * frequency), 1 + 0j
    for i in range(length):
        new[i] = phasor * usable[i]
        phasor *= step
    for p in range(len(mix)):
        mix[p] = p == count
    for j in range(count):
        overlap = 0j
        for i in range(length):
            overlap += basis[j, i].conjugate() * new[i]
        for i in range(length):
            new[i] -= overlap * basis[j, i]
        for p in range(j + 1):
            mix[p] -= overlap * mixes[j, p]
    energy = 0.0
    for i in range(length):
        energy += abs2(new[i])
    if energy < 1e-3 * length:
        return False
    for i in range(length):
        new[i] *= energy**-0.5
    for p in range(count + 1):
        mix[p] *= energy**-0.5
    return True


@part
def _pursue(
    residual: Floats, taps: int, usable: Reals, search: Search, weights: Floats
) -> tuple[Reals, Complexes]:
    """Move tones from `residual` to `weights`, their coefficients on an orthonormal basis."""
    groups, length, size, most = len(residual), residual.shape[1], len(search.roots), weights.shape[1]
    frequencies, free, padded = np.zeros(most), np.ones(size), np.zeros(size, np.complex64)
    basis, mixes = np.empty((most, length), np.complex128), np.empty((most, most), np.complex128)
    spectra, powers = _spectra(residual, search.roots), np.empty((groups, size, LANES), np.float32)
    level, count, seen = 1.0, 0, usable.sum()
    while count < most:
        for k in range(size):
            # `free` is the part of a tone at this bin that the basis does not yet hold.
            scale = 1 / (seen * max(free[k], 0.03))
            for group in range(groups):
                store(powers, (group, k), norm(cload(spectra, (group, k))) * scale)
        level = _noise_level(powers, free, taps, level)
        frequency, evidence = _best_tone(powers, free, level)
        if count and evidence < EVIDENCE + taps * np.exp(-KNEE):
            break
        if not _orthogonalize(frequency, count, usable, basis, mixes):
            nearest = round(frequency * size) % size
            if np.isinf(free[nearest]):
                break
            free[nearest] = np.inf  # The basis all but holds this tone: never offer it again.
            continue
        frequencies[count] = frequency
        for i in range(length):
            padded[i] = basis[count, i]
        spectrum = dft(padded, search.plan, 1.0)
        for k in range(size):
            free[k] -= abs2(spectrum[k]) / seen
        for group in range(groups):
            weight = pair(0, 0)
            for i in range(length):
                weight += cload(residual, (group, i)) * basis[count, i].conjugate()
            for i in range(length):
                store(residual, (group, i), cload(residual, (group, i)) - weight * basis[count, i])
            for k in range(size):
                store(spectra, (group, k), cload(spectra, (group, k)) - weight * spectrum[k])
            store(weights, (group, count), weight)
        count += 1
    return frequencies[:count], mixes[:count, :count]


@inline
def _mean_above(cut: float, frequencies: Reals, strengths: Reals) -> float:
    """The mean of the tones, each taken within a cycle above the cut."""
    moment, whole = 0.0, 1e-30
    for p, strength in enumerate(strengths):
        moment, whole = moment + (cut + (frequencies[p] - cut) % 1) * strength, whole + strength
    return moment / whole


@inline
def _choose_aliases(frequencies: Reals, strengths: Reals, centre: float) -> None:
    """Snapshots cannot tell a tone from its aliases, so cut their circle in a wide gap between strong tones.

    Their mean is expected near the centre. That settles whole cycles, and the cut too if no gap spans half.
    """
    least, best, cut = 0.0, -np.inf, 0.5
    for strength in strengths:
        least = max(least, STRONG * strength)
    for p, frequency in enumerate(frequencies):
        gap = 1.0
        for q, other in enumerate(frequencies):
            if q != p and strengths[q] >= least:
                gap = min(gap, (other - frequency) % 1)
        mean = _mean_above(frequency + gap / 2, frequencies, strengths) - centre
        score = gap if gap > 0.5 else gap - abs(mean - np.rint(mean))
        if score > best and strengths[p] >= least:
            best, cut = score, frequency + gap / 2
    cut -= np.rint(_mean_above(cut, frequencies, strengths) - centre)
    for p in range(len(frequencies)):
        frequencies[p] = cut + (frequencies[p] - cut) % 1


@part
def fit(
    snapshots: Complexes, usable: Reals, search: Search, centre: float
) -> tuple[Complexes, Reals, float, float]:
    """`fit_tones` for kernels: the fields of a `ToneFit`, from complex64 snapshots."""
    taps, length = snapshots.shape
    energy, seen = 1e-30, int(usable.sum())
    for tap in range(taps):
        for i in range(length):
            energy += abs2(complex(snapshots[tap, i])) * usable[i]
    scale, groups = np.sqrt(energy / (taps * seen)), -(-taps // LANES)
    residual, weights = new_tiles(groups, length), new_tiles(groups, min(3 * seen // 4, MOST_TONES))
    pack(snapshots, residual)
    for group in range(groups):
        for i in range(length):
            store(residual, (group, i), cload(residual, (group, i)) * (usable[i] / scale))
    frequencies, mixes = _pursue(residual, taps, usable, search, weights)

    tones, left = len(frequencies), splat(0)
    for group in range(groups):
        for i in range(length):
            left += norm(cload(residual, (group, i)))
    noise = max(total(left) / (taps * (seen - tones)), 1e-9)
    coefficients, gains, freedom = unpack(weights, taps, tones), np.zeros((taps, tones), np.complex128), 0.0
    strengths = np.zeros(tones)
    for tap in range(taps):
        for j in range(tones):
            kept = max(1 - SHRINK * noise / (abs2(coefficients[tap, j]) + 1e-30), 0.0)
            freedom += kept
            strengths[j] += kept * abs2(coefficients[tap, j])
            for p in range(j + 1):
                gains[tap, p] += coefficients[tap, j] * (kept * scale) * mixes[j, p]
    _choose_aliases(frequencies, strengths, centre)
    return gains, frequencies, noise * scale**2, 1.5 * freedom * noise * scale**2 / seen


def fit_tones(snapshots: Complexes, centre: float = 0.0, usable: np.ndarray | None = None) -> ToneFit:
    """`snapshots` is (taps, times), at even steps. Frequencies are in cycles a step, around `centre`.

    Only the times that are `usable` count, if that is given.
    """
    times = snapshots.shape[1]
    weights = np.ones(times) if usable is None else usable.astype(float)
    return ToneFit(*fit(np.ascontiguousarray(snapshots, np.complex64), weights, plan_search(times), centre))
