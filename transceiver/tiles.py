"""Sixteen independent sequences side by side in vector lanes, and their Fourier transforms.

A tile is a float32 array of shape (length, 2, 16): one complex vector for each position. A matrix
becomes one tile for every 16 of its rows.
"""

from functools import cache

import numpy as np

from hw.jit import inline, kernel
from hw.lanes import LANES, Floats, aligned_empty, cload, conj, pair, store, times_j
from transceiver.arrays import Complexes, phasors


def zero_tiles(*shape: int) -> Floats:
    tiles = aligned_empty(*shape, 2, LANES)
    tiles.fill(0)
    return tiles


def tile_count(rows: int) -> int:
    return -(-rows // LANES)


@kernel
def pack(matrix: Complexes, tiles: Floats) -> None:
    """Put matrix[i, j] in lane i % 16 of tiles[i // 16, j]. The rest of the tiles is left alone."""
    rows, length = matrix.shape
    for first in range(0, rows, LANES):
        tile = tiles[first // LANES]
        for j in range(length):
            for lane in range(min(LANES, rows - first)):
                tile[j, 0, lane] = matrix[first + lane, j].real
                tile[j, 1, lane] = matrix[first + lane, j].imag


@kernel
def unpack(tiles: Floats, rows: int, length: int) -> Complexes:
    """The inverse of `pack`."""
    matrix = np.empty((rows, length), np.complex64)
    for i in range(rows):
        tile, lane = tiles[i // LANES], i % LANES
        for j in range(length):
            matrix[i, j] = complex(tile[j, 0, lane], tile[j, 1, lane])
    return matrix


@cache
def twiddles(size: int) -> Complexes:
    """What `transform` needs for a DFT of this size."""
    return phasors(-np.arange(size) / size).astype(np.complex64)


@inline
def _radix_four(source: Floats, target: Floats, roots: Complexes, count: int, stride: int) -> None:
    quarter = count * stride
    for p in range(count):
        w1, w2, w3 = pair(roots[p * stride]), pair(roots[2 * p * stride]), pair(roots[3 * p * stride])
        for q in range(stride):
            i, o = q + stride * p, q + 4 * stride * p
            a, b = cload(source, i), cload(source, i + quarter)
            c, d = cload(source, i + 2 * quarter), cload(source, i + 3 * quarter)
            turned = times_j(b - d)
            store(target, o, (a + c) + (b + d))
            store(target, o + stride, ((a - c) - turned) * w1)
            store(target, o + 2 * stride, ((a + c) - (b + d)) * w2)
            store(target, o + 3 * stride, ((a - c) + turned) * w3)


@inline
def _any_radix(source: Floats, target: Floats, roots: Complexes, count: int, stride: int, radix: int) -> None:
    part = count * stride
    for p in range(count):
        for k in range(radix):
            twiddle = pair(roots[k * p * stride])
            for q in range(stride):
                i, root = q + stride * p, 0
                value = cload(source, i)
                for r in range(1, radix):
                    root += k if root + k < radix else k - radix
                    value += cload(source, i + r * part) * roots[root * part]
                store(target, q + stride * (radix * p + k), value * twiddle)


@kernel
def transform(tile: Floats, spare: Floats, roots: Complexes) -> Floats:
    """The unscaled DFT along a tile, of any size (Stockham). Both tiles are overwritten; one is returned.

    For the inverse, conjugate what goes in and what comes out.
    """
    length, stride = len(roots), 1
    while length > 1:
        radix = 4 if length % 4 == 0 else 2
        while length % radix:
            radix += 1
        length //= radix
        if radix == 4:
            _radix_four(tile, spare, roots, length, stride)
        else:
            _any_radix(tile, spare, roots, length, stride, radix)
        stride *= radix
        tile, spare = spare, tile
    return tile


@inline
def conjugate(tile: Floats, length: int) -> None:
    for i in range(length):
        store(tile, i, conj(cload(tile, i)))
