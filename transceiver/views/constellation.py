"""Symbols as a density on the I-Q plane, which costs the same to draw however many there are."""

import numpy as np
from numpy.typing import NDArray

from transceiver.arrays import Complexes

MOST_SYMBOLS = 4096
BRIGHTEST_BINS = 12


class Cloud:
    """Counts of symbols in a square from −`reach` to `reach`. Rows run up Q, and columns along I.

    Each new frame leaves a share `persistence` of the counts before it.
    """

    def __init__(self, reach: float, bins: int = 160, persistence: float = 0.6) -> None:
        self.reach = reach
        self.counts = np.zeros((bins, bins), np.float32)
        self._persistence = persistence

    def add(self, symbols: Complexes) -> None:
        bins = len(self.counts)
        # An odd stride visits every column of a grid whose width is a power of two.
        some = symbols[:: -(-symbols.size // MOST_SYMBOLS) | 1]
        some = some[np.maximum(np.abs(some.real), np.abs(some.imag)) < self.reach]
        places = (np.stack([some.imag, some.real]) + self.reach) * (bins / (2 * self.reach))
        rows, columns = np.minimum(places.astype(np.intp), bins - 1)
        self.counts *= self._persistence
        self.counts[self.counts < 0.05] = 0
        self.counts += np.bincount(rows * bins + columns, minlength=bins**2).reshape(bins, bins)

    def brightness(self) -> NDArray[np.float32]:
        """From 0 to 1, and compressed so that one stray symbol shows beside a dense cluster."""
        # The very densest bins do not set the scale: a grid's empty cells would dim all the rest.
        full = np.partition(self.counts, -BRIGHTEST_BINS, axis=None)[-BRIGHTEST_BINS]
        return np.sqrt(np.sqrt(np.minimum(self.counts / max(full, 1), 1)))

    def reset(self) -> None:
        self.counts[:] = 0
