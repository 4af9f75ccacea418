"""The recent samples of a stream, addressed by their place in it, and where they are damaged."""

import weakref
from collections import deque

import numpy as np

from hw.kernels.jit import kernel
from hw.kernels.lanes import Floats
from hw.radio import Samples

LARGEST = np.float32(1e15)
"""Anything beyond this, like NaN, is not a sample."""


@kernel
def _copy(source: Floats, target: Floats) -> bool:
    """Copy, and say whether any value is not a sample."""
    bad = False
    for i in range(len(source)):
        target[i] = source[i]
        bad |= not abs(source[i]) < LARGEST
    return bad


class History:
    def __init__(self, lead: int) -> None:
        """`lead` zeros stand before the stream's first sample."""
        self.end = 0
        """The place of the next sample to come."""
        self._buffer = np.zeros(lead, np.complex64)
        self._spares: deque[Samples] = deque(maxlen=2)
        self._origin = self._needed_from = -lead
        self._damage: list[tuple[int, int]] = []

    @property
    def start(self) -> int:
        """The place of the oldest sample that is held."""
        return self._needed_from

    def append(self, samples: Samples, gap: bool = False) -> None:
        if self.end + len(samples) > self._origin + len(self._buffer):
            kept = self[self._needed_from : self.end]
            self._buffer = self._new_buffer(len(kept) + len(samples))
            self._buffer[: len(kept)] = kept
            self._origin = self._needed_from
        if gap:
            self._damage.append((self.end, self.end))
        added = self._buffer[self.end - self._origin :][: len(samples)]
        if _copy(np.require(samples, np.complex64, ["C", "W"]).view(np.float32), added.view(np.float32)):
            bad = ~((np.abs(added.real) < LARGEST) & (np.abs(added.imag) < LARGEST))
            added[bad] = 0
            edges = self.end + np.flatnonzero(np.diff(bad, prepend=False, append=False))
            self._damage.extend(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
        self.end += len(samples)

    def _new_buffer(self, needed: int) -> Samples:
        """Memory is used again once its last view has gone, since fresh pages are slow to get."""
        memory = self._spares.pop() if self._spares else None
        if memory is None or len(memory) < 2 * needed:
            memory = np.empty(4 * needed, np.complex64)
        buffer = np.frombuffer(memory.data, np.complex64)
        weakref.finalize(buffer, self._spares.append, memory)
        return buffer

    def __getitem__(self, places: slice) -> Samples:
        """A view. Its samples are not written over while it exists."""
        if places.start < self._needed_from or places.stop > self.end:
            raise IndexError(f"samples {places.start} to {places.stop} are not held")
        return self._buffer[places.start - self._origin : places.stop - self._origin]

    def is_whole(self, start: float, stop: float) -> bool:
        return not any(first < stop and start < last for first, last in self._damage)

    def forget(self, before: int) -> None:
        self._needed_from = max(self._needed_from, min(before, self.end))
        self._damage = [stretch for stretch in self._damage if stretch[1] >= before]
