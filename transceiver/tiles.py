"""Sixteen independent sequences side by side in vector lanes, and their Fourier transforms.

A tile is a float32 array of shape (length, 2, 16): one complex vector for each position. A matrix
becomes one tile for every 16 of its rows.
"""

from functools import cache

import numpy as np

from hw.kernels.jit import inline, kernel, part
from hw.kernels.lanes import (
    LANES,
    Floats,
    aligned_empty,
    cload,
    conj,
    pair,
    rezip,
    store,
    times_j,
    transpose,
    unzip,
)
from transceiver.arrays import Complexes, phasors


def zero_tiles(*shape: int) -> Floats:
    tiles = aligned_empty(*shape, 2, LANES)
    tiles.fill(0)
    return tiles


def tile_count(rows: int) -> int:
    return -(-rows // LANES)


@part
def new_tiles(count: int, length: int) -> Floats:
    """For kernels: tiles that start on a cache line, and are not cleared."""
    size = count * length * 2 * LANES
    memory = np.empty(size + LANES, np.float32)
    skip = (LANES - np.int64(memory.ctypes.data) // 4 % LANES) % LANES
    return memory[skip : skip + size].reshape((count, length, 2, LANES))


@kernel
def pack(matrix: Complexes, tiles: Floats) -> None:
    """Put matrix[i, j] in lane i % 16 of tiles[i // 16, j]. Lanes past the last row become zero."""
    rows, length = matrix.shape
    floats, square, whole = matrix.view(np.float32), new_tiles(1, LANES), length - length % LANES
    for first in range(0, rows, LANES):
        tile = tiles[first // LANES]
        for j in range(0, whole, LANES):
            for lane in range(LANES):
                row = first + lane
                store(square, (0, lane), unzip(cload(floats, (row, 2 * j))) if row < rows else pair(0, 0))
            transpose(square, 0, tile, j)
        for j in range(whole, length):
            store(tile, j, pair(0, 0))
            for lane in range(min(LANES, rows - first)):
                tile[j, 0, lane], tile[j, 1, lane] = (
                    matrix[first + lane, j].real,
                    matrix[first + lane, j].imag,
                )


@kernel
def unpack(tiles: Floats, rows: int, length: int) -> Complexes:
    """The inverse of `pack`."""
    matrix = np.empty((rows, length), np.complex64)
    floats, square, whole = matrix.view(np.float32), new_tiles(1, LANES), length - length % LANES
    for first in range(0, rows, LANES):
        tile, lanes = tiles[first // LANES], min(LANES, rows - first)
        for j in range(0, whole, LANES):
            transpose(tile, j, square, 0)
            for lane in range(lanes):
                store(floats, (first + lane, 2 * j), rezip(cload(square, (0, lane))))
        for j in range(whole, length):
            for lane in range(lanes):
                matrix[first + lane, j] = complex(tile[j, 0, lane], tile[j, 1, lane])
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
            # Each input is loaded twice, because AVX2 has too few registers to keep all four.
            even = cload(source, i) + cload(source, i + 2 * quarter)
            odd = cload(source, i + quarter) + cload(source, i + 3 * quarter)
            store(target, o, even + odd)
            store(target, o + 2 * stride, (even - odd) * w2 if p else even - odd)
            even = cload(source, i) - cload(source, i + 2 * quarter)
            odd = times_j(cload(source, i + quarter) - cload(source, i + 3 * quarter))
            store(target, o + stride, (even - odd) * w1 if p else even - odd)
            store(target, o + 3 * stride, (even + odd) * w3 if p else even + odd)


@inline
def _radix_two(source: Floats, target: Floats, roots: Complexes, count: int, stride: int) -> None:
    for p in range(count):
        for q in range(stride):
            i, o = q + stride * p, q + 2 * stride * p
            a, b = cload(source, i), cload(source, i + count * stride)
            store(target, o, a + b)
            store(target, o + stride, (a - b) * roots[p * stride])


@inline
def _radix_five(source: Floats, target: Floats, roots: Complexes, count: int, stride: int) -> None:
    fifth = count * stride
    one, two = roots[fifth], roots[2 * fifth]
    for p in range(count):
        for q in range(stride):
            i, o = q + stride * p, q + 5 * stride * p
            a, b, c = cload(source, i), cload(source, i + fifth), cload(source, i + 2 * fifth)
            d, e = cload(source, i + 3 * fifth), cload(source, i + 4 * fifth)
            store(target, o, a + (b + e) + (c + d))
            even = a + (b + e) * one.real + (c + d) * two.real
            odd = times_j((b - e) * one.imag + (c - d) * two.imag)
            store(target, o + stride, (even + odd) * roots[p * stride])
            store(target, o + 4 * stride, (even - odd) * roots[4 * p * stride])
            even = a + (b + e) * two.real + (c + d) * one.real
            odd = times_j((b - e) * two.imag - (c - d) * one.imag)
            store(target, o + 2 * stride, (even + odd) * roots[2 * p * stride])
            store(target, o + 3 * stride, (even - odd) * roots[3 * p * stride])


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
        elif radix == 2:
            _radix_two(tile, spare, roots, length, stride)
        elif radix == 5:
            _radix_five(tile, spare, roots, length, stride)
        else:
            _any_radix(tile, spare, roots, length, stride, radix)
        stride *= radix
        tile, spare = spare, tile
    return tile


@inline
def conjugate(tile: Floats, length: int) -> None:
    for i in range(length):
        store(tile, i, conj(cload(tile, i)))
