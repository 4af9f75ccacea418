"""A Cauchy erasure code over GF(256): any k of a stripe's pieces give back its k rows of data.

Rows below `DATA_ROWS` are the data. Row j from there on is the sum of each data row i over (i + j).
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from hw.kernels.jit import kernel
from transceiver.coding.framecode import Bytes

DATA_ROWS, ROWS = 224, 256
_POLYNOMIAL = 0x11D


@cache
def _field() -> tuple[Bytes, Bytes]:
    """The tables of products and of inverses."""
    products, multiple = np.zeros((256, 256), np.uint8), np.arange(256)
    for bit in range(8):
        products[np.arange(256) >> bit & 1 == 1] ^= multiple.astype(np.uint8)
        multiple = multiple << 1 ^ (multiple >> 7) * _POLYNOMIAL
    return products, np.argmax(products == 1, axis=1).astype(np.uint8)


@kernel
def _add_multiples(targets: Bytes, factors: Bytes, source: Bytes, products: Bytes) -> None:
    for row in range(len(targets)):
        target, times = targets[row], products[factors[row]]
        for i in range(len(source)):
            target[i] ^= times[source[i]]


def _add(targets: Bytes, factors: Bytes, source: bytes) -> None:
    """targets[r] += factors[r] · source"""
    if targets.shape != (len(factors), len(source)):
        raise ValueError("the pieces of a stripe must have one length")
    _add_multiples(targets, factors, np.frombuffer(source, np.uint8), _field()[0])


def add_to_repairs(repairs: Bytes, row: int, piece: bytes) -> None:
    """Add a data row's share to a stripe's first repair rows, which start as zeros."""
    _add(repairs, _field()[1][np.arange(DATA_ROWS, DATA_ROWS + len(repairs)) ^ row], piece)


def recover(pieces: Mapping[int, bytes], rows: int) -> dict[int, bytes]:
    """The missing ones of a stripe's `rows` data rows, from at least that many pieces by row."""
    missing = [row for row in range(rows) if row not in pieces]
    spare = np.array([row for row in pieces if row >= DATA_ROWS][: len(missing)])
    if len(spare) < len(missing):
        raise ValueError(f"{len(missing)} rows are missing, and there are only {len(spare)} to repair them")
    if not missing:
        return {}
    products, inverses = _field()
    sums = np.array([np.frombuffer(pieces[row], np.uint8) for row in spare])
    for row, piece in pieces.items():
        if row < rows:
            _add(sums, inverses[spare ^ row], piece)
    # Gauss-Jordan elimination. Every square part of a Cauchy matrix is regular, so no pivot is zero.
    system = np.hstack([inverses[spare[:, None] ^ missing], sums])
    for i in range(len(missing)):
        system[i] = products[inverses[system[i, i]], system[i]]
        factors = system[:, i].copy()
        factors[i] = 0
        _add(system, factors, system[i].tobytes())
    return {row: system[i, len(missing) :].tobytes() for i, row in enumerate(missing)}


def warm_up() -> None:
    """Compile or load the kernel."""
    add_to_repairs(np.zeros((1, 1), np.uint8), 0, b"\0")
