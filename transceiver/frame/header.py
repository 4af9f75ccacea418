"""The header: 32 bits of fields and a 24-bit CRC, coded into the grid's first 256 cells.

On the grid it is spread over the whole frame's time and bandwidth, so no brief fade can take it.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy.linalg import hadamard

from hw.errors import InputError
from hw.kernels.jit import brief
from hw.kernels.lanes import Floats
from transceiver.arrays import Complexes, once
from transceiver.frame.format import CODES, CONTENTS, HEADER_CELLS, QAM_ORDERS
from transceiver.frame.testbits import pseudo_random_bits

VERSION = 1
NUMBERS = 1 << 20
"""Frame numbers wrap at this."""

_WORDS, _WORD_BITS = 8, 7
# The Reed-Muller code of length 64: the rows of Sylvester's matrix, and then their negatives.
_ROWS = hadamard(64, np.float32)
_SCRAMBLER = (1 - 2.0 * pseudo_random_bits("oddm header", 2 * HEADER_CELLS)).astype(np.float32)


@brief
def _chips(message: int, rows: Floats, scrambler: Floats) -> Floats:
    chips = np.empty_like(scrambler)
    for w in range(_WORDS):
        word = message >> (_WORDS - 1 - w) * _WORD_BITS & 127
        for j in range(64):
            place = _WORDS * j + w
            chips[place] = rows[word & 63, j] * scrambler[place] * (1 - word // 64 * 2) * 0.5**0.5
    return chips


@brief
def _likeliest_message(chips: Floats, rows: Floats, scrambler: Floats) -> int:
    message, scores = 0, np.empty(64, np.float32)
    for w in range(_WORDS):
        scores[:] = 0
        for j in range(64):
            chip = chips[_WORDS * j + w] * scrambler[_WORDS * j + w]
            for row in range(64):
                scores[row] += chip * rows[j, row]  # The matrix is symmetric.
        best = 0
        for row in range(64):
            if abs(scores[row]) > abs(scores[best]):
                best = row
        message = message << _WORD_BITS | best + 64 * (scores[best] < 0)
    return message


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
        return self._cells.copy()

    @once
    def _cells(self) -> Complexes:
        fields = VERSION << 28 | QAM_ORDERS.index(self.qam) << 26 | CODES.index(self.code) << 23
        message = _with_crc(fields | CONTENTS.index(self.content) << 20 | self.number)
        return _chips(message, _ROWS, _SCRAMBLER).view(np.complex64)


def read_header(cells: Complexes) -> Header | None:
    """The likeliest header in these soft cells, if its CRC holds and this version knows its fields."""
    chips = np.require(cells, np.complex64, ["C", "W"]).reshape(HEADER_CELLS).view(np.float32)
    message = _likeliest_message(chips, _ROWS, _SCRAMBLER)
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
