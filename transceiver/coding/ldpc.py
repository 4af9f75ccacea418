"""The encoder, and a layered min-sum decoder that takes one code word in each vector lane."""

import threading
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hw.kernels.jit import inline, kernel
from hw.kernels.lanes import LANES, Floats, Vector, aligned_empty, larger, load, smaller, splat, store, total
from transceiver.arrays import Bits
from transceiver.coding.sizes import WORD_BITS
from transceiver.coding.tables import BLOCK, base_matrix

ITERATIONS = 30
SCALE, OFFSET = 0.9, 0.25
"""Min-sum overstates what a check knows, so a magnitude m is sent as SCALE · m − OFFSET, or as 0."""
LEAST_GAIN, STALLS = 0.02, 3
"""A decoder that is not patient stops when so many iterations have raised no word's checks by this much."""
MOST_EDGES = 88 * BLOCK
CERTAIN = 1e6
"""The log-likelihood ratio of a bit that is known to be 0."""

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
def _combine(a: Vector, b: Vector) -> Vector:
    """What two ratios say of their bits' sum: the smaller magnitude, with the product of the signs."""
    return larger(smaller(a, b), 0 - larger(a, b))


@inline
def _weakest_check(beliefs: Floats, bits: Indices, starts: Indices, thorough: bool) -> Vector:
    """Positive in the lanes whose checks all hold. Unless `thorough`, it stops soon after one fails."""
    weakest = splat(CERTAIN)
    for check in range(len(starts) - 1):
        parity = splat(CERTAIN)
        for edge in range(starts[check], starts[check + 1]):
            parity = _combine(parity, load(beliefs, bits[edge]))
        weakest = smaller(weakest, parity)
        if not thorough and check % 16 == 0 and not _all_positive(weakest):
            break
    return weakest


@inline
def _all_positive(values: Vector) -> bool:
    return total(smaller(values - 1e-20, 0)) == 0


@inline
def _sweep(
    beliefs: Floats, replies: Floats, bits: Indices, starts: Indices, heard: Floats, first: bool
) -> Vector:
    """Each check in turn takes back its last reply to each of its bits, and makes a new one.

    Returns how well the checks held as they were met, from −1 to 1.
    """
    held = splat(0)
    for check in range(len(starts) - 1):
        start, stop = np.int64(starts[check]), np.int64(starts[check + 1])
        before = splat(CERTAIN)
        for edge in range(start, stop):
            belief = load(beliefs, bits[edge])
            if not first:
                belief -= load(replies, edge)
            store(heard, (edge - start, 0), belief)
            store(heard, (edge - start, 1), before)
            before = _combine(before, belief)
        after, held = splat(CERTAIN), held + smaller(larger(before, -1), 1)
        for edge in range(stop - 1, start - 1, -1):
            belief = load(heard, (edge - start, 0))
            reply = _combine(load(heard, (edge - start, 1)), after) * SCALE
            reply -= smaller(larger(reply, -OFFSET), OFFSET)
            store(replies, edge, reply)
            store(beliefs, bits[edge], belief + reply)
            after = _combine(after, belief)
    return held / (len(starts) - 1)


class Decoder(NamedTuple):
    """A code's checks, and one thread's memory for them."""

    bits: Indices
    starts: Indices
    iterations: int
    least_gain: float
    replies: Floats
    heard: Floats
    """After `iterate`, its first vector is positive in the lanes that hold a code word."""
    beliefs: Floats


def decoder(code: str, iterations: int = ITERATIONS, patient: bool = True) -> Decoder:
    """Unless `patient`, it also stops when no word is getting anywhere."""
    bits, starts = _checks(code)
    # Fresh pages would cost more than a first iteration does.
    if not hasattr(_threads, "memory"):
        shapes = (MOST_EDGES, LANES), (WORD_BITS // BLOCK, 2, LANES), (WORD_BITS, LANES)
        _threads.memory = [aligned_empty(*shape) for shape in shapes]
    return Decoder(bits, starts, iterations, -2.0 if patient else LEAST_GAIN, *_threads.memory)


@kernel
def iterate(beliefs: Floats, decoder: Decoder) -> None:
    bits, starts, iterations, least_gain, replies, heard, _ = decoder
    best, stalls = splat(-1), 0
    for iteration in range(iterations + 1):
        last = iteration == iterations or stalls == STALLS
        weakest = _weakest_check(beliefs, bits, starts, last)
        if last or _all_positive(weakest):
            store(heard, 0, weakest)
            break
        held = _sweep(beliefs, replies, bits, starts, heard, iteration == 0)
        stalls = 0 if total(larger(held - best - least_gain, 0)) else stalls + 1
        best = larger(best, held) if stalls == 0 else best


def decode(beliefs: Floats, code: str, iterations: int = ITERATIONS) -> NDArray[np.bool_]:
    """Improve, in place, the finite log-likelihood ratios of 16 words, one in each column.

    Positive means 0. It stops once all 16 are code words, and returns which of them are.
    """
    if beliefs.shape != (WORD_BITS, LANES):
        raise ValueError(f"expected an array of shape {WORD_BITS, LANES}, not {beliefs.shape}")
    iterate(beliefs, memory := decoder(code, iterations))
    return memory.heard[0, 0] > 0
