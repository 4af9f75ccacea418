"""The paper's detector: message passing on the sparse matrix H, with Gaussian interference.

It follows Raviteja, Phan, Hong and Viterbo (2018). In y = H x + w, with w of variance σ², each entry H[d, c]
joins observation d to symbol c. That edge carries the symbol's mean m[c→d] and variance v[c→d].

1. To symbol c, observation d is H[d, c] x_c plus Gaussian interference:

       μ[d→c] = Σ_{e≠c} H[d, e] m[e→d],    σ²[d→c] = Σ_{e≠c} |H[d, e]|² v[e→d] + σ²

2. Its likelihood is exp(2 Re(η x*) − λ |x|²), with the natural parameters (`pull` and `precision` below)

       η[d→c] = H*[d, c] (y_d − μ[d→c]) / σ²[d→c],    λ[d→c] = |H[d, c]|² / σ²[d→c]

3. The sums of η and λ over c's other observations give the extrinsic probabilities of the constellation's
   points. Those are damped, p ← Δ p + (1 − Δ) p_old, and their moments are the new m and v.

The result is Σ η / Σ λ with the variance 1 / Σ λ, over all of a symbol's observations, as (rows, N).

Unlike the paper's, the schedule is layered: sixteen delay rows of one Doppler bin update their messages at a
time, and the rest see the result at once. For that, every observation keeps its residual y − Σ H m and the
variance of that. Sweeps stop when the mean posterior variance no longer falls.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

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
from transceiver.channel.observation import Observation
from transceiver.tiles import pack, tile_count, unpack, zero_tiles
from transceiver.waveform.qam import SoftSymbols, axis_moments, levels
from transceiver.waveform.relation import GridPaths

DAMPING = 0.7
MOST_SWEEPS = 30
SETTLED = 0.97
"""Sweeps stop when one leaves more than this share of the mean posterior variance."""
CERTAIN = 1e-6
MOST_PATHS, MOST_EDGES = 128, 1 << 24
"""Off the grid H is not sparse. The paths beyond these limits count as noise."""


class _Graph(NamedTuple):
    m: int
    delays: Integers
    dopplers: Integers
    gains: Floats
    """(tiles, paths): H's entries for each of a tile's rows, zero past the last."""
    wraps: Complexes
    """For each Doppler bin, the extra factor on an echo that wraps from the last rows to the first."""
    nodes: Floats
    """(n, 3, rows): each observation's residual, real and imaginary, and its variance.

    Rows from m on are a margin, where the first rows stand again while echoes wrap round to them.
    """
    lent: Floats
    """The margin as it was first filled."""


@inline
def _open_margin(graph: _Graph) -> None:
    nodes, lent, m = graph.nodes, graph.lent, graph.m
    for column in range(len(nodes)):
        for row in range(lent.shape[2]):
            value = complex(nodes[column, 0, row], nodes[column, 1, row]) * graph.wraps[column].conjugate()
            nodes[column, 0, m + row] = lent[column, 0, row] = value.real
            nodes[column, 1, m + row] = lent[column, 1, row] = value.imag
            nodes[column, 2, m + row] = lent[column, 2, row] = nodes[column, 2, row]


@inline
def _close_margin(graph: _Graph) -> None:
    """Add what has changed in the margin to the rows that it stood for."""
    nodes, lent, m = graph.nodes, graph.lent, graph.m
    for column in range(len(nodes)):
        for row in range(lent.shape[2]):
            value = complex(nodes[column, 0, m + row], nodes[column, 1, m + row])
            change = (value - complex(lent[column, 0, row], lent[column, 1, row])) * graph.wraps[column]
            nodes[column, 0, row] += change.real
            nodes[column, 1, row] += change.imag
            nodes[column, 2, row] += nodes[column, 2, m + row] - lent[column, 2, row]


@inline
def _read(nodes: Floats, column: int, row: int) -> tuple[Vector, Vector]:
    return pair(load(nodes, (column, 0, row)), load(nodes, (column, 1, row))), load(nodes, (column, 2, row))


@inline
def _add(nodes: Floats, column: int, row: int, residual: Vector, variance: Vector) -> None:
    store(nodes, (column, 0, row), load(nodes, (column, 0, row)) + residual.real)
    store(nodes, (column, 1, row), load(nodes, (column, 1, row)) + residual.imag)
    store(nodes, (column, 2, row), load(nodes, (column, 2, row)) + variance)


@inline
def _reached(graph: _Graph, tile: int, k: int, path: int) -> tuple[int, int]:
    """The Doppler bin and first row that a path takes this tile's bin k to."""
    column, n = k + graph.dopplers[path], len(graph.wraps)
    return column - n if column >= n else column, tile * LANES + graph.delays[path]


