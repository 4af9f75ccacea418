"""The DFT of one long sequence, for use inside kernels: sixteen interleaved parts in the lanes, a twist,
and a DFT of 16 across them. It is several times as fast as SciPy's, which vectorizes only batches.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, Floats, cload, pair, rezip, store, transpose, unzip
from hw.radio import Samples
from transceiver.arrays import Complexes, phasors
from transceiver.tiles import new_tiles, pack, transform, twiddles, zero_tiles

GRAIN = LANES * LANES
"""Every size is a multiple of this."""


class Plan(NamedTuple):
    roots: Complexes
    short_roots: Complexes
    twist: Floats


@cache
def fast_size(least: int) -> int:
    return GRAIN * fft.next_fast_len(-(-least // GRAIN), real=True)


@cache
def plan(size: int) -> Plan:
    length = size // GRAIN * LANES
    twist = zero_tiles(1, length)
    pack(phasors(-np.outer(np.arange(LANES), np.arange(length)) / size).astype(np.complex64), twist)
    return Plan(twiddles(length), twiddles(LANES), twist[0])


@kernel
def dft(values: Samples, plan: Plan, direction: float) -> Samples:
    """Forwards for a direction of 1, and backwards for -1; unscaled. `values` has the plan's size."""
    length = len(plan.roots)
    floats, work, short = values.view(np.float32), new_tiles(2, length + 1), new_tiles(2, LANES)
    for i in range(length):
        value = unzip(cload(floats, 2 * LANES * i))
        store(work, (0, i), pair(value.real, value.imag * direction))
    parts = transform(work[0], work[1], plan.roots)
    result = np.empty(length * LANES, np.complex64)
    floats = result.view(np.float32)
    for first in range(0, length, LANES):
        for i in range(first, first + LANES):
            store(parts, i, cload(parts, i) * cload(plan.twist, i))
        transpose(parts, first, short, 0)
        across = transform(short[0], short[1], plan.short_roots)
        for k in range(LANES):
            value = cload(across, k)
            store(floats, 2 * (first + k * length), rezip(value.real, value.imag * direction))
    return result
