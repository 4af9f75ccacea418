"""Expectation propagation (EP) between the time domain, where the channel is a short moving filter, and
the grid, where the constellation is. Its first pass alone is the LMMSE detector.

`plain_ep.py` states the algorithm, and these functions run it in kernels. Each thread keeps its working
memory, and what it last left there. That spares a step when the next call needs the same; no result
depends on it.
"""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hw.kernels.lanes import LANES
from transceiver.arrays import Complexes
from transceiver.channel.observation import Observation
from transceiver.detect.moving_filter import MAIN, SEGMENT, plan_blocks
from transceiver.detect.passes import extrinsics, first_pass, later_passes, take_in
from transceiver.detect.second_look import add_edge, conclude, correlate
from transceiver.detect.work import Branch, Grids, Medium, Rows, Times, Work
from transceiver.tiles import tile_count, twiddles, unpack, zero_tiles
from transceiver.waveform.qam import SoftSymbols, levels

MOST_PASSES = {4: 10, 16: 16, 64: 24}
LEAST_DOUBT = 5e-5
"""A posterior variance, in squared steps between the constellation's points. With less, about one bit in
40,000 is wrong."""
MOST_DOUBT = 0.35
"""With more, the decisions say too little about the channel."""


@dataclass(frozen=True)
class Beliefs(SoftSymbols):
    """The extrinsic values z and their variances γ, as (rows, n), and what is needed to go on from them."""

    qam: int
    known: Complexes
    """The grid's first cells."""
    posterior_variance: float
    """The mean of v̂."""
    residual: Complexes
    """What the last a-priori means left unexplained, laid out as the observation was."""
    passes: int

    @property
    def in_doubt(self) -> bool:
        """Whether a second look would pay."""
        return LEAST_DOUBT * 6 / (self.qam - 1) < self.posterior_variance < MOST_DOUBT


@dataclass(frozen=True)
class Edge:
    """A second branch, with noise of its own that is measured from its residual."""

    observation: Observation
    band: float
    """The share of the band that its noise fills."""


def lmmse(observation: Observation, rows: int | None = None) -> SoftSymbols:
    """The unbiased linear estimate of the (rows, n) grid, or of its first rows."""
    memory = _memory(observation)
    memory.linear(observation)
    return SoftSymbols(*extrinsics(memory.work, rows or observation.rows))


def detect_lmmse(observation: Observation, qam: int, known: Complexes) -> SoftSymbols:
    return lmmse(observation)


def ep(
    observation: Observation,
    qam: int,
    known: Complexes,
    start: Beliefs | None = None,
    edge: Edge | None = None,
) -> Beliefs:
    """Iterate until the decisions settle. `known` gives the grid's first cells, row by row.

    It begins with the linear estimate, or with the `start` that an earlier look at the frame gave. Only
    then can it weigh an `edge`.
    """
    memory, known = _memory(observation), np.ascontiguousarray(known, np.complex64)
    work = memory.work
    if start is None:
        medium = memory.linear(observation)
    else:
        memory.expect(start)
        medium = take_in(_branch(observation), work)
        if edge:
            medium = add_edge(_branch(edge.observation), edge.band, work, medium)
    memory.holds = None
    soft, passes, variance = later_passes(known, levels(qam), MOST_PASSES[qam] - 1, work, medium)
    residual = unpack(work.times.residual[MAIN], *observation.received.shape)
    return Beliefs(*soft, qam, known, variance, residual, passes + (start.passes if start else 1))


def correlations(observation: Observation, beliefs: Beliefs) -> Complexes:
    """The mean over i of r[k, i + l] · ŝ[k, i]*, as (periods k, taps l).

    ŝ are the posterior means in the time domain, and r what they leave unexplained of the observation.
    """
    memory = _memory(observation)
    memory.expect(beliefs)
    return correlate(_branch(observation), memory.work)


class _Memory:
    """The kernels' arrays, for frames of one shape."""

    def __init__(self, n: int, data_rows: int, taps: int) -> None:
        self.shape = n, data_rows, taps
        self.holds: Observation | Beliefs | None = None
        """Whose linear estimate, or whose posterior means, are in the arrays."""
        self._medium: Medium

    @cached_property
    def work(self) -> Work:
        n, data_rows, taps = self.shape
        groups, tiles, blocks = tile_count(n), tile_count(data_rows), plan_blocks(data_rows, taps, 0.0)
        rows = data_rows + taps - 1
        by_row = Rows(*np.ones((len(Rows._fields), tiles * LANES), np.float32))
        by_row.live[data_rows:] = 0
        return Work(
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

    def linear(self, observation: Observation) -> Medium:
        if self.holds is not observation:
            self._medium, self.holds = first_pass(_branch(observation), self.work), observation
        return self._medium

    def expect(self, beliefs: Beliefs) -> None:
        if self.holds is not beliefs:
            conclude(beliefs.values, beliefs.variance, beliefs.known, levels(beliefs.qam), self.work)
            self.holds = beliefs


_threads = threading.local()


def _memory(observation: Observation) -> _Memory:
    shape = len(observation.received), observation.rows, len(observation.channel.gains)
    memory: _Memory | None = getattr(_threads, "memory", None)
    if memory is None or memory.shape != shape:
        memory = _threads.memory = _Memory(*shape)
    return memory


def _branch(observation: Observation) -> Branch:
    channel = observation.channel
    return Branch(
        np.ascontiguousarray(observation.received, np.complex64),
        channel.gains,
        channel.dopplers,
        channel.period_turns,
        channel.tap_energies,
        float(channel.change_rate),
        float(observation.noise),
    )
