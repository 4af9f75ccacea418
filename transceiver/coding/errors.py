"""Test frames under any code, and the count of their errors. The live receiver and sweeps share both."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from transceiver.arrays import Bits
from transceiver.coding.framecode import Decoded, frame_code
from transceiver.frame.header import Header
from transceiver.frame.testbits import count_differences, known_bits


@dataclass(frozen=True)
class ErrorCounts:
    """Counts that add with `+`. `bits` are those on the air, and `coded_bits` those out of the decoder."""

    bits: int = 0
    bit_errors: int = 0
    coded_bits: int = 0
    coded_bit_errors: int = 0
    words: int = 0
    word_errors: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    def as_dict(self) -> dict[str, int | float | None]:
        """The counts and their three rates. A rate is None where nothing was counted."""
        return vars(self) | {
            "ber": self.bit_errors / self.bits if self.bits else None,
            "coded_ber": self.coded_bit_errors / self.coded_bits if self.coded_bits else None,
            "wer": self.word_errors / self.words if self.words else None,
        }


def known_content(header: Header, bits: int) -> Bits:
    """A test frame's content: a message of zeros, which the scrambler turns into the frame's test bits."""
    if header.code == "none":
        return known_bits(header.number, bits)
    code = frame_code(bits, header.code)
    return code.encode(np.zeros(code.message_bytes, np.uint8), header.number)


def count_errors(bits: Bits, sent: Bits, decoded: Decoded | None) -> ErrorCounts:
    """The errors in a test frame, before and after decoding. A word is wrong if any message bit is."""
    raw = len(bits), count_differences(bits, sent)
    if decoded is None:
        return ErrorCounts(*raw)
    if not np.count_nonzero(decoded.message):
        return ErrorCounts(*raw, 8 * len(decoded.message), 0, len(decoded.valid), 0)
    wrong = np.bitwise_count(decoded.message).reshape(len(decoded.valid), -1).sum(axis=1)
    return ErrorCounts(
        *raw, 8 * len(decoded.message), int(wrong.sum()), len(wrong), int(np.count_nonzero(wrong))
    )
