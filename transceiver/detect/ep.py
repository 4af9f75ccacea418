"""Expectation propagation between the time domain, where the channel is, and the grid, where the
constellation is. Its first pass alone is the LMMSE detector.

A pass subtracts the believed signal with the exact channel, filters what is left with the block
inverse, and adds that to the belief. The constellation then gives the next belief.
"""

from typing import NamedTuple

import numpy as np

from hw.jit import inline, kernel
from hw.lanes import LANES, Floats, cload, conj, pair, splat, store, total, transpose
from transceiver.arrays import Complexes, Integers
from transceiver.detect.moving_filter import (
    SEGMENT,
    Blocks,
    invert,
    plan_blocks,
    set_knots,
    set_responses,
    subtract_echoes,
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
CAUTION = 3.0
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


class _Plan(NamedTuple):
    n: int
    taps: int
    data_rows: int
    block_roots: Complexes
    doppler_roots: Complexes
    work: Floats


class _Medium(NamedTuple):
    knots: Floats
    delays: Integers
    blocks: Blocks
    energy: float
    noise: float
    mismatch: float
    """The part of the channel's energy that holding it still in a block gets wrong."""


@kernel
def _look(
    source: Floats, variance: float, times: _Times, grids: _Grids, plan: _Plan, medium: _Medium
) -> float:
    """seen = belief + the filtered residual, made unbiased. Returns the variance of its error."""
    rows, noise = plan.data_rows + plan.taps - 1, medium.noise + variance * medium.mismatch
    gain = invert(
        source,
        rows,
        times.responses,
        variance,
        noise,
        medium.blocks,
        plan.block_roots,
        plan.work,
        times.update,
    )
    gain = max(gain / plan.n, 1e-20)
    scale, work = 1 / (gain * np.sqrt(plan.n)), plan.work
    for tile in range(len(grids.seen)):
        for group in range(len(source)):
            transpose(times.update, (group, tile * LANES), work, (0, group * LANES))
        spectrum = transform(work[0], work[1], plan.doppler_roots)
        for k in range(plan.n):
            store(grids.seen, (tile, k), cload(grids.belief, (tile, k)) + cload(spectrum, k) * scale)
    return max(1 / gain - variance, 1e-7)


@inline
def _decide(grids: _Grids, spread: float, amplitudes: Floats) -> float:
    """mean = each symbol's expectation given `seen`. Returns the sum of their variances."""
    doubt, precision = 0.0, splat(1 / spread)
    for tile in range(len(grids.seen)):
        variances = splat(0)
        for k in range(grids.seen.shape[1]):
            pull, unknown = cload(grids.seen, (tile, k)) * precision, cload(grids.unknown, (tile, k)).real
            real, real_variance = axis_moments(pull.real, precision, amplitudes)
            imag, imag_variance = axis_moments(pull.imag, precision, amplitudes)
            store(grids.mean, (tile, k), pair(real, imag))
            variances += (real_variance + imag_variance) * unknown
        doubt += total(variances)
    return doubt


@inline
def _believe(times: _Times, grids: _Grids, plan: _Plan, share: float) -> None:
    """belief = what the constellation adds to `seen`; sent = the same in the time domain."""
    work, groups = plan.work, len(times.sent)
    for tile in range(len(grids.seen)):
        for k in range(plan.n):
            place = (tile, k)
            added = (cload(grids.mean, place) - cload(grids.seen, place) * share) * (1 / (1 - share))
            belief = added * cload(grids.unknown, place).real + cload(grids.known, place)
            store(grids.belief, place, belief)
            store(work, (0, k), conj(belief) * plan.n**-0.5)
        periods = transform(work[0], work[1], plan.doppler_roots)
        conjugate(periods, plan.n)
        for k in range(plan.n, groups * LANES):
            store(periods, k, pair(0, 0))
        for group in range(groups):
            transpose(periods, group * LANES, times.sent, (group, plan.taps + tile * LANES))


@kernel
def _propagate(
    spread: float, amplitudes: Floats, passes: int, times: _Times, grids: _Grids, plan: _Plan, medium: _Medium
) -> tuple[float, int]:
    """Passes after the first. Returns the variance of the error in `seen`, and how many were made."""
    cells, rows = plan.data_rows * plan.n, plan.data_rows + plan.taps - 1
    last_doubt = np.inf
    for done in range(passes):
        doubt = _decide(grids, spread, amplitudes) / cells
        if done and not CERTAIN < doubt < SETTLED * last_doubt:
            return spread, done
        last_doubt = doubt
        _believe(times, grids, plan, min(doubt / spread, 0.95))
        energy = subtract_echoes(
            times.received, rows, times.sent, plan.taps, medium.knots, medium.delays, times.residual
        )
        unexplained = (energy - rows * plan.n * medium.noise) / (cells * medium.energy)
        variance = max(unexplained, doubt, 1e-3 * medium.noise / medium.energy)
        spread = _look(times.residual, variance, times, grids, plan, medium)
    return spread, passes


class Equalizer:
    """The working memory for frames of one shape: use one in each thread. Call `lmmse`, then `ep`."""

    def __init__(self, n: int, data_rows: int, taps: int) -> None:
        groups, tiles, blocks = tile_count(n), tile_count(data_rows), plan_blocks(data_rows, taps, 0)
        self._rows = rows = data_rows + taps - 1
        self._times = _Times(
            received=zero_tiles(groups, rows),
            sent=zero_tiles(groups, tiles * LANES + 2 * taps + 4),
            residual=zero_tiles(groups, rows),
            update=zero_tiles(groups, tiles * LANES),
            responses=zero_tiles(groups, blocks.number, blocks.size),
        )
        self._grids = _Grids(*(zero_tiles(tiles, n) for _ in _Grids._fields))
        work = zero_tiles(2, max(blocks.size, groups * LANES) + 1)
        self._plan = _Plan(n, taps, data_rows, twiddles(blocks.size), twiddles(n), work)
        self._knots = zero_tiles(groups, rows // SEGMENT + 2, taps)
        self._known_cells = -1
        self.passes = 0
        """How many passes the last frame took."""

    def lmmse(self, observation: Observation) -> SoftSymbols:
        """The linear estimate of the (data rows, n) grid, which needs no constellation."""
        pack(np.ascontiguousarray(observation.received, np.complex64), self._times.received)
        self._medium = self._set_channel(observation)
        self._grids.belief.fill(0)
        self._spread = _look(self._times.received, 1.0, self._times, self._grids, self._plan, self._medium)
        self.passes = 1
        return self._result()

    def ep(self, qam: int, known: Complexes) -> SoftSymbols:
        """Go on from `lmmse`, given the constellation and the values of the grid's first cells."""
        self._set_known(known)
        medium = self._medium._replace(mismatch=CAUTION * self._medium.mismatch)
        self._spread, passes = _propagate(
            self._spread,
            levels(qam),
            MOST_PASSES[qam] - 1,
            self._times,
            self._grids,
            self._plan,
            medium,
        )
        self.passes += passes
        return self._result()

    def residual(self) -> Complexes:
        """After `ep`: what its last belief left unexplained, laid out as the observation was."""
        return unpack(self._times.residual, self._plan.n, self._rows)

    def _result(self) -> SoftSymbols:
        return SoftSymbols(unpack(self._grids.seen, self._plan.data_rows, self._plan.n), self._spread)

    def _set_channel(self, observation: Observation) -> _Medium:
        channel, plan = observation.channel, self._plan
        energies, energy = channel.tap_energies, max(channel.energy, 1e-20)
        noise = max(observation.noise, 1e-7 * energy)
        # Taps that together hold a hundredth of the noise are not worth their time.
        weakest_first = np.argsort(energies)
        spared = np.count_nonzero(np.cumsum(energies[weakest_first[:-1]]) < 0.01 * noise)
        delays = np.sort(weakest_first[spared:])
        turns = zero_tiles(len(self._knots), len(channel.dopplers))
        pack(np.ascontiguousarray(channel.period_turns.T, np.complex64), turns)
        gains = np.ascontiguousarray(channel.gains[delays], np.complex128)
        set_knots(gains, np.ascontiguousarray(channel.dopplers, float), turns, self._knots)
        # Blocks are short enough that the channel moves in one by less than the noise hides.
        drift = max(channel.change_rate, 1e-20) / 12
        blocks = plan_blocks(plan.data_rows, plan.taps, ((3e-4 + 0.2 * noise / energy) / drift) ** 0.5)
        centre = float(energies @ np.arange(plan.taps)) / energy
        set_responses(self._knots, delays, centre, blocks, plan.block_roots, plan.work, self._times.responses)
        mismatch = energy * (TRUNCATION + drift * blocks.hop**2)
        return _Medium(self._knots, delays, blocks, energy, noise, mismatch)

    def _set_known(self, known: Complexes) -> None:
        n = self._plan.n
        if len(known) != self._known_cells:
            self._known_cells = len(known)
            unknown = np.arange(self._plan.data_rows * n) >= len(known)
            pack(unknown.reshape(-1, n).astype(np.complex64), self._grids.unknown)
            self._grids.known.fill(0)
        rows = np.zeros((-(-len(known) // n), n), np.complex64)
        rows.reshape(-1)[: len(known)] = known
        pack(rows, self._grids.known)
