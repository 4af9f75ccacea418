"""The bytes of a recording, a block at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hw.recording.datatype import Bytes
from hw.recording.layout import Layout

BLOCK_SAMPLES = 1 << 17
_BLOCK_BYTES = 16 * BLOCK_SAMPLES


def layout_blocks(layout: Layout, sample_bytes: int) -> Iterator[tuple[Bytes, bool]]:
    """Each block of the chosen channel's whole samples, and whether a gap lies before it."""
    if layout.blocks:
        yield from ((block, False) for block in layout.blocks())
    gap, channels = False, layout.channels
    for segment in layout.segments:
        if layout.file is None:
            return
        layout.file.seek(segment.offset)
        gap |= segment.gap
        for block in read_blocks(layout.file, sample_bytes * channels, segment.size):
            yield block.reshape(-1, channels, sample_bytes)[:, layout.channel].ravel(), gap
            gap = False


def read_blocks(file: Any, sample_bytes: int, size: int | None = None) -> Iterator[Bytes]:
    """The next `size` bytes, or all that remain, less a last sample that was cut."""
    left = 2**63 if size is None else size
    while left > 0:
        block = np.empty(min(left, min(BLOCK_SAMPLES, _BLOCK_BYTES // sample_bytes) * sample_bytes), np.uint8)
        filled = 0
        while filled < block.size and (count := file.readinto(block[filled:].data)):
            filled += count
        if filled >= sample_bytes:
            yield block[: filled - filled % sample_bytes]
        left = left - filled if filled == block.size else 0
