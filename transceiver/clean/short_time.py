"""The short-time Fourier transform, with frames that overlap by half.

The window is the power-complementary one of Vorbis, w = sin(π/2 · sin²(π t)), used both ways. So what is
not changed comes back exactly, and a strong line has fallen by 60 dB seven bins away.

A frame's bins are in the DFT's order. White noise keeps its variance in every cell.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from hw.kernels.jit import kernel, part
from hw.kernels.lanes import LANES, Floats, cload, conj, load, norm, pair, rezip, store, transpose, unzip
from hw.radio import Samples
from transceiver.arrays import Complexes, Reals
from transceiver.fourier import Plan, plan
from transceiver.tiles import new_tiles, transform

SIZE = LANES * LANES
HOP = SIZE // 2
WINDOW = np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(SIZE) + 0.5) / SIZE) ** 2).astype(np.float32)


class Tables(NamedTuple):
    window: Floats
    plan: Plan


@cache
def tables() -> Tables:
    return Tables(WINDOW, plan(SIZE))


def frame_times(count: int) -> Reals:
    """The middle of each frame of so many samples."""
    return np.arange(-(-count // HOP) + 1.0) * HOP


@part
def _dft(source: Floats, target: Floats, plan: Plan) -> None:
    """`fourier.dft` for 16 vectors, which makes no arrays. It overwrites the source."""
    transform(source, target, plan.roots)  # Two steps, so it ends where it began.
    for i in range(LANES):
        store(source, i, cload(source, i) * cload(plan.twist, i))
    transpose(source, 0, target, 0)
    transform(target, source, plan.roots)


@part
def analyze(samples: Samples, tables: Tables) -> tuple[Floats, Floats]:
    """The cells as a tile of 16 vectors for each frame, and their powers as (frames, SIZE)."""
    frames, floats = -(-len(samples) // HOP) + 1, samples.view(np.float32)
    cells, powers = new_tiles(frames, LANES), np.empty((frames, SIZE), np.float32)
    work, edge = new_tiles(1, LANES)[0], np.empty(2 * LANES, np.float32)
    for k in range(frames):
        for i in range(LANES):
            at = 2 * ((k - 1) * HOP + i * LANES)
            if 0 <= at <= len(floats) - 2 * LANES:
                values = cload(floats, at)
            else:
                for j in range(2 * LANES):
                    edge[j] = floats[at + j] if 0 <= at + j < len(floats) else 0
                values = cload(edge, 0)
            store(work, i, unzip(values) * (load(tables.window, i * LANES) * HOP**-0.5))
        _dft(work, cells[k], tables.plan)
        for i in range(LANES):
            store(powers, (k, i * LANES), norm(cload(cells, (k, i))))
    return cells, powers


@part
def without_cells(samples: Samples, cells: Floats, factors: Floats, tables: Tables) -> Samples:
    """The samples less the synthesis of cells · (1 − factors)."""
    rest, work = np.zeros((len(cells) + 1) * HOP, np.complex64), new_tiles(2, LANES)
    inner, floats = rest[HOP : HOP + len(samples)], rest.view(np.float32)
    for i in range(len(samples)):
        inner[i] = samples[i]
    for k in range(len(cells)):
        for i in range(LANES):
            store(work, (0, i), conj(cload(cells, (k, i))) * (1 - load(factors, (k, i * LANES))))
        _dft(work[0], work[1], tables.plan)
        for i in range(LANES):
            taken = conj(cload(work, (1, i))) * (load(tables.window, i * LANES) * (HOP**0.5 / SIZE))
            at = 2 * (k * HOP + i * LANES)
            store(floats, at, cload(floats, at) - rezip(taken))
    return inner


@kernel
def responses(taps: Complexes, scale: float, added: Floats, tables: Tables) -> tuple[Floats, Floats]:
    """scale · |H(f)|² + added(f) in each cell, for taps as (delays, frames); and the first term's means."""
    frames, work = taps.shape[1], new_tiles(2, LANES)
    powers, means = np.empty((frames, SIZE), np.float32), np.zeros(frames, np.float32)
    for k in range(frames):
        for i in range(LANES):
            store(work, (0, i), pair(0, 0))
        for delay in range(min(len(taps), SIZE)):
            tap, (i, lane) = taps[delay, k], divmod(delay, LANES)
            work[0, i, 0, lane], work[0, i, 1, lane] = tap.real, tap.imag
            means[k] += scale * (tap.real**2 + tap.imag**2)
        _dft(work[0], work[1], tables.plan)
        for i in range(LANES):
            store(powers, (k, i * LANES), norm(cload(work, (1, i))) * scale + load(added, i * LANES))
    return powers, means
