"""The header: 32 bits of fields and a 24-bit CRC, coded into the grid's first 256 cells.

On the grid it is spread over the whole frame's time and bandwidth, so no brief fade can take it.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy.linalg import hadamard

from hw.errors import InputError
from transceiver.arrays import Complexes
from transceiver.frame.format import CODES, CONTENTS, HEADER_CELLS, QAM_ORDERS
from transceiver.frame.testbits import pseudo_random_bits

VERSION = 1
NUMBERS = 1 << 20
"""Frame numbers wrap at this."""

_WORDS, _WORD_BITS = 8, 7
_SHIFTS = range((_WORDS - 1) * _WORD_BITS, -1, -_WORD_BITS)
# The Reed-Muller code of length 64: the rows of Sylvester's matrix, and then their negatives.
_CODEBOOK = np.vstack([hadamard(64), -hadamard(64)]).astype(np.float32)
_SCRAMBLER = (1 - 2.0 * pseudo_random_bits("oddm header", 2 * HEADER_CELLS)).astype(np.float32)


def _with_crc(fields: int) -> int:
    return fields << 24 | zlib.crc32(fields.to_bytes(4, "big")) & 0xFFFFFF


@dataclass(frozen=True)
class Header:
    number: int
    qam: int = 4
    code: str = "none"
    content: str = "test"

    def __post_init__(self) -> None:
        if not 0 <= self.number < NUMBERS:
            raise InputError(f"a frame's number must be from 0 to {NUMBERS - 1}, not {self.number}")
        for name, known in (("qam", QAM_ORDERS), ("code", CODES), ("content", CONTENTS)):
            if getattr(self, name) not in known:
                raise InputError(f"{name} must be one of {known}, not {getattr(self, name)!r}")

    def cells(self) -> Complexes:
        """The 4-QAM symbols that carry this header."""
        fields = VERSION << 28 | QAM_ORDERS.index(self.qam) << 26 | CODES.index(self.code) << 23
        message = _with_crc(fields | CONTENTS.index(self.content) << 20 | self.number)
        chips = _CODEBOOK[[message >> shift & 127 for shift in _SHIFTS]].T.ravel()
        return (chips * _SCRAMBLER * np.float32(0.5**0.5)).view(np.complex64)


def read_header(cells: Complexes) -> Header | None:
    """The likeliest header in these soft cells, if its CRC holds and this version knows its fields."""
    chips = np.ascontiguousarray(cells, np.complex64).view(np.float32) * _SCRAMBLER
    words = np.argmax(_CODEBOOK @ chips.reshape(-1, _WORDS), axis=0).tolist()
    message = sum(word << shift for word, shift in zip(words, _SHIFTS, strict=True))
    fields = message >> 24
    if message != _with_crc(fields) or fields >> 28 != VERSION:
        return None
    try:
        return Header(
            fields % NUMBERS,
            QAM_ORDERS[fields >> 26 & 3],
            CODES[fields >> 23 & 7],
            CONTENTS[fields >> 20 & 7],
        )
    except IndexError:
        return None
