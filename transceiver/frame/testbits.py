"""The bits that a test frame carries, which follow from its number alone."""

import hashlib

import numpy as np

from transceiver.arrays import Bits


def pseudo_random_bits(label: str, count: int) -> Bits:
    """SHAKE-128 of the label, most significant bit first: easy to reproduce in any language."""
    digest = hashlib.shake_128(label.encode("ascii")).digest(-(-count // 8))
    return np.unpackbits(np.frombuffer(digest, np.uint8), count=count)


def known_bits(number: int, count: int) -> Bits:
    return pseudo_random_bits(f"oddm frame {number}", count)
