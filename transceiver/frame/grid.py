"""Where cells and the pilot lie on the delay-Doppler grid that ODDM and OTFS share."""

import numpy as np

from hw.radio import Samples
from transceiver.arrays import Complexes
from transceiver.frame.format import FrameFormat
from transceiver.frame.pilot import pilot_bin, pilot_block


def lay_out(format: FrameFormat, cells: Complexes) -> Samples:
    """X(m, n): the cells row by row, with the pilot below them."""
    grid = np.zeros((format.m, format.n), np.complex64)
    grid[: format.data_rows] = cells.reshape(format.data_rows, format.n)
    grid[format.data_rows :, pilot_bin(format)] = pilot_block(format) * format.n**0.5
    return grid
