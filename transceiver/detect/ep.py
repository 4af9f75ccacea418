"""Expectation propagation (EP) between the time domain, where the channel is a short moving filter, and
the grid, where the constellation is. Its first pass alone is the LMMSE detector.

`plain_ep.py` states the algorithm, and these functions run it in kernels. Each thread keeps its working
memory, and what it last left there. That spares a step when the next call needs the same; no result
depends on it.
"""

import math
import threading
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hw.kernels.jit import brief
from hw.kernels.lanes import LANES, Floats
from transceiver.arrays import Complexes, Reals
from transceiver.channel.observation import Observation
from transceiver.detect.moving_filter import MAIN, SEGMENT, plan_blocks
from transceiver.detect.passes import CERTAIN, extrinsics, first_pass, later_passes, take_in
from transceiver.detect.second_look import add_edge, conclude, correlate, leftover
from transceiver.detect.work import Branch, Grids, Medium, Rows, Times, Work
from transceiver.tiles import tile_count, twiddles, unpack, zero_tiles
from transceiver.waveform.qam import SoftSymbols, levels

MOST_PASSES = {4: 10, 16: 16, 64: 24, 256: 24}
LEAST_DOUBT = 1.5e-4
"""A posterior variance, in squared steps between the constellation's points. With less, about one bit in
13,000 is wrong."""
MOST_DOUBT = 0.35
"""With more, the decisions say too little about the channel."""


@dataclass(frozen=True)
class Beliefs(SoftSymbols):
    """The extrinsic values z and their variances γ, as (rows, n), and what is needed to go on from them."""

    qam: int
    known: Complexes
    """The grid's first cells."""
    posterior_variance: float
    """The mean of v̂, or NaN if it stopped before that was computed."""
    residual: Complexes
    """What the last a-priori means left unexplained, laid out as the observation was."""
    passes: int
    helped: tuple[Complexes, Reals] | None = None
    """x̂ as (rows, n) and v̂ for each row, where a decoder has given better ones than z alone does."""

    @property
    def settled(self) -> bool:
        return self.posterior_variance <= LEAST_DOUBT * 6 / (self.qam - 1)

    @property
    def at_bound(self) -> bool:
        """Whether the linear estimate was already certain, with nothing but the noise in it."""
        return self.passes == 1 and self.posterior_variance < CERTAIN

    @property
    def in_doubt(self) -> bool:
        """Whether a second look would pay."""
        return not self.settled and self.posterior_variance < MOST_DOUBT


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
    return SoftSymbols(*memory.estimate(rows or observation.rows))


def detect_lmmse(observation: Observation, qam: int, known: Complexes) -> SoftSymbols:
    return lmmse(observation)


def ep(
    observation: Observation,
    qam: int,
    known: Complexes,
    start: Beliefs | None = None,
    edge: Edge | None = None,
    enough: float = 0.0,
) -> Beliefs:
    """Iterate until the decisions settle. `known` gives the grid's first cells, row by row.

    It begins with the linear estimate, or with the `start` that an earlier look at the frame gave. Only
    then can it weigh an `edge`. It stops early once the mean of γ is under `enough`. From a start that was
    `helped` it makes one pass, since the next needs the decoder again.
    """
    memory, known = _memory(observation), np.ascontiguousarray(known, np.complex64)
    work = memory.work
    if start is None:
        medium = memory.linear(observation)
    else:
        memory.expect(start)
        medium = take_in(memory.main_branch(observation), work)
        if edge:
            medium = add_edge(_branch(edge.observation), edge.band, work, medium)
    memory.holds = None
    helped = bool(start and start.helped)
    most = 1 if helped else MOST_PASSES[qam] - 1
    passes, variance = later_passes(known, levels(qam), most, enough, helped, work, medium)
    residual = observation.received
    if passes:
        residual = unpack(work.times.residual[MAIN], *residual.shape)
    return Beliefs(
        *memory.estimate(observation.rows),
        qam,
        known,
        variance,
        residual,
        passes + (start.passes if start else 1),
    )


