"""The bytes of a recording, a block at a time."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hw.recording.datatype import Bytes
from hw.recording.layout import Segment

BLOCK_SAMPLES = 1 << 17


def file_blocks(file: Any, segments: Iterable[Segment], sample_bytes: int) -> Iterator[tuple[Bytes, bool]]:
    """Each block of whole samples, and whether a gap lies before it."""
    gap = False
    for segment in segments:
        file.seek(segment.offset)
        gap |= segment.gap
        for block in read_blocks(file, sample_bytes, segment.size):
            yield block, gap
            gap = False


def read_blocks(file: Any, sample_bytes: int, size: int | None = None) -> Iterator[Bytes]:
    """The next `size` bytes, or all that remain, less a last sample that was cut."""
    left = 2**63 if size is None else size
    while left > 0:
        block = np.empty(min(left, BLOCK_SAMPLES * sample_bytes), np.uint8)
        filled = 0
        while filled < block.size and (count := file.readinto(block[filled:].data)):
            filled += count
        if filled >= sample_bytes:
            yield block[: filled - filled % sample_bytes]
        left = left - filled if filled == block.size else 0
