"""Expectation propagation between the time domain, where the channel is, and the grid, where the
constellation is. Its first pass alone is the LMMSE detector.

A pass subtracts the believed signal with the exact channel, filters what is left with the block
inverse, and adds that to the belief. The constellation then gives the next belief.
"""

from typing import NamedTuple

import numpy as np

from hw.jit import inline, kernel
from hw.lanes import LANES, Floats, cload, conj, load, pair, smaller, splat, store, transpose
from transceiver.arrays import Complexes, Integers
from transceiver.detect.moving_filter import (
    SEGMENT,
    Blocks,
    invert,
    plan_blocks,
    set_knots,
    set_responses,
    subtract_echoes,
    useful_taps,
)
from transceiver.estimate.channel import Observation
from transceiver.tiles import conjugate, pack, tile_count, transform, twiddles, unpack, zero_tiles
from transceiver.waveform.qam import SoftSymbols, axis_moments, levels

MOST_PASSES = {4: 10, 16: 16, 64: 24}
SETTLED = 0.9
"""Passes stop when one leaves more than this share of the symbols' uncertainty."""
CERTAIN = 1e-6
TRUNCATION = 0.01
"""The share of the channel's energy that the block inverse misses on a still channel."""
CAUTION = 2.0
"""Passes after the first allow for this many times the block inverse's mean error. Rows at a block's
edge see more than the mean, and would settle on wrong decisions."""


class _Times(NamedTuple):
    """Tiles with periods in the lanes."""

    received: Floats
    sent: Floats
    residual: Floats
    update: Floats
    responses: Floats


class _Grids(NamedTuple):
    """Tiles with delay rows in the lanes."""

    belief: Floats
    seen: Floats
    mean: Floats
    known: Floats
    unknown: Floats
    """Its real part is 1 for a cell of content, and 0 for a known one."""


class _Rows(NamedTuple):
    """A number for each delay row. The rows of one block share theirs, since they share their fades."""

    variance: Floats
    """Of the belief's error."""
    spread: Floats
    """The variance of the error in `seen`."""
    doubt: Floats
    """The symbols' variance given `seen`."""
    scale: Floats


class _Work(NamedTuple):
    times: _Times
    grids: _Grids
    rows: _Rows
    n: int
    taps: int
    data_rows: int
    block_roots: Complexes
    doppler_roots: Complexes
    scratch: Floats


class _Medium(NamedTuple):
    knots: Floats
    delays: Integers
    blocks: Blocks
    centre: int
    """The mean delay."""
    energy: float
    noise: float
    mismatch: float
    """The part of the channel's energy that holding it still in a block gets wrong."""


@kernel
def _look(source: Floats, work: _Work, medium: _Medium) -> None:
    """seen = belief + the filtered residual, made unbiased."""
    times, grids, rows, scratch, blocks = work.times, work.grids, work.rows, work.scratch, medium.blocks
    for block in range(blocks.number):
        variance = float(rows.variance[block * blocks.hop])
        noise = medium.noise + variance * medium.mismatch
        gains = invert(
            source, times.responses, block, variance, noise, blocks, work.block_roots, scratch, times.update
        )
        gain = max(gains / work.n, 1e-20)
        for row in range(block * blocks.hop, min((block + 1) * blocks.hop, work.data_rows)):
            rows.scale[row], rows.spread[row] = work.n**-0.5 / gain, max(1 / gain - variance, 1e-7)
    for tile in range(len(grids.seen)):
        for group in range(len(source)):
            transpose(times.update, (group, tile * LANES), scratch, (0, group * LANES))
        spectrum, scale = (
            transform(scratch[0], scratch[1], work.doppler_roots),
            load(rows.scale, tile * LANES),
        )
        for k in range(work.n):
            store(grids.seen, (tile, k), cload(grids.belief, (tile, k)) + cload(spectrum, k) * scale)


@inline
def _mean(values: Floats, first: int, stop: int) -> float:
    result = 0.0
    for i in range(first, stop):
        result += values[i]
    return result / (stop - first)


@inline
def _decide(work: _Work, hop: int, amplitudes: Floats) -> None:
    """mean = each symbol's expectation given `seen`."""
    grids, rows = work.grids, work.rows
    for tile in range(len(grids.seen)):
        variances, precision = splat(0), 1 / load(rows.spread, tile * LANES)
        for k in range(work.n):
            pull, unknown = cload(grids.seen, (tile, k)) * precision, cload(grids.unknown, (tile, k)).real
            real, real_variance = axis_moments(pull.real, precision, amplitudes)
            imag, imag_variance = axis_moments(pull.imag, precision, amplitudes)
            store(grids.mean, (tile, k), pair(real, imag))
            variances += (real_variance + imag_variance) * unknown
        store(rows.doubt, tile * LANES, variances / work.n)
    for first in range(0, work.data_rows, hop):
        stop = min(first + hop, work.data_rows)
        rows.doubt[first:stop] = _mean(rows.doubt, first, stop)


@inline
def _believe(work: _Work) -> None:
    """belief = what the constellation adds to `seen`; sent = the same in the time domain."""
    grids, scratch, groups = work.grids, work.scratch, len(work.times.sent)
    for tile in range(len(grids.seen)):
        share = smaller(load(work.rows.doubt, tile * LANES) / load(work.rows.spread, tile * LANES), 0.95)
        gain = 1 / (1 - share)
        for k in range(work.n):
            place = (tile, k)
            added = (cload(grids.mean, place) - cload(grids.seen, place) * share) * gain
            belief = added * cload(grids.unknown, place).real + cload(grids.known, place)
            store(grids.belief, place, belief)
            store(scratch, (0, k), conj(belief) * work.n**-0.5)
        periods = transform(scratch[0], scratch[1], work.doppler_roots)
        conjugate(periods, work.n)
        for k in range(work.n, groups * LANES):
            store(periods, k, pair(0, 0))
        for group in range(groups):
            transpose(periods, group * LANES, work.times.sent, (group, work.taps + tile * LANES))


