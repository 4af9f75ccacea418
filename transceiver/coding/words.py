"""The kernels that carry bits and ratios between a frame and its code words.

Bit `sent[i]` of word w lies at `places[i, w]` in the frame.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hw.kernels.jit import inline, kernel, part
from hw.kernels.lanes import LANES, Floats
from hw.kernels.shorts import Shorts, load, splat, store
from transceiver.arrays import Bits
from transceiver.coding.ldpc import UNIT, Decoder, Indices, iterate

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

LLR_LIMIT = 24.0
"""No received bit is trusted further, so that the code can still outvote one that a click has turned."""
UNITS_A_STEP = 4
STEP = UNITS_A_STEP * UNIT
"""Ratios are rounded to bytes in such steps, so that the interleaver's jumps stay within the cache."""
KNOWN = 200.0
"""The ratio that a bit of a word that holds is handed back with."""


class Layout(NamedTuple):
    sent: Indices
    places: Indices
    blank: Shorts
    """The ratio of each bit of a word that is not sent."""


@kernel
def in_columns(messages: Bytes) -> Bits:
    """Each row of bytes as a column of bits."""
    count, length = messages.shape
    bits, column = np.empty((8 * length, count), np.uint8), np.empty(count, np.uint8)
    for byte in range(length):
        for word in range(count):
            column[word] = messages[word, byte]
        for bit in range(8):
            row, mask = bits[8 * byte + bit], np.uint8(128 >> bit)
            for word in range(count):
                row[word] = np.uint8(column[word] & mask) != 0
    return bits


@kernel
def pick(packed: Bytes, origins: Indices) -> Bits:
    """Bits by their places, from bytes that hold the lowest first. Those fit the cache, as bits would not."""
    picked = np.empty(len(origins), np.uint8)
    for i in range(len(origins)):
        origin = np.uint64(origins[i])
        picked[i] = packed[origin >> np.uint64(3)] >> (origin & np.uint64(7)) & np.uint64(1)
    return picked


@part
def _rounded(llrs: Floats) -> NDArray[np.int8]:
    steps, top = np.empty(len(llrs), np.int8), np.float32(LLR_LIMIT / STEP)
    for i in range(len(llrs)):
        value = llrs[i] * np.float32(1 / STEP)
        steps[i] = np.int32(np.rint(min(max(value, -top), top))) if value == value else 0
    return steps


@inline
def _gather(steps: NDArray[np.int8], layout: Layout, batch: Indices, beliefs: Shorts) -> None:
    """Fill the lanes with the batch's words. Spare lanes hold the word of zeros."""
    sent, places, blank = layout
    for bit in range(len(blank)):
        store(beliefs, bit, splat(blank[bit]))
    for i in range(len(sent)):
        row, lanes = places[i], beliefs[sent[i]]
        if len(batch) == LANES and batch[-1] - batch[0] == LANES - 1:
            first = np.uint64(batch[0])
            for lane in range(LANES):
                lanes[lane] = steps[row[first + np.uint64(lane)]] * UNITS_A_STEP
        else:
            store(lanes, 0, splat(int(LLR_LIMIT / UNIT)))
            for lane in range(len(batch)):
                lanes[lane] = steps[row[batch[lane]]] * UNITS_A_STEP


@inline
def _pack(beliefs: Shorts, batch: Indices, spare: Shorts, messages: Bytes) -> None:
    for byte in range(messages.shape[1]):
        values = splat(0)
        for bit in range(8):
            values = values + values - (load(beliefs, 8 * byte + bit) >> 15)
        store(spare, 0, values)
        for lane, word in enumerate(batch):
            messages[word, byte] = spare[lane]


@kernel
def correct(
    llrs: Floats, layout: Layout, decoder: Decoder, soft: bool, messages: Bytes, valid: Flags
) -> Floats:
    """Decode the words that are not yet `valid`, sixteen at a time, each into its row of `messages`.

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
        iterate(decoder)
        _pack(beliefs, batch, decoder.heard[1], messages)
        for lane, word in enumerate(batch):
            valid[word] = decoder.heard[0, lane] >= 0
            if soft and not valid[word]:
                added = added if len(added) else np.zeros(len(llrs), np.float32)
                for i, bit in enumerate(layout.sent):
                    place = layout.places[i, word]
                    gained = beliefs[bit, lane] * UNIT - steps[place] * STEP
                    added[place] = min(max(gained, -LLR_LIMIT), LLR_LIMIT)
    return added


@kernel
def make_certain(words: Bits, valid: Flags, layout: Layout, ratios: Floats) -> None:
    for i, bit in enumerate(layout.sent):
        for word in range(len(valid)):
            if valid[word]:
                ratios[layout.places[i, word]] = KNOWN - 2 * KNOWN * words[bit, word]
