"""The message passing of `mp.py`, for an H whose delay rows do not all have the same entries.

The equations and names are those of `mp.py`, and the grid is (M, N). It is slower, and serves to give OTFS
its exact H. Sixteen Doppler bins of a row are updated at a time.

The even rows go first and then the odd. In plain order a wrong decision runs down the rows when two
strong paths share a Doppler, which would put OTFS behind ODDM through no fault of the waveform.
"""

from typing import NamedTuple

import numpy as np

from hw.errors import InputError
from hw.kernels.jit import inline, kernel
from hw.kernels.lanes import (
    LANES,
    Floats,
    Vector,
    aligned_empty,
    cload,
    conj,
    larger,
    load,
    norm,
    pair,
    splat,
    store,
    total,
)
from transceiver.arrays import Complexes, Integers, phasors
from transceiver.detect.mp import CERTAIN, DAMPING, MOST_SWEEPS, SETTLED
from transceiver.waveform.otfs_relation import Couplings
from transceiver.waveform.qam import SoftSymbols, axis_moments, levels


class _Graph(NamedTuple):
    n: int
    starts: Integers
    """Each row's first entry."""
    targets: Integers
    dopplers: Integers
    gains: Complexes
    wrapped: Complexes
    turns: Floats
    nodes: Floats
    """(m, 3, 3n + 16): each observation's residual and variance, three times over so that reads can wrap."""


@inline
def _edge(graph: _Graph, entry: int, k: int) -> tuple[Vector, Vector, Vector]:
    """H's entries for the bins from k on, and the residual and variance of the observations they reach."""
    turns, nodes = pair(load(graph.turns, (0, k)), load(graph.turns, (1, k))), graph.nodes
    row, column = graph.targets[entry], graph.n + (k + graph.dopplers[entry]) % graph.n
    residual = pair(load(nodes, (row, 0, column)), load(nodes, (row, 1, column)))
    return turns * graph.wrapped[entry] + pair(graph.gains[entry]), residual, load(nodes, (row, 2, column))


@inline
def _set(graph: _Graph, entry: int, k: int, residual: Vector, variance: Vector) -> None:
    row, first = graph.targets[entry], (k + graph.dopplers[entry]) % graph.n
    for column in range(first, 3 * graph.n, graph.n):
        store(graph.nodes, (row, 0, column), residual.real)
        store(graph.nodes, (row, 1, column), residual.imag)
        store(graph.nodes, (row, 2, column), variance)


@kernel
def _start(graph: _Graph) -> None:
    for entry in range(len(graph.targets)):
        for k in range(0, graph.n, LANES):
            gain, residual, variance = _edge(graph, entry, k)
            _set(graph, entry, k, residual, variance + norm(gain))


@kernel
def _sweep(
    graph: _Graph, noise: float, amplitudes: Floats, messages: Floats, heard: Floats, out: Floats
) -> float:
    """Update every message once, and sum the posterior variances. out = each estimate and its variance."""
    variance_sum, m = 0.0, len(graph.starts) - 1
    for row in np.concatenate((np.arange(0, m, 2), np.arange(1, m, 2))):
        first, stop = graph.starts[row], graph.starts[row + 1]
        for k in range(0, graph.n, LANES):
            own = messages[k // LANES]
            pull, precision = pair(0, 0), splat(1e-12)
            for entry in range(first, stop):
                gain, residual, variance = _edge(graph, entry, k)
                strength = norm(gain)
                weight = 1 / larger(variance - strength * load(own, (entry, 2)), noise)
                its_pull = (conj(gain) * residual + cload(own, entry) * strength) * weight
                store(heard, entry - first, its_pull)
                store(heard, (entry - first, 2), strength * weight)
                pull += its_pull
                precision += strength * weight
            store(out, (0, row, k), pull.real / precision)
            store(out, (1, row, k), pull.imag / precision)
            store(out, (2, row, k), 1 / precision)
            variance_sum += total(axis_moments(pull.real, precision, amplitudes)[1])
            variance_sum += total(axis_moments(pull.imag, precision, amplitudes)[1])
            for entry in range(first, stop):
                others_pull = pull - cload(heard, entry - first)
                others_precision = precision - load(heard, (entry - first, 2))
                real, real_variance = axis_moments(others_pull.real, others_precision, amplitudes)
                imag, imag_variance = axis_moments(others_pull.imag, others_precision, amplitudes)
                mean, old_variance = cload(own, entry), load(own, (entry, 2))
                move = pair(real, imag) - mean
                widening = (
                    real_variance + imag_variance - old_variance + norm(move) * (1 - DAMPING)
                ) * DAMPING
                store(own, entry, mean + move * DAMPING)
                store(own, (entry, 2), old_variance + widening)
                gain, residual, variance = _edge(graph, entry, k)
                _set(graph, entry, k, residual - gain * move * DAMPING, variance + norm(gain) * widening)
    return variance_sum


def sparse_message_passing(grid: Complexes, couplings: Couplings, noise: float, qam: int) -> SoftSymbols:
    """Detect X from the received grid Y = H X + Z."""
    m, n = grid.shape
    if n % LANES:
        raise InputError(f"this detector takes Doppler bins {LANES} at a time; make N a multiple of that")
    nodes = np.zeros((m, 3, 3 * n + LANES), np.float32)
    nodes[:, 0, : 3 * n], nodes[:, 1, : 3 * n] = np.tile(grid.real, 3), np.tile(grid.imag, 3)
    nodes[:, 2] = noise
    turns, starts = phasors(-np.arange(n) / n), np.searchsorted(couplings.sources, np.arange(m + 1))
    graph = _Graph(
        n,
        starts,
        couplings.targets,
        couplings.dopplers,
        couplings.gains.astype(np.complex64),
        couplings.wrapped.astype(np.complex64),
        np.array([turns.real, turns.imag], np.float32),
        nodes,
    )
    messages = aligned_empty(n // LANES, len(couplings.targets), 3, LANES)
    messages[:, :, :2], messages[:, :, 2] = 0, 1
    heard, out = aligned_empty(int(np.diff(starts).max()), 3, LANES), np.empty((3, m, n), np.float32)
    _start(graph)
    last_variance = np.inf
    for _ in range(MOST_SWEEPS):
        posterior_variance = _sweep(graph, noise, levels(qam), messages, heard, out) / (m * n)
        if not CERTAIN < posterior_variance < SETTLED * last_variance:
            break
        last_variance = posterior_variance
    return SoftSymbols(out[0] + 1j * out[1], out[2])
