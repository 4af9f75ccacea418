"""The bits that a test frame carries, which follow from its number alone."""

import hashlib
from functools import lru_cache

import numpy as np

from hw.kernels.jit import brief
from transceiver.arrays import Bits, Integers

_BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)).view(np.uint64)


def _shake(label: str, count: int) -> Bits:
    return np.frombuffer(hashlib.shake_128(label.encode("ascii")).digest(-(-count // 8)), np.uint8)


def pseudo_random_bits(label: str, count: int) -> Bits:
    """SHAKE-128 of the label, most significant bit first: easy to reproduce in any language."""
    return np.unpackbits(_shake(label, count), count=count)


@brief
def _unpack(packed: Bits, table: Integers) -> Bits:
    eights = np.empty(len(packed), np.uint64)
    for i in range(len(packed)):
        eights[i] = table[packed[i]]
    return eights.view(np.uint8)


@lru_cache(maxsize=4)
def known_bytes(number: int, count: int) -> Bits:
    """Read-only. A frame's are asked for twice: to unscramble it, and to count its errors."""
    return _shake(f"oddm frame {number}", 8 * count)


def known_bits(number: int, count: int) -> Bits:
    return _unpack(known_bytes(number, -(-count // 8)), _BITS_OF_BYTE)[:count]


@brief
def count_differences(first: Bits, second: Bits) -> int:
    count = 0
    for i in range(min(len(first), len(second))):
        count += first[i] ^ second[i]
    return count