def correlations(observation: Observation, beliefs: Beliefs) -> Complexes:
    """The mean over i of r[k, i + l] · ŝ[k, i]*, as (periods k, taps l).

    ŝ are the posterior means in the time domain, and r what they leave unexplained of the observation.
    """
    memory = _memory(observation)
    memory.expect(beliefs)
    return correlate(_branch(observation), memory.work)


def unexplained(observation: Observation, beliefs: Beliefs) -> Complexes:
    """y − H ŝ, laid out as the observation is, with ŝ the posterior means."""
    memory = _memory(observation)
    memory.expect(beliefs)
    return leftover(_branch(observation), memory.work)


def completed(soft: SoftSymbols, observation: Observation, qam: int, known: Complexes) -> Beliefs:
    """Any detector's result, with its posterior variance and residual. Each row has its mean variance."""
    if not isinstance(soft, Beliefs):
        values, known = (
            np.ascontiguousarray(soft.values, np.complex64),
            np.ascontiguousarray(known, np.complex64),
        )
        variance = soft.variance.mean(axis=1, keepdims=True, dtype=np.float32).repeat(values.shape[1], axis=1)
        soft = Beliefs(values, variance, qam, known, math.nan, values, 0)
    if not math.isnan(soft.posterior_variance):
        return soft
    residual, memory = unexplained(observation, soft), _memory(observation)
    mean = float(memory.work.rows.posterior_variance[: observation.rows].mean())
    memory.holds = soft = replace(soft, residual=residual, posterior_variance=mean)
    return soft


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
                time_weights=np.zeros((groups, rows, LANES), np.float32),
                band_weights=np.zeros((groups, blocks.size, LANES), np.float32),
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

    def main_branch(self, observation: Observation) -> Branch:
        if weights := observation.weights:
            times = self.work.times
            _set_lanes(times.time_weights, weights.by_time, self.shape[0])
            _set_lanes(times.band_weights, weights.in_bins(times.band_weights.shape[1]), self.shape[0])
        return _branch(observation)

    def linear(self, observation: Observation) -> Medium:
        if self.holds is not observation:
            self._medium, self.holds = first_pass(self.main_branch(observation), self.work), observation
        return self._medium

    def estimate(self, rows: int) -> tuple[Complexes, Floats]:
        work = self.work
        return extrinsics(work.grids.extrinsic, work.rows.extrinsic_variance, rows, work.n)

    def expect(self, beliefs: Beliefs) -> None:
        if self.holds is not beliefs:
            means = beliefs.helped[0] if beliefs.helped else beliefs.values[:0]
            conclude(beliefs.values, beliefs.variance, means, beliefs.known, levels(beliefs.qam), self.work)
            if beliefs.helped:
                self.work.rows.posterior_variance[: len(means)] = beliefs.helped[1]
            self.holds = beliefs


_threads = threading.local()
_ONES = np.empty((0, 0), np.float32)


def _memory(observation: Observation) -> _Memory:
    shape = len(observation.received), observation.rows, len(observation.channel.gains)
    memory: _Memory | None = getattr(_threads, "memory", None)
    if memory is None or memory.shape != shape:
        memory = _threads.memory = _Memory(*shape)
    return memory


def _set_lanes(lanes: Floats, by_period: Reals | None, n: int) -> None:
    _fill_lanes(lanes, np.require(_ONES if by_period is None else by_period, np.float32, ["C", "W"]), n)


@brief
def _fill_lanes(lanes: Floats, by_period: Reals, n: int) -> None:
    """Ones if `by_period` is empty, and zeros in the lanes beyond period n."""
    for k in range(len(lanes) * LANES):
        group, lane = divmod(k, LANES)
        for i in range(lanes.shape[1]):
            lanes[group, i, lane] = 0 if k >= n else by_period[k, i] if len(by_period) else 1


def _branch(observation: Observation) -> Branch:
    channel = observation.channel
    return Branch(
        np.ascontiguousarray(observation.received, np.complex64),
        channel.gains,
        channel.dopplers,
        channel.period_turns,
        channel.tap_energies,
        float(channel.change_rate),
        float(observation.weights.noise if observation.weights else observation.noise),
        observation.weights is not None,
    )