@kernel
def _start(graph: _Graph, known: Floats, unknown: Floats, messages: Floats) -> None:
    _open_margin(graph)
    for tile in range(len(messages)):
        for k in range(messages.shape[1]):
            mean, variance = cload(known, (tile, k)), load(unknown, (tile, k))
            for path in range(len(graph.delays)):
                gain = cload(graph.gains, (tile, path))
                store(messages, (tile, k, path), mean)
                store(messages, (tile, k, path, 2), variance)
                column, row = _reached(graph, tile, k, path)
                _add(graph.nodes, column, row, 0 - gain * mean, norm(gain) * variance)
    _close_margin(graph)


@inline
def _listen(
    graph: _Graph, tile: int, k: int, noise: float, messages: Floats, heard: Floats
) -> tuple[Vector, Vector]:
    """heard = what each path's observation says of sixteen symbols. Returns the sums of that."""
    pull, precision = pair(0, 0), splat(1e-12)
    for path in range(len(graph.delays)):
        gain = cload(graph.gains, (tile, path))
        column, row = _reached(graph, tile, k, path)
        residual, variance = _read(graph.nodes, column, row)
        strength = norm(gain)
        weight = 1 / larger(variance - strength * load(messages, (tile, k, path, 2)), noise)
        its_pull = (conj(gain) * residual + cload(messages, (tile, k, path)) * strength) * weight
        store(heard, path, its_pull)
        store(heard, (path, 2), strength * weight)
        pull += its_pull
        precision += strength * weight
    return pull, precision


@kernel
def _sweep(
    graph: _Graph,
    noise: float,
    amplitudes: Floats,
    unknown: Floats,
    messages: Floats,
    heard: Floats,
    out: Floats,
) -> float:
    """Update every message once, and sum the posterior variances. out = each estimate and its variance."""
    variance_sum = 0.0
    for tile in range(len(messages)):
        posterior_variances, wraps = splat(0), (tile + 1) * LANES + graph.lent.shape[2] > graph.m
        if wraps:
            _open_margin(graph)
        for k in range(messages.shape[1]):
            pull, precision = _listen(graph, tile, k, noise, messages, heard)
            store(out, (0, tile, k), pull / precision)
            store(out, (1, tile, k), 1 / precision)
            is_unknown = load(unknown, (tile, k))
            posterior_variances += axis_moments(pull.real, precision, amplitudes)[1] * is_unknown
            posterior_variances += axis_moments(pull.imag, precision, amplitudes)[1] * is_unknown
            step = is_unknown * DAMPING
            for path in range(len(graph.delays)):
                others_pull, others_precision = pull - cload(heard, path), precision - load(heard, (path, 2))
                real, real_variance = axis_moments(others_pull.real, others_precision, amplitudes)
                imag, imag_variance = axis_moments(others_pull.imag, others_precision, amplitudes)
                mean, variance = cload(messages, (tile, k, path)), load(messages, (tile, k, path, 2))
                # Damping mixes the old and new probabilities; these are the mixture's moments.
                move = pair(real, imag) - mean
                widening = (real_variance + imag_variance - variance + norm(move) * (1 - DAMPING)) * step
                store(messages, (tile, k, path), mean + move * step)
                store(messages, (tile, k, path, 2), variance + widening)
                gain = cload(graph.gains, (tile, path))
                column, row = _reached(graph, tile, k, path)
                _add(graph.nodes, column, row, gain * (move * (0 - step)), norm(gain) * widening)
        if wraps:
            _close_margin(graph)
        variance_sum += total(posterior_variances)
    return variance_sum


