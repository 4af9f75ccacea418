"""Which frames can carry a code. Settings are checked against this, so it imports no NumPy."""

from fractions import Fraction
from functools import cache

from hw.errors import InputError

WORD_BITS = 1944
MIN_CODED_BITS = WORD_BITS // 2
MARGIN_DB = 1.5
"""With less, the decoder's further iterations would cost more than another pass of the detector."""


def fits(bits: int, code: str) -> bool:
    """Whether a frame of this many content bits can carry the code."""
    return code == "none" or bits >= MIN_CODED_BITS


def check_fits(bits: int, code: str) -> None:
    if not fits(bits, code):
        raise InputError(
            f"a frame of {bits} content bits is too small for a code, which needs {MIN_CODED_BITS}; "
            "choose a larger --grid or --qam, or --code none"
        )


@cache
def comfortable_variance(qam: int, code: str) -> float:
    """The noise on symbols of unit power at which the decoder needs few iterations; 0 without a code.

    The codes work from 1.6 dB above Shannon's limit at one bit a symbol, and 0.35 dB more for each
    further bit.
    """
    if code == "none":
        return 0.0
    bits = (qam.bit_length() - 1) * Fraction(code)
    return 1 / (2 ** float(bits) - 1) / 10 ** ((1.25 + 0.35 * float(bits) + MARGIN_DB) / 10)
