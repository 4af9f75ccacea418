"""Expectation propagation between the time domain, where the channel is, and the grid, where the
constellation is. Its first pass alone is the LMMSE detector.

A pass subtracts the believed signal with the exact channel, filters what is left with the block
inverse, and adds that to the belief. The constellation then gives the next belief.
"""

import numpy as np

from hw.lanes import LANES
from transceiver.arrays import Complexes
from transceiver.detect.moving_filter import SEGMENT, plan_blocks
from transceiver.detect.passes import Grids, Rows, Times, Work, first_pass, later_passes
from transceiver.estimate.channel import Observation
from transceiver.tiles import tile_count, twiddles, unpack, zero_tiles
from transceiver.waveform.qam import SoftSymbols, levels

MOST_PASSES = {4: 10, 16: 16, 64: 24}


class Equalizer:
    """The working memory for frames of one shape: use one in each thread. Call `lmmse`, then `ep`."""

    def __init__(self, n: int, data_rows: int, taps: int) -> None:
        groups, tiles, blocks = tile_count(n), tile_count(data_rows), plan_blocks(data_rows, taps, 0.0)
        rows = data_rows + taps - 1
        by_row = Rows(*np.ones((len(Rows._fields), tiles * LANES), np.float32))
        by_row.live[data_rows:] = 0
        self._work = Work(
            Times(
                received=zero_tiles(groups, rows),
                sent=zero_tiles(groups, tiles * LANES + 2 * taps + 4),
                residual=zero_tiles(groups, rows),
                update=zero_tiles(groups, tiles * LANES),
                responses=zero_tiles(groups, blocks.number, blocks.size),
            ),
            Grids(*(zero_tiles(count, n) for count in (tiles, tiles, tiles + 1, tiles + 1))),
            by_row,
            n,
            taps,
            data_rows,
            block_roots=twiddles(blocks.size),
            doppler_roots=twiddles(n),
            knots=zero_tiles(groups, rows // SEGMENT + 2, taps),
            scratch=zero_tiles(2, max(blocks.size, groups * LANES) + 1),
        )
        self.passes = 0
        """How many passes the last frame took."""

    def lmmse(self, observation: Observation, rows: int | None = None) -> SoftSymbols:
        """The linear estimate of the (data rows, n) grid or its first rows. It needs no constellation."""
        channel, work = observation.channel, self._work
        soft, self._medium = first_pass(
            np.ascontiguousarray(observation.received, np.complex64),
            channel.gains,
            channel.dopplers,
            channel.period_turns,
            channel.tap_energies,
            float(channel.change_rate),
            float(observation.noise),
            rows or work.data_rows,
            work,
        )
        self.passes = 1
        return SoftSymbols(*soft)

    def ep(self, qam: int, known: Complexes) -> SoftSymbols:
        """Go on from `lmmse`, given the constellation and the values of the grid's first cells."""
        cells = np.ascontiguousarray(known, np.complex64)
        soft, passes = later_passes(cells, levels(qam), MOST_PASSES[qam] - 1, self._work, self._medium)
        self.passes += passes
        return SoftSymbols(*soft)

    def residual(self) -> Complexes:
        """After `ep`: what its last belief left unexplained, laid out as the observation was."""
        residual = self._work.times.residual
        return unpack(residual, self._work.n, residual.shape[1])
