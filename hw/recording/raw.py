"""Samples with no header: what their values show of their format and of their full scale."""

import math
from collections.abc import Iterator

import numpy as np

from hw.radio import Samples
from hw.recording.datatype import Bytes, Datatype, parse_datatype

FLOATS = tuple(map(parse_datatype, ("cf64", "cf32", "cf64_be", "cf32_be")))
"""Doubles come first: those that hold whole numbers pass for floats too."""
INTEGERS = tuple(map(parse_datatype, ("ci16", "ci8", "cu8", "ci16_be", "ci32", "cu16")))
CONVERTER_BITS = (8, 12, 16, 24, 32)
_OVERSHOOT = 1.5
"""Filters and corrections take a clipped signal this far past full scale."""


def float_format(data: bytes | Bytes) -> Datatype | None:
    """True floats keep to a few exponents, and one is near the next. Other bytes scatter over them all."""
    for datatype in FLOATS:
        values = np.frombuffer(data, datatype.dtype, len(data) // datatype.width)
        with np.errstate(all="ignore"):
            octaves = np.log2(np.abs(values[values != 0][: 1 << 14]))
            is_in_range = octaves.size >= 64 and np.mean(abs(octaves) < 34) > 0.95
            if is_in_range and np.mean(abs(np.diff(octaves)) < 4) > 0.75:
                return datatype
    return None


def likely_readings(blocks: list[Bytes], count: int) -> Iterator[tuple[Datatype, Bytes]]:
    """The formats in which the bytes could be a signal, each with the bytes of its loudest `count` samples.

    Integers that are read wrongly mostly fill their range, which gives an RMS of 0.58 or more.
    """
    floats = next(filter(None, map(float_format, blocks)), None)
    data = np.concatenate(blocks) if blocks else np.zeros(0, np.uint8)
    for datatype in [floats] if floats else INTEGERS:
        size = datatype.sample_bytes
        step = max(1, count // 4) * size
        whole = data[: len(data) // size * size]
        parts = (datatype.decode(whole[at : at + step]).view(np.float32) for at in range(0, len(whole), step))
        with np.errstate(all="ignore"):
            powers = np.nan_to_num([float(part @ part) / part.size for part in parts], posinf=0)
        if powers.any() and (floats or powers.mean() < 0.5**2):
            first = max(0, int(np.argmax(np.convolve(powers, np.ones(4)))) - 3)
            yield datatype, whole[first * step : (first + 4) * step].copy()


def other_sign(datatype: Datatype, raw: Bytes) -> Datatype | None:
    """`cu8` for `ci8` or the reverse, if that fits far better. The wrong one gives frames, with errors."""
    if datatype.width != 1 or raw.size < 256:
        return None
    other = Datatype("u" if datatype.kind == "i" else "i", 1)
    return other if np.mean(np.abs(other.decode(raw).view(np.float32))) < 0.3 else None


def full_scale(samples: Samples, so_far: float) -> float:
    """The magnitude at which these floats would have clipped: 1, unless they go well past it.

    Then whole numbers are the counts of the smallest converter that holds them. Other floats get the next
    power of two. Values that only come near such a limit, and do not pile up at it, get the one after.
    """
    rails = samples.view(np.float32)
    limit = _OVERSHOOT if so_far == 1 else 0.99 * so_far
    if -limit < rails.min() and rails.max() < limit:
        return so_far
    with np.errstate(invalid="ignore"):
        sizes = np.abs(rails[np.abs(rails) <= 2.0**31])
    if so_far == 1 and np.count_nonzero(sizes > limit) < max(8, 1e-4 * sizes.size):
        return so_far
    peak = float(sizes.max(initial=so_far / 2))
    is_counts = np.array_equal(sizes, np.rint(sizes))
    steps = [2.0 ** (bits - 1) for bits in CONVERTER_BITS] if is_counts else []
    for scale in (*steps, 2.0 ** math.ceil(math.log2(peak))):
        if scale >= max(peak, so_far) and (peak < 0.99 * scale or np.mean(sizes >= 0.99 * scale) > 1e-3):
            return scale
    return 2 * scale
