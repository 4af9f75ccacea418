"""The paper's input-output relation on the delay-Doppler grid, y = H x."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from transceiver.arrays import Complexes, Integers, phasors


@dataclass(frozen=True)
class GridPaths:
    """Paths on the grid: a gain, a delay l in symbols and a signed Doppler k in bins for each."""

    gains: Complexes
    delays: Integers
    dopplers: Integers


def channel_matrix(paths: GridPaths, m: int, n: int) -> sparse.csr_array:
    """H, for grids of shape (m, n) flattened row by row. No delay may exceed the cyclic prefix."""
    path, row, column = np.indices((len(paths.gains), m, n)).reshape(3, -1)
    doppler = np.asarray(paths.dopplers)[path]
    source_row, source_column = row - np.asarray(paths.delays)[path], (column - doppler) % n
    # A row from before the frame's start comes from the prefix, one period early.
    cycles = doppler * source_row / (m * n) - (source_row < 0) * source_column / n
    places = (row * n + column, source_row % m * n + source_column)
    return sparse.csr_array((np.asarray(paths.gains)[path] * phasors(cycles), places), shape=(m * n, m * n))
