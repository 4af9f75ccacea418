"""The kernels that carry bits and ratios between a frame and its code words.

Words stand in columns. Bit `sent[i]` of word w lies at `places[i, w]` in the frame.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hw.kernels.jit import brief, inline, kernel, part
from hw.kernels.lanes import LANES, Floats, splat, store
from transceiver.arrays import Bits
from transceiver.coding.ldpc import Decoder, Indices, iterate

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

LLR_LIMIT = 24.0
"""No received bit is trusted further, so that the code can still outvote one that a click has turned."""
STEP = 0.2
"""Ratios are rounded to bytes in such steps, so that the interleaver's jumps stay within the cache."""
KNOWN = 200.0
"""The ratio that a bit of a word that holds is handed back with."""


class Layout(NamedTuple):
    sent: Indices
    places: Indices
    blank: Floats
    """The ratio of each bit of a word that is not sent."""


@kernel
def scatter(words: Bits, sent: Indices, places: Indices, content: Bits) -> None:
    for i in range(len(sent)):
        bit = sent[i]
        for word in range(places.shape[1]):
            content[places[i, word]] = words[bit, word]


@brief
def doubtful(llrs: Floats, places: Indices) -> bool:
    """Whether the first word is expected to have a wrong bit."""
    expected = 0.0
    for i in range(len(places)):
        size = abs(llrs[places[i, 0]])
        expected += 1 / (1 + np.exp(size)) if size < 8 else 0.0
        if expected > 1:
            break
    return expected > 1


@kernel
def decide(llrs: Floats, places: Indices) -> Bits:
    """The bit at each place, or 2 where its ratio says nothing."""
    bits = np.empty(len(llrs), np.uint8)
    for i in range(len(llrs)):
        bits[i] = 0 if llrs[i] > 0 else 1 if llrs[i] < 0 else 2
    heard = np.empty(places.shape, np.uint8)
    for i in range(len(places)):
        for word in range(places.shape[1]):
            heard[i, word] = bits[places[i, word]]
    return heard


@kernel
def agree(words: Bits, sent: Indices, heard: Bits) -> NDArray[np.bool_]:
    differences = np.zeros(words.shape[1], np.uint8)
    for i in range(len(sent)):
        bit = sent[i]
        for word in range(len(differences)):
            differences[word] |= words[bit, word] ^ heard[i, word]
    return differences == 0


@part
def _rounded(llrs: Floats) -> NDArray[np.int8]:
    steps, top = np.empty(len(llrs), np.int8), np.float32(LLR_LIMIT / STEP)
    for i in range(len(llrs)):
        value = llrs[i] * np.float32(1 / STEP)
        steps[i] = np.int32(np.rint(min(max(value, -top), top))) if value == value else 0
    return steps


@inline
def _gather(steps: NDArray[np.int8], layout: Layout, batch: Indices, beliefs: Floats) -> None:
    """Fill the lanes with the batch's words. Spare lanes hold the word of zeros."""
    sent, places, blank = layout
    for bit in range(len(blank)):
        store(beliefs, bit, splat(blank[bit]))
    for i in range(len(sent)):
        row, lanes = places[i], beliefs[sent[i]]
        store(lanes, 0, splat(LLR_LIMIT))
        if len(batch) == LANES and batch[-1] - batch[0] == LANES - 1:
            first = np.uint64(batch[0])
            for lane in range(LANES):
                lanes[lane] = np.float32(steps[row[first + np.uint64(lane)]]) * np.float32(STEP)
        else:
            for lane in range(len(batch)):
                lanes[lane] = np.float32(steps[row[batch[lane]]]) * np.float32(STEP)


@kernel
def correct(llrs: Floats, layout: Layout, decoder: Decoder, soft: bool, words: Bits, valid: Flags) -> Floats:
    """Decode the words that are not yet `valid`, sixteen at a time, and put their messages into `words`.

    If `soft` and some still fail, it gives what the code has added to each of their ratios.
    """
    steps, beliefs, added = _rounded(llrs), decoder.beliefs, np.empty(0, np.float32)
    damaged, count = np.empty(len(valid), np.uint32), 0
    for word in range(len(valid)):
        damaged[count] = word
        count += not valid[word]
    for first in range(0, count, LANES):
        batch = damaged[first : min(first + LANES, count)]
        _gather(steps, layout, batch, beliefs)
        iterate(beliefs, decoder)
        for bit in range(len(words)):
            for lane in range(len(batch)):
                words[bit, batch[lane]] = beliefs[bit, lane] < 0
        for lane, word in enumerate(batch):
            valid[word] = decoder.heard[0, 0, lane] > 0
            if soft and not valid[word]:
                added = added if len(added) else np.zeros(len(llrs), np.float32)
                for i, bit in enumerate(layout.sent):
                    place = layout.places[i, word]
                    added[place] = min(max(beliefs[bit, lane] - steps[place] * STEP, -LLR_LIMIT), LLR_LIMIT)
    return added


@kernel
def make_certain(words: Bits, valid: Flags, layout: Layout, ratios: Floats) -> None:
    for i, bit in enumerate(layout.sent):
        for word in range(len(valid)):
            if valid[word]:
                ratios[layout.places[i, word]] = KNOWN - 2 * KNOWN * words[bit, word]


@kernel
def pack(words: Bits) -> Bytes:
    """Each column as a row of bytes."""
    packed = np.empty((words.shape[1], len(words) // 8), np.uint8)
    for byte in range(packed.shape[1]):
        for word in range(len(packed)):
            value = 0
            for bit in range(8):
                value = 2 * value + words[8 * byte + bit, word]
            packed[word, byte] = value
    return packed
