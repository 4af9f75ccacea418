"""The encoder, and a layered min-sum decoder that takes one code word in each vector lane.

The decoder's log-likelihood ratios are integers, in units of `UNIT`.
"""

import threading
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hw.kernels.jit import inline, kernel, part
from hw.kernels.lanes import Vector
from hw.kernels.shorts import (
    Shorts,
    aligned_shorts,
    any_negative,
    larger,
    load,
    magnitude,
    smaller,
    splat,
    store,
    where_equal,
)
from transceiver.arrays import Bits
from transceiver.coding.sizes import WORD_BITS
from transceiver.coding.tables import BLOCK, base_matrix

ITERATIONS = 30
UNIT, ONE = 0.05, 20
SCALE, OFFSET = 29, 5
"""Min-sum overstates what a check knows, so a magnitude m is sent as m · SCALE / 32 − OFFSET, or as 0."""
LARGEST = 1000
"""No m is more. A bit has at most 12 checks, so that no belief overflows."""
CERTAIN = 16_000
"""The ratio of a bit that is known to be 0."""
LEAST_GAIN, STALLS = 0.02, 3
"""A decoder that is not patient stops when so many iterations have raised no word's checks by this much."""
MOST_EDGES = 88 * BLOCK

Indices = NDArray[np.uint32]

_threads = threading.local()


@inline
def _add(target: Bits, source: Bits) -> None:
    for i in range(len(target)):
        target[i] ^= source[i]


@inline
def _add_turned(target: Bits, source: Bits, shift: int) -> None:
    rest = len(source) - shift
    _add(target[:rest], source[shift:])
    _add(target[rest:], source[:shift])


@kernel
def _fill_parity(blocks: Bits, base: NDArray[np.int64]) -> None:
    """Each row of `blocks` is 81 bits of every word. The parity's rows, and a spare one, start as zeros."""
    rows, columns = base.shape
    first, words = columns - rows, blocks.shape[1] // BLOCK
    for row in range(rows):
        for column in range(first):
            if base[row, column] >= 0:
                _add_turned(blocks[first + row + 1], blocks[column], base[row, column] * words)
        # Summed over all the checks, every parity block but the first cancels.
        _add(blocks[first], blocks[first + row + 1])
    for row in range(rows - 1):
        if base[row, first] >= 0:
            _add_turned(blocks[first + row + 1], blocks[first], base[row, first] * words)
        if row:
            _add(blocks[first + row + 1], blocks[first + row])


def encode(messages: Bits, code: str) -> Bits:
    """A code word for each column: the message, zeros if that is short, and then the parity."""
    words = np.zeros((WORD_BITS + BLOCK, messages.shape[1]), np.uint8)
    words[: len(messages)] = messages
    _fill_parity(words.reshape(-1, BLOCK * messages.shape[1]), base_matrix(code))
    return words[:WORD_BITS]


@cache
def _checks(code: str) -> tuple[Indices, Indices]:
    """The bits of all the checks, one check after another, and where each check starts."""
    checks = [
        np.flatnonzero(row >= 0) * BLOCK + (row[row >= 0] + r) % BLOCK
        for row in base_matrix(code)
        for r in range(BLOCK)
    ]
    return np.concatenate(checks).astype(np.uint32), np.cumsum([0, *map(len, checks)]).astype(np.uint32)


@inline
def _failing(beliefs: Shorts, bits: Indices, starts: Indices, thorough: bool) -> Vector:
    """Negative in the lanes that hold no code word. Unless `thorough`, it stops at the first sign of one."""
    failing = splat(0)
    for check in range(len(starts) - 1):
        parity = splat(0)
        for edge in range(starts[check], starts[check + 1]):
            parity ^= load(beliefs, bits[edge])
        failing |= parity
        if not thorough and any_negative(failing):
            return failing
    for bit in range(len(beliefs)):  # A ratio of 0 is neither bit.
        failing |= magnitude(load(beliefs, bit)) - 1
    return failing


@inline
def _signed(size: Vector, sign: Vector) -> Vector:
    return (size ^ (sign >> 15)) - (sign >> 15)


@inline
def _sweep(
    beliefs: Shorts, replies: Shorts, bits: Indices, starts: Indices, heard: Shorts, first: bool
) -> Vector:
    """Each check in turn takes back its last reply to each of its bits, and makes a new one: the least
    magnitude among its other bits, with the product of their signs.

    Returns how well the checks held as they were met: each adds from −`ONE` to `ONE`.
    """
    held = splat(0)
    for check in range(len(starts) - 1):
        start, stop = np.int64(starts[check]), np.int64(starts[check + 1])
        least, second, parity = splat(LARGEST), splat(LARGEST), splat(0)
        for edge in range(start, stop):
            belief = load(beliefs, bits[edge])
            if not first:
                belief -= load(replies, edge)
            store(heard, edge - start, belief)
            size = magnitude(belief)
            least, second, parity = (
                smaller(least, size),
                smaller(second, larger(least, size)),
                parity ^ belief,
            )
        held += _signed(smaller(least, ONE), parity)
        usual, other = larger((least * SCALE >> 5) - OFFSET, 0), larger((second * SCALE >> 5) - OFFSET, 0)
        for edge in range(start, stop):
            belief = load(heard, edge - start)
            reply = _signed(where_equal(magnitude(belief), least, other, usual), parity ^ belief)
            store(replies, edge, reply)
            store(beliefs, bits[edge], belief + reply)
    return held


class Decoder(NamedTuple):
    """A code's checks, and one thread's memory for them."""

    bits: Indices
    starts: Indices
    iterations: int
    patient: bool
    """If not, it also stops when no word is getting anywhere."""
    replies: Shorts
    heard: Shorts
    """After `iterate`, its first vector is negative in the lanes that hold no code word."""
    beliefs: Shorts
    """(1944, 16): a word in each column. Positive means 0."""


def decoder(code: str, iterations: int = ITERATIONS, patient: bool = True) -> Decoder:
    # Fresh pages would cost more than a first iteration does.
    if not hasattr(_threads, "memory"):
        _threads.memory = [aligned_shorts(count) for count in (MOST_EDGES, WORD_BITS // BLOCK, WORD_BITS)]
    return Decoder(*_checks(code), iterations, patient, *_threads.memory)


@part
def iterate(decoder: Decoder) -> None:
    """Improve the beliefs, until all 16 are code words."""
    bits, starts, iterations, patient, replies, heard, beliefs = decoder
    best, stalls, least_gain = splat(0), 0, int(LEAST_GAIN * ONE * len(starts))
    for iteration in range(iterations + 1):
        last = iteration == iterations or stalls == STALLS
        failing = _failing(beliefs, bits, starts, last)
        if last or not any_negative(failing):
            store(heard, 0, failing)
            break
        held = _sweep(beliefs, replies, bits, starts, heard, iteration == 0)
        if patient or not iteration or any_negative(best + least_gain - held):
            best, stalls = larger(best, held), 0
        else:
            stalls += 1
