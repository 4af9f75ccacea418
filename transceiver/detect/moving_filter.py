"""The channel in the time domain, a short filter whose taps move, and its approximate inverse.

These kernels are the linear step of `plain_ep.py`, in its symbols. For each period, with s = F⁻¹ x̄:

    `subtract_echoes`   r[t] = y[t] − Σ_l h[l, t] s[t − l]
    `set_responses`     H_b[f] = Σ_l h[l, middle of block b] exp(−j 2π f l / size)
    `invert`            U_b[f] = H_b*[f] R_b[f] / (v̄ |H_b[f]|² + σ²)

The last is a frequency-domain LMMSE equalizer on overlapping blocks, of which only the middle rows are kept
(overlap-save). Times and delays are in symbols, which are the grid's rows.

The pilot keeps the periods' data apart, so sixteen periods run side by side in the vector lanes:
every array here is tiles of shape (groups of periods, rows). `invert` takes two of each: for the
matched filter's branch, and for the edge filter's.
"""

import math
from typing import NamedTuple

import numpy as np

from hw.kernels.jit import kernel, part
from hw.kernels.lanes import LANES, Floats, cload, conj, load, norm, pair, splat, store, times_j, total
from transceiver.arrays import Complexes, Integers, Reals
from transceiver.tiles import new_tiles, transform

MAIN, EDGE = 0, 1
SEGMENT = 32
"""Rows between the knots at which taps are exact; between them, they move in straight lines."""


class Blocks(NamedTuple):
    """How the rows are cut into overlapping blocks, in each of which the channel is held still."""

    number: int
    size: int
    hop: int
    lead: int
    """Rows in a block before the first that it is used for."""