@kernel
def _propagate(amplitudes: Floats, passes: int, work: _Work, medium: _Medium) -> int:
    """Passes after the first. Returns how many were made."""
    times, rows, hop, last_doubt = work.times, work.rows, medium.blocks.hop, np.inf
    for done in range(passes):
        _decide(work, hop, amplitudes)
        doubt = _mean(rows.doubt, 0, work.data_rows)
        if done and not CERTAIN < doubt < SETTLED * last_doubt:
            return done
        last_doubt = doubt
        _believe(work)
        energies = subtract_echoes(
            times.received, times.sent, work.taps, medium.knots, medium.delays, times.residual
        )
        for first in range(0, work.data_rows, hop):
            stop = min(first + hop, work.data_rows)
            unexplained = _mean(energies, first + medium.centre, stop + medium.centre) / work.n - medium.noise
            variance = max(unexplained, 1e-3 * medium.noise) / medium.energy
            rows.variance[first:stop] = max(variance, rows.doubt[first])
        _look(times.residual, work, medium)
    return passes


class Equalizer:
    """The working memory for frames of one shape: use one in each thread. Call `lmmse`, then `ep`."""

    def __init__(self, n: int, data_rows: int, taps: int) -> None:
        groups, tiles, blocks = tile_count(n), tile_count(data_rows), plan_blocks(data_rows, taps, 0)
        rows = data_rows + taps - 1
        times = _Times(
            received=zero_tiles(groups, rows),
            sent=zero_tiles(groups, tiles * LANES + 2 * taps + 4),
            residual=zero_tiles(groups, rows),
            update=zero_tiles(groups, tiles * LANES),
            responses=zero_tiles(groups, blocks.number, blocks.size),
        )
        grids = _Grids(*(zero_tiles(tiles, n) for _ in _Grids._fields))
        by_row = _Rows(*np.ones((len(_Rows._fields), tiles * LANES), np.float32))
        scratch = zero_tiles(2, max(blocks.size, groups * LANES) + 1)
        self._work = _Work(
            times, grids, by_row, n, taps, data_rows, twiddles(blocks.size), twiddles(n), scratch
        )
        self._knots = zero_tiles(groups, rows // SEGMENT + 2, taps)
        self._known_cells = -1
        self.passes = 0
        """How many passes the last frame took."""

    def lmmse(self, observation: Observation) -> SoftSymbols:
        """The linear estimate of the (data rows, n) grid, which needs no constellation."""
        work = self._work
        pack(np.ascontiguousarray(observation.received, np.complex64), work.times.received)
        self._medium = self._set_channel(observation)
        work.grids.belief.fill(0)
        work.rows.variance.fill(1)
        _look(work.times.received, work, self._medium)
        self.passes = 1
        return self._result()

    def ep(self, qam: int, known: Complexes) -> SoftSymbols:
        """Go on from `lmmse`, given the constellation and the values of the grid's first cells."""
        self._set_known(known)
        medium = self._medium._replace(mismatch=CAUTION * self._medium.mismatch)
        self.passes += _propagate(levels(qam), MOST_PASSES[qam] - 1, self._work, medium)
        return self._result()

    def residual(self) -> Complexes:
        """After `ep`: what its last belief left unexplained, laid out as the observation was."""
        residual = self._work.times.residual
        return unpack(residual, self._work.n, residual.shape[1])

    def _result(self) -> SoftSymbols:
        work = self._work
        values = unpack(work.grids.seen, work.data_rows, work.n)
        return SoftSymbols(
            values, np.repeat(work.rows.spread[: work.data_rows], work.n).reshape(values.shape)
        )

    def _set_channel(self, observation: Observation) -> _Medium:
        channel, work = observation.channel, self._work
        energy = max(channel.energy, 1e-20)
        noise = max(observation.noise, 1e-7 * energy)
        # Taps that together hold a hundredth of the noise are not worth their time.
        delays, centre = useful_taps(channel.tap_energies, 0.01 * noise)
        set_knots(channel.gains, delays, channel.dopplers, channel.period_turns, self._knots)
        # Blocks are short enough that the channel moves in one by less than the noise hides.
        drift = max(channel.change_rate, 1e-20) / 12
        blocks = plan_blocks(work.data_rows, work.taps, ((3e-4 + 0.2 * noise / energy) / drift) ** 0.5)
        set_responses(
            self._knots, delays, centre, blocks, work.block_roots, work.scratch, work.times.responses
        )
        mismatch = energy * (TRUNCATION + drift * blocks.hop**2)
        return _Medium(self._knots, delays, blocks, round(centre), energy, noise, mismatch)

    def _set_known(self, known: Complexes) -> None:
        n = self._work.n
        if len(known) != self._known_cells:
            self._known_cells = len(known)
            unknown = np.arange(self._work.data_rows * n) >= len(known)
            pack(unknown.reshape(-1, n).astype(np.complex64), self._work.grids.unknown)
            self._work.grids.known.fill(0)
        rows = np.zeros((-(-len(known) // n), n), np.complex64)
        rows.reshape(-1)[: len(known)] = known
        pack(rows, self._work.grids.known)
