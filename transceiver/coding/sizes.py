"""Which frames can carry a code. Settings are checked against this, so it imports no NumPy."""

from hw.errors import InputError

WORD_BITS = 1944
MIN_CODED_BITS = WORD_BITS // 2


def fits(bits: int, code: str) -> bool:
    """Whether a frame of this many content bits can carry the code."""
    return code == "none" or bits >= MIN_CODED_BITS


def check_fits(bits: int, code: str) -> None:
    if not fits(bits, code):
        raise InputError(
            f"a frame of {bits} content bits is too small for a code, which needs {MIN_CODED_BITS}; "
            "choose a larger --grid or --qam, or --code none"
        )
