"""Expectation propagation between the time domain, where the channel is, and the grid, where the
constellation is. Its first pass alone is the LMMSE detector.

A pass subtracts the believed signal with the exact channel, filters what is left with the block
inverse, and adds that to the belief. The constellation then gives the next belief.
"""

import numpy as np

from hw.lanes import LANES
from transceiver.arrays import Complexes
from transceiver.detect.moving_filter import MAIN, SEGMENT, plan_blocks
from transceiver.detect.passes import first_pass, later_passes, take_in
from transceiver.detect.second_look import add_edge, conclude, correlate
from transceiver.detect.work import Grids, Heard, Rows, Times, Work
from transceiver.estimate.channel import Observation
from transceiver.tiles import tile_count, twiddles, unpack, zero_tiles
from transceiver.waveform.qam import SoftSymbols, levels

MOST_PASSES = {4: 10, 16: 16, 64: 24}
LEAST_DOUBT = 5e-5
"""In squared steps between the constellation's points. With less, about one bit in 40,000 is wrong."""
MOST_DOUBT = 0.35
"""With more, the decisions say too little about the channel."""


class Equalizer:
    """The working memory for frames of one shape: use one in each thread. Call `lmmse`, then `ep`.

    For a second look, go on with `conclude`, perhaps `correlate`, then `renew` and `ep` again.
    """

    def __init__(self, n: int, data_rows: int, taps: int) -> None:
        groups, tiles, blocks = tile_count(n), tile_count(data_rows), plan_blocks(data_rows, taps, 0.0)
        rows = data_rows + taps - 1
        by_row = Rows(*np.ones((len(Rows._fields), tiles * LANES), np.float32))
        by_row.live[data_rows:] = 0
        self._work = Work(
            Times(
                received=zero_tiles(2, groups, rows),
                residual=zero_tiles(2, groups, rows),
                knots=zero_tiles(2, groups, rows // SEGMENT + 2, taps),
                responses=zero_tiles(2, groups, blocks.number, blocks.size),
                sent=zero_tiles(groups, tiles * LANES + 2 * taps + 4),
                update=zero_tiles(groups, tiles * LANES),
            ),
            Grids(*(zero_tiles(count, n) for count in (tiles, tiles, tiles + 1, tiles + 1))),
            by_row,
            n,
            taps,
            data_rows,
            block_roots=twiddles(blocks.size),
            doppler_roots=twiddles(n),
            scratch=zero_tiles(4, max(blocks.size, groups * LANES) + 1),
        )
        self.passes = 0
        """How many passes the last frame took."""
        self.doubt = 1.0
        """After `ep`: the symbols' mean variance, given all that it saw."""

    def lmmse(self, observation: Observation, rows: int | None = None) -> SoftSymbols:
        """The linear estimate of the (data rows, n) grid or its first rows. It needs no constellation."""
        soft, self._medium = first_pass(_heard(observation), rows or self._work.data_rows, self._work)
        self.passes = 1
        return SoftSymbols(*soft)

    def ep(self, qam: int, known: Complexes) -> SoftSymbols:
        """Go on from `lmmse`, given the constellation and the values of the grid's first cells."""
        self._qam = qam
        self._known = np.ascontiguousarray(known, np.complex64)
        soft, passes, self.doubt = later_passes(
            self._known, levels(qam), MOST_PASSES[qam] - 1, self._work, self._medium
        )
        self.passes += passes
        return SoftSymbols(*soft)

    def residual(self) -> Complexes:
        """After `ep`: what its last belief left unexplained, laid out as the observation was."""
        residual = self._work.times.residual[MAIN]
        return unpack(residual, self._work.n, residual.shape[1])

    @property
    def in_doubt(self) -> bool:
        """After `ep`: whether a second look would pay."""
        return LEAST_DOUBT * 6 / (self._qam - 1) < self.doubt < MOST_DOUBT

    def conclude(self) -> None:
        """After `ep`: take the symbols' expectations as sent, for `correlate` and `renew`."""
        conclude(self._known, self._work)

    def correlate(self, observation: Observation) -> Complexes:
        """What the observation's channel leaves unexplained, against the symbols, as (n, taps)."""
        return correlate(_heard(observation), self._work)

    def renew(self, main: Observation, edge: Observation | None, edge_band: float) -> None:
        """Let `ep` go on from its estimate, with a better channel and perhaps the edge filter's branch.

        The edge's noise is measured here. It fills `edge_band` of the band.
        """
        self._medium = take_in(_heard(main), self._work)
        if edge:
            self._medium = add_edge(_heard(edge), edge_band, self._work, self._medium)


def _heard(observation: Observation) -> Heard:
    channel = observation.channel
    return Heard(
        np.ascontiguousarray(observation.received, np.complex64),
        channel.gains,
        channel.dopplers,
        channel.period_turns,
        channel.tap_energies,
        float(channel.change_rate),
        float(observation.noise),
    )