@kernel
def plan_blocks(rows: int, taps: int, longest_hop: float) -> Blocks:
    """The fewest blocks with a hop no longer than asked; a hop under `taps` is not worth asking for."""
    size = 1 << math.ceil(math.log2(6 * taps))
    number = math.ceil(rows / min(max(longest_hop, taps), size - 3 * taps))
    hop = -(-rows // number)
    return Blocks(-(-rows // hop), size, hop, (size - hop - taps) // 2)


@part
def useful_taps(energies: Reals, negligible: float) -> tuple[Integers, float]:
    """The delays that are left when the weakest, of a negligible energy together, go; and the mean delay."""
    delays, count, moment, energy = np.empty(len(energies), np.int64), 0, 0.0, 1e-30
    for tap in range(len(energies)):
        weaker, strongest = 0.0, True
        for other in energies:
            weaker += other if other <= energies[tap] else 0.0
            strongest &= other <= energies[tap]
        if strongest or weaker >= negligible:
            delays[count] = tap
            count += 1
        moment, energy = moment + tap * energies[tap], energy + energies[tap]
    return delays[:count], moment / energy


@part
def set_knots(
    gains: Complexes, delays: Integers, dopplers: Reals, period_turns: Complexes, knots: Floats
) -> None:
    """knots[group, k, i] is the tap of delays[i] at row k·SEGMENT."""
    taps, tones = len(delays), len(dopplers)
    at_knots = np.empty((knots.shape[1], taps, tones), np.complex64)
    for k in range(knots.shape[1]):
        for p in range(tones):
            turn = np.exp(2j * np.pi * dopplers[p] * k * SEGMENT)
            for tap in range(taps):
                at_knots[k, tap, p] = gains[delays[tap], p] * turn
    turns = new_tiles(1, tones)[0]
    for group in range(len(knots)):
        for p in range(tones):
            for lane in range(LANES):
                period = group * LANES + lane
                turn = period_turns[p, period] if period < period_turns.shape[1] else 0j
                turns[p, 0, lane], turns[p, 1, lane] = turn.real, turn.imag
        for k in range(knots.shape[1]):
            for tap in range(taps):
                gain = pair(0, 0)
                for p in range(tones):
                    gain += cload(turns, p) * at_knots[k, tap, p]
                store(knots, (group, k, tap), gain)


@part
def set_responses(
    knots: Floats,
    delays: Integers,
    centre: float,
    blocks: Blocks,
    roots: Complexes,
    work: Floats,
    responses: Floats,
) -> None:
    """The frequency response in the middle of each block, whose echoes arrive `centre` rows late."""
    for group in range(len(knots)):
        for block in range(blocks.number):
            position = ((block + 0.5) * blocks.hop + centre) / SEGMENT
            k = min(int(position), knots.shape[1] - 2)
            for i in range(blocks.size):
                store(work, (0, i), pair(0, 0))
            for tap in range(len(delays)):
                here, there = cload(knots, (group, k, tap)), cload(knots, (group, k + 1, tap))
                store(work, (0, delays[tap]), here + (there - here) * (position - k))
            response = transform(work[0], work[1], roots)
            for i in range(blocks.size):
                store(responses, (group, block, i), cload(response, i))


@part
def subtract_echoes(
    received: Floats, sent: Floats, lead: int, knots: Floats, delays: Integers, residual: Floats
) -> Floats:
    """residual[t] = received[t] − Σ_l h[l, t] sent[lead + t − delays[l]]. Returns each row's energy."""
    rows = received.shape[1]
    energies = np.zeros((rows, LANES), np.float32)
    for group in range(len(received)):
        for first in range(0, rows, SEGMENT):
            k, stop = first // SEGMENT, min(first + SEGMENT, rows)
            for row in range(first, stop):
                store(residual, (group, row), cload(received, (group, row)))
            for tap in range(len(delays)):
                gain, shift = cload(knots, (group, k, tap)), lead - delays[tap]
                step = (cload(knots, (group, k + 1, tap)) - gain) * (1 / SEGMENT)
                for row in range(first, stop):
                    symbol = cload(sent, (group, row + shift))
                    # In this order it is four fused multiplications and nothing else.
                    left = cload(residual, (group, row)) - symbol * gain.real - times_j(symbol) * gain.imag
                    store(residual, (group, row), left)
                    gain += step
            for row in range(first, stop):
                store(energies, row, load(energies, row) + norm(cload(residual, (group, row))))
    sums = np.empty(rows, np.float32)
    for row in range(rows):
        sums[row] = total(load(energies, row))
    return sums


@part
def _spectrum(residual: Floats, first: int, roots: Complexes, tile: Floats, spare: Floats) -> Floats:
    for i in range(len(roots)):
        store(tile, i, cload(residual, first + i) if 0 <= first + i < len(residual) else pair(0, 0))
    return transform(tile, spare, roots)


@part
def invert(
    residuals: Floats,
    responses: Floats,
    edge_weight: float,
    band_weights: Floats,
    block: int,
    variance: float,
    noise: float,
    blocks: Blocks,
    roots: Complexes,
    work: Floats,
    update: Floats,
    gains: Floats,
) -> None:
    """Filter a block by H* / (variance |H|² + noise), with both H* Y and |H|² summed over the branches.

    `gains` becomes that times H, as a mean over the bins for each period. With `band_weights` u, which may
    be empty, the filter is multiplied by u and the gain by u².
    """
    first = block * blocks.hop
    for group in range(len(update)):
        gain = splat(0)
        edge = spectrum = _spectrum(residuals[MAIN, group], first - blocks.lead, roots, work[0], work[1])
        if edge_weight:
            edge = _spectrum(residuals[EDGE, group], first - blocks.lead, roots, work[2], work[3])
        for i in range(blocks.size):
            response = cload(responses, (MAIN, group, block, i))
            strength, matched = norm(response), conj(cload(spectrum, i)) * response
            if edge_weight:
                response = cload(responses, (EDGE, group, block, i))
                strength += norm(response) * edge_weight
                matched += conj(cload(edge, i)) * response * edge_weight
            weight = (1 / blocks.size) / (strength * variance + noise)
            gain += strength * weight
            store(work, (0, i), matched * weight)
        if len(band_weights):
            gain = splat(0)
            for i in range(blocks.size):
                u, strength = load(band_weights, (group, i)), norm(cload(responses, (MAIN, group, block, i)))
                gain += u * u * strength * (1 / blocks.size) / (strength * variance + noise)
                store(work, (0, i), cload(work, (0, i)) * u)
        store(gains, group, gain)
        filtered = transform(work[0], work[1], roots)
        for i in range(min(blocks.hop, update.shape[1] - first)):
            store(update, (group, first + i), conj(cload(filtered, blocks.lead + i)))


@part
def weigh(source: Floats, weights: Floats, periods: int, residual: Floats) -> Floats:
    """residual = u · source. Returns the energy that each row would have with nothing weighed down."""
    energies = np.empty(source.shape[1], np.float32)
    for row in range(source.shape[1]):
        energy, share = splat(0), splat(0)
        for group in range(len(source)):
            weight = load(weights, (group, row))
            store(residual, (group, row), cload(source, (group, row)) * weight)
            energy, share = energy + norm(cload(residual, (group, row))), share + weight * weight
        energies[row] = total(energy) * periods / (total(share) + 1e-9)
    return energies
