"""Phase noise between the pilots, followed from the decisions.

With ŷ the signal as the receiver believes it and r = y − ŷ, a run of symbols gives c = Σ r ŷ* and
e = Σ |ŷ|². Then Im c / e measures the phase with the variance σ² / 2e, and Re c holds the same noise
without the phase. A free-running oscillator's phase is a random walk, so the best estimate is a smoother's
(Rauch, Tung and Striebel 1965). The walk's step is measured from what Im c has beyond Re c.
"""

import numpy as np

from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, Floats, cload, conj, norm, total, unzip
from hw.radio import Samples
from transceiver.arrays import Complexes, Reals

RUN = LANES
EVIDENCE = 1.15
"""Im c must hold this many times the power of Re c."""


@kernel
def run_sums(received: Samples, residual: Samples) -> tuple[Samples, Floats, float]:
    """c and e for each `RUN` samples of each row, and the power of Im c over that of Re c."""
    rows, count = len(received), received.shape[1] // RUN
    heard, left = received.view(np.float32), residual.view(np.float32)
    sums, energies = np.empty((rows, count), np.complex64), np.empty((rows, count), np.float32)
    along, across = 1e-30, 0.0
    for k in range(rows):
        for i in range(count):
            error = unzip(cload(left, (k, 2 * RUN * i)))
            believed = unzip(cload(heard, (k, 2 * RUN * i))) - error
            product = error * conj(believed)
            real, imag = total(product.real), total(product.imag)
            sums[k, i], energies[k, i] = complex(real, imag), total(norm(believed))
            along, across = along + real * real, across + imag * imag
    return sums, energies, across / along


@kernel
def smooth_walk(times: Reals, values: Reals, variances: Reals, step: float) -> Reals:
    """A random walk whose variance grows by `step` in unit time, from measurements at rising times."""
    means, spreads = np.empty(len(times)), np.empty(len(times))
    mean, spread = 0.0, 1.0
    for i in range(len(times)):
        spread += step * (times[i] - times[max(i - 1, 0)])
        gain = spread / (spread + variances[i])
        mean, spread = mean + gain * (values[i] - mean), spread * (1 - gain)
        means[i], spreads[i] = mean, spread
    for i in range(len(times) - 2, -1, -1):
        means[i] += (means[i + 1] - means[i]) * spreads[i] / (spreads[i] + step * (times[i + 1] - times[i]))
    return means


def wanders(received: Complexes, residual: Complexes) -> bool:
    """Whether the phase noise shows in a residual. Both are (periods, samples)."""
    _, energies, ratio = run_sums(received, residual)
    return ratio > EVIDENCE + 8 / max(energies.size, 1) ** 0.5


def phase_of(received: Samples, residual: Samples) -> Floats:
    """The phase of every sample of a stream, in radians."""
    sums, energies = (part[0] for part in run_sums(received[None], residual[None])[:2])
    energies = np.maximum(energies, 1e-6 * energies.mean() + 1e-30).astype(float)
    times, phases = (np.arange(len(sums)) + 0.5) * RUN - 0.5, np.angle(energies + sums)
    noise = float(np.mean(np.diff(sums.real / energies**0.5) ** 2)) / 2
    weights = 1 / (1 / energies[1:] + 1 / energies[:-1])
    # Two means of a walk, each over a run, differ by two thirds of the variance that a run adds.
    step = (
        max(float(np.mean(weights * np.diff(phases) ** 2)) - noise, 0.1 * noise) / weights.mean() * 1.5 / RUN
    )
    smooth = smooth_walk(times, phases, noise / energies + 1e-12, step)
    return np.interp(np.arange(len(received)), times, smooth).astype(np.float32)