def _build_graph(grid: Complexes, paths: GridPaths, noise: float, rows: int) -> _Graph:
    m, n = grid.shape
    delays, dopplers = np.asarray(paths.delays, np.int64), np.asarray(paths.dopplers, np.int64)
    if not len(delays) or delays.min() < 0 or delays.max() >= m:
        raise InputError(f"there must be a path, and every delay must be from 0 to {m - 1} symbols")
    gains = zero_tiles(tile_count(rows), len(delays))
    pack((paths.gains * phasors(np.outer(np.arange(rows), dopplers) / (m * n))).astype(np.complex64), gains)
    nodes = np.zeros((n, 3, m + delays.max() + LANES), np.float32)
    nodes[:, 0, :m], nodes[:, 1, :m], nodes[:, 2] = grid.real.T, grid.imag.T, noise
    lent = np.empty((n, 3, delays.max()), np.float32)
    return _Graph(m, delays, dopplers % n, gains, phasors(-np.arange(n) / n), nodes, lent)


def message_passing(
    grid: Complexes,
    paths: GridPaths,
    noise: float,
    qam: int,
    known: Complexes | None = None,
    rows: int | None = None,
) -> SoftSymbols:
    """Detect X from the received grid Y = H X + Z.

    `known` gives X's first cells, row by row. Only its first `rows` rows carry anything, if that is given.
    """
    m, n = grid.shape
    rows, known = m if rows is None else rows, np.zeros(0, complex) if known is None else known
    scale = max(float(np.linalg.norm(paths.gains)), 1e-20)
    noise = max(noise / scale**2, 1e-6)
    graph = _build_graph(
        grid / scale, GridPaths(paths.gains / scale, paths.delays, paths.dopplers), noise, rows
    )
    tiles, count = graph.gains.shape[:2]

    cells = np.zeros((2, rows * n), np.complex64)
    cells[0, : len(known)], cells[1, len(known) :] = known, 1
    known_tiles, unknown, out = zero_tiles(tiles, n), zero_tiles(tiles, n), zero_tiles(2, tiles, n)
    pack(cells[0].reshape(rows, n), known_tiles)
    pack(cells[1].reshape(rows, n), unknown)
    messages, heard = aligned_empty(tiles, n, count, 3, LANES), aligned_empty(count, 3, LANES)
    _start(graph, known_tiles, unknown, messages)
    last_variance = np.inf
    for _ in range(MOST_SWEEPS):
        posterior_variance = _sweep(graph, noise, levels(qam), unknown, messages, heard, out) / (rows * n)
        if not CERTAIN < posterior_variance < SETTLED * last_variance:
            break
        last_variance = posterior_variance
    return SoftSymbols(unpack(out[0], rows, n), unpack(out[1], rows, n).real)


def detect_mp(observation: Observation, qam: int, known: Complexes) -> SoftSymbols:
    """Message passing on the strongest grid paths of any channel."""
    channel = observation.channel
    most = min(MOST_PATHS, MOST_EDGES // (channel.m * channel.n))
    paths, left_out = channel.strongest_paths(most, 0.05 * observation.noise)
    grid = np.zeros((channel.m, channel.n), np.complex64)
    grid[: observation.received.shape[1]] = fft.fft(observation.received, axis=0, norm="ortho").T
    return message_passing(grid, paths, observation.noise + left_out, qam, known, observation.rows)
