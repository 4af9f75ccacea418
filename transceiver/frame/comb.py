"""Where cells and pilots lie among OFDM's n symbols of m subcarriers. See docs/baselines.md."""

import math

import numpy as np

from hw.radio import Samples
from transceiver.arrays import Complexes, Integers
from transceiver.frame.format import FrameFormat
from transceiver.frame.layouts import CombLayout
from transceiver.frame.testbits import pseudo_random_bits
from transceiver.waveform.qam import map_bits


def interleaver(count: int) -> Integers:
    """A stride near the golden section, which takes any run of cells all over the band and the frame."""
    stride = count * 618034 // 1000000
    while math.gcd(stride, count) > 1:
        stride += 1
    return np.arange(count, dtype=np.int64) * stride % count


class Comb:
    def __init__(self, format: FrameFormat) -> None:
        self._shape = format.n, format.m
        self.columns = np.array(CombLayout(format.m, format.n, format.taps).comb) + format.m // 2
        """The pilots' subcarriers, counted from the lowest."""
        bits = pseudo_random_bits("oddm ofdm pilots", 2 * format.n * len(self.columns))
        self.pilots = map_bits(bits, 4).reshape(format.n, -1)
        free = np.ones(self._shape, bool)
        free[:, self.columns] = free[:, format.m // 2] = False
        self.places = np.flatnonzero(free)[interleaver(int(free.sum()))]
        """Each cell's place in the flattened (n, m) array."""

    def lay_out(self, cells: Complexes) -> Samples:
        grid = np.zeros(self._shape, np.complex64)
        grid[:, self.columns], grid.ravel()[self.places] = self.pilots, cells
        return grid

    def measured(self, received: Complexes) -> Complexes:
        """What was received on each pilot over what was sent, as (n, pilots)."""
        return received[:, self.columns] * self.pilots.conj()

    def snapshots(self, received: Complexes) -> Complexes:
        """The taps as each symbol's pilots show them, as (pilots, n). A window keeps their tails short."""
        window = np.hanning(len(self.columns) + 2)[1:-1]
        return np.fft.ifft(self.measured(received) * window / np.mean(window**2) ** 0.5).T.copy()
