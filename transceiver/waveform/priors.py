"""Soft symbols with what a decoder has learned of their bits (Li and Ritcey 1997).

On one axis, a level s with the bits b_j has the log-probability −(z − s)² / γ − Σ_j b_j A_j, where z and
γ are the detector's value and variance and A_j the decoder's a-priori ratios. Ratios are laid out as
`SoftSymbols.bit_planes` gives them.
"""

import numpy as np

from hw.kernels.jit import inline, kernel
from hw.kernels.lanes import LANES, Floats, Vector, exp2, larger, load, splat, store
from transceiver.arrays import Complexes, Reals
from transceiver.waveform.qam import LOG2_E, SoftSymbols, levels


@inline
def _scores(axes: Floats, priors: Floats, at: int, amplitudes: Floats, scores: Floats) -> Vector:
    """Each level's log-probability, for 16 axes. Returns the greatest."""
    value, precision, best = load(axes, (0, at)), 1 / load(axes, (1, at)), splat(-np.inf)
    for label, level in enumerate(amplitudes):
        score = (value * 2 - level) * level * precision
        for b in range(len(priors)):
            if label >> (len(priors) - 1 - b) & 1:
                score -= load(priors, (b, at))
        store(scores, label, score)
        best = larger(best, score)
    return best


@kernel
def _moments(axes: Floats, priors: Floats, amplitudes: Floats) -> None:
    scores = np.empty((len(amplitudes), LANES), np.float32)
    for at in range(0, axes.shape[1], LANES):
        best, weight, first, second = (
            _scores(axes, priors, at, amplitudes, scores),
            splat(0),
            splat(0),
            splat(0),
        )
        for label, level in enumerate(amplitudes):
            odds = exp2(larger((load(scores, label) - best) * LOG2_E, -60))
            weight, first, second = weight + odds, first + odds * level, second + odds * (level * level)
        mean = first / weight
        store(axes, (0, at), mean)
        store(axes, (1, at), larger(second / weight - mean * mean, 0))


@kernel
def _extrinsic(axes: Floats, priors: Floats, amplitudes: Floats) -> Floats:
    scores, ratios = np.empty((len(amplitudes), LANES), np.float32), np.empty_like(priors)
    for at in range(0, axes.shape[1], LANES):
        _scores(axes, priors, at, amplitudes, scores)
        for b in range(len(priors)):
            zero, one = splat(-np.inf), splat(-np.inf)
            for label in range(len(amplitudes)):
                if label >> (len(priors) - 1 - b) & 1:
                    one = larger(one, load(scores, label))
                else:
                    zero = larger(zero, load(scores, label))
            store(ratios, (b, at), zero - one - load(priors, (b, at)))
    return ratios


def _axes(symbols: SoftSymbols, priors: Floats) -> Floats:
    axes, count = np.ones((2, priors.shape[1]), np.float32), 2 * symbols.values.size
    axes[0, :count].view(np.complex64)[:] = symbols.values
    axes[1, :count:2] = axes[1, 1:count:2] = symbols.variance
    return axes


def posterior_given(symbols: SoftSymbols, qam: int, priors: Floats) -> tuple[Complexes, Reals]:
    """The mean and variance of each of a row of symbols."""
    axes, count = _axes(symbols, priors), 2 * symbols.values.size
    _moments(axes, priors, levels(qam))
    return axes[0, :count].view(np.complex64), axes[1, :count:2] + axes[1, 1:count:2]


def planes_given(symbols: SoftSymbols, qam: int, priors: Floats) -> Floats:
    """Each bit's max-log ratio, given the priors of the other bits of its axis and not its own."""
    return _extrinsic(_axes(symbols, priors), priors, levels(qam))
