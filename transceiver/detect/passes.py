"""The kernels of expectation propagation. `plain_ep.py` has their equations, in the same symbols."""

import numpy as np

from hw.kernels.jit import inline, kernel, part
from hw.kernels.lanes import (
    LANES,
    Floats,
    cload,
    conj,
    larger,
    load,
    norm,
    pair,
    smaller,
    splat,
    store,
    total,
    transpose,
)
from transceiver.arrays import Complexes, Integers, Reals
from transceiver.detect.moving_filter import (
    EDGE,
    MAIN,
    invert,
    plan_blocks,
    set_knots,
    set_responses,
    subtract_echoes,
    useful_taps,
    weigh,
)
from transceiver.detect.work import Branch, Medium, Times, Work
from transceiver.tiles import conjugate, pack, transform, unpack
from transceiver.waveform.qam import axis_moments

SETTLED = 0.9
"""Passes stop when one leaves more than this share of the symbols' uncertainty."""
CERTAIN = 1e-6
AT_BOUND = 1.1
"""A certain estimate whose errors have no more than this times the noise's power can gain nothing."""
MOST_SHARE = 0.95
"""The most that v̂ / γ may be. At 1 the a-priori mean would have no bounds."""
TRUNCATION = 0.01
"""The share of the channel's energy that the block inverse misses on a still channel."""
CAUTION = 2.0
"""Passes after the first allow for this many times the block inverse's mean error. Rows at a block's
edge see more than the mean, and would settle on wrong decisions."""


@part
def _linear_step(source: Floats, caution: float, work: Work, medium: Medium) -> None:
    """z = x̄ + F (G r) / μ and γ = 1 / μ − v̄, for the residual r in `source`."""
    times, grids, rows, scratch, blocks = work.times, work.grids, work.rows, work.scratch, medium.blocks
    gains = np.empty((len(times.update), LANES), np.float32)
    for block in range(blocks.number):
        variance = float(rows.prior_variance[block * blocks.hop])
        noise = medium.noise + variance * caution * medium.mismatch
        invert(
            source,
            times.responses,
            medium.edge_weight,
            times.band_weights[: len(gains) * medium.weighted],
            block,
            variance,
            noise,
            blocks,
            work.block_roots,
            scratch,
            times.update,
            gains,
        )
        for row in range(block * blocks.hop, min((block + 1) * blocks.hop, work.data_rows)):
            if medium.weighted or row == block * blocks.hop:
                sums = splat(0)
                for group in range(len(gains)):
                    u = (
                        load(times.time_weights, (group, row + medium.centre))
                        if medium.weighted
                        else splat(1)
                    )
                    sums += load(gains, group) * u * u
                gain = max(total(sums) / work.n, 1e-20)
            rows.scale[row], rows.extrinsic_variance[row] = (
                work.n**-0.5 / gain,
                max(1 / gain - variance, 1e-7),
            )
    for tile in range(len(grids.extrinsic)):
        for group in range(len(times.update)):
            transpose(times.update, (group, tile * LANES), scratch, (0, group * LANES))
        spectrum, scale = (
            transform(scratch[0], scratch[1], work.doppler_roots),
            load(rows.scale, tile * LANES),
        )
        for k in range(work.n):
            store(grids.extrinsic, (tile, k), cload(grids.mean, (tile, k)) + cload(spectrum, k) * scale)


@inline
def _mean(values: Reals, first: int, stop: int) -> float:
    result = 0.0
    for i in range(first, stop):
        result += values[i]
    return result / (stop - first)


@inline
def _fill(values: Reals, first: int, stop: int, value: float) -> None:
    for i in range(first, stop):
        values[i] = value


@inline
def set_known(known: Complexes, work: Work) -> int:
    """Returns the first tile with no known cell, which stands for all later ones to spare the cache."""
    plain = min(-(-len(known) // (work.n * LANES)), len(work.grids.extrinsic))
    for tile in range(plain + 1):
        for k in range(work.n):
            store(work.grids.known, (tile, k), pair(0, 0))
            store(work.grids.unknown, (tile, k), splat(1))
    for cell, value in enumerate(known):
        row, k = divmod(cell, work.n)
        tile, lane = divmod(row, LANES)
        work.grids.known[tile, k, 0, lane], work.grids.known[tile, k, 1, lane] = value.real, value.imag
        work.grids.unknown[tile, k, 0, lane] = 0
    return plain


@inline
def set_posteriors(work: Work, plain: int, amplitudes: Floats) -> None:
    """x̂ = E[x | z] and v̂ = Var[x | z], the latter as a mean over each row."""
    grids, rows = work.grids, work.rows
    for tile in range(len(grids.extrinsic)):
        variances, precision = splat(0), 1 / load(rows.extrinsic_variance, tile * LANES)
        for k in range(work.n):
            pull, unknown = (
                cload(grids.extrinsic, (tile, k)) * precision,
                load(grids.unknown, (min(tile, plain), k)),
            )
            real, real_variance = axis_moments(pull.real, precision, amplitudes)
            imag, imag_variance = axis_moments(pull.imag, precision, amplitudes)
            store(grids.mean, (tile, k), pair(real, imag))
            variances += (real_variance + imag_variance) * unknown
        store(rows.posterior_variance, tile * LANES, variances / work.n)


@inline
def _at_bound(work: Work, plain: int, bound: float) -> bool:
    """Whether |z − x̂|² is as small as the matched filter's `bound` allows, in all and in every row."""
    grids, errors, worst = work.grids, splat(0), splat(0)
    for tile in range(len(grids.extrinsic)):
        row = splat(0)
        for k in range(work.n):
            error = norm(cload(grids.extrinsic, (tile, k)) - cload(grids.mean, (tile, k)))
            row += error * load(grids.unknown, (min(tile, plain), k))
        row *= load(work.rows.live, tile * LANES) / (bound * work.n)
        errors, worst = errors + row, larger(worst, row)
    return total(errors) < AT_BOUND * work.data_rows and total(larger(worst - 2, 0)) == 0


@part
def set_priors(work: Work, plain: int, most_share: float) -> None:
    """x̄ = (x̂ − α z) / (1 − α) with α = min(v̂ / γ, most_share), and `sent` = x̄ in the time domain.

    That takes out of x̂ what z put in. With a `most_share` of 0, x̄ is x̂ itself.
    """
    grids, scratch, groups = work.grids, work.scratch, len(work.times.sent)
    for tile in range(len(grids.extrinsic)):
        share = smaller(
            load(work.rows.posterior_variance, tile * LANES)
            / load(work.rows.extrinsic_variance, tile * LANES),
            most_share,
        )
        gain = load(work.rows.live, tile * LANES) / (1 - share)
        for k in range(work.n):
            place, given = (tile, k), (min(tile, plain), k)
            added = (cload(grids.mean, place) - cload(grids.extrinsic, place) * share) * gain
            prior = added * load(grids.unknown, given) + cload(grids.known, given)
            store(grids.mean, place, prior)
            store(scratch, (0, k), conj(prior) * work.n**-0.5)
        periods = transform(scratch[0], scratch[1], work.doppler_roots)
        conjugate(periods, work.n)
        for k in range(work.n, groups * LANES):
            store(periods, k, pair(0, 0))
        for group in range(groups):
            transpose(periods, group * LANES, work.times.sent, (group, work.taps + tile * LANES))


@kernel
def extrinsics(values: Floats, by_row: Floats, rows: int, n: int) -> tuple[Complexes, Floats]:
    """z and γ, as (rows, n)."""
    variances = np.empty((rows, n), np.float32)
    for row in range(rows):
        for k in range(n):
            variances[row, k] = by_row[row]
    return unpack(values, rows, n), variances


@part
def set_branch(branch: int, heard: Branch, noise: float, times: Times) -> tuple[Integers, float]:
    """Returns the delays in use, and the mean delay."""
    pack(heard.received, times.received[branch])
    # Taps that together hold a hundredth of the noise are not worth their time.
    delays, centre = useful_taps(heard.energies, 0.01 * noise)
    set_knots(heard.gains, delays, heard.dopplers, heard.turns, times.knots[branch])
    return delays, centre


@part
def subtract_sent(branch: int, delays: Integers, work: Work) -> Floats:
    """Returns the energy of each row of the branch's residual."""
    times = work.times
    return subtract_echoes(
        times.received[branch], times.sent, work.taps, times.knots[branch], delays, times.residual[branch]
    )


@part
def take_in(heard: Branch, work: Work) -> Medium:
    """Set the main branch's frame and channel."""
    times, energy = work.times, max(_mean(heard.energies, 0, work.taps) * work.taps, 1e-20)
    noise = max(heard.noise, 1e-7 * energy)
    delays, centre = set_branch(MAIN, heard, noise, times)
    # Blocks are short enough that the channel moves in one by less than the noise hides.
    drift = max(heard.change_rate, 1e-20) / 12
    blocks = plan_blocks(work.data_rows, work.taps, np.sqrt((3e-4 + 0.2 * noise / energy) / drift))
    set_responses(
        times.knots[MAIN], delays, centre, blocks, work.block_roots, work.scratch, times.responses[MAIN]
    )
    mismatch = energy * (TRUNCATION + drift * blocks.hop**2)
    return Medium(delays, blocks, round(centre), energy, noise, mismatch, heard.weighted, delays, 0.0)


@kernel
def first_pass(heard: Branch, work: Work) -> Medium:
    """Take in a frame, and make the linear estimate: a pass with x̄ = 0 and v̄ = 1."""
    medium = take_in(heard, work)
    for tile in range(len(work.grids.mean)):
        store(work.rows.prior_variance, tile * LANES, splat(1))
        for k in range(work.n):
            store(work.grids.mean, (tile, k), pair(0, 0))
    times = work.times
    if medium.weighted:
        weigh(times.received[MAIN], times.time_weights, work.n, times.residual[MAIN])
    _linear_step(times.residual if medium.weighted else times.received, 1.0, work, medium)
    return medium


@kernel
def later_passes(
    known: Complexes, amplitudes: Floats, passes: int, enough: float, given: bool, work: Work, medium: Medium
) -> tuple[int, float]:
    """How many passes it took, and the mean of v̂. It stops when the mean of γ is `enough`.

    If x̂ and v̂ are `given`, the first pass starts from those. v̂ is NaN if it stopped before computing it.
    """
    times, rows, hop, last_posterior = work.times, work.rows, medium.blocks.hop, np.inf
    plain = set_known(known, work)
    for done in range(passes + 1):
        if _mean(rows.extrinsic_variance, 0, work.data_rows) < enough:
            return done, np.nan
        if done or not given:
            set_posteriors(work, plain, amplitudes)
        for first in range(0, work.data_rows, hop):
            stop = min(first + hop, work.data_rows)
            _fill(rows.posterior_variance, first, stop, _mean(rows.posterior_variance, first, stop))
        posterior = _mean(rows.posterior_variance, 0, work.data_rows)
        if done == passes or (done and not CERTAIN < posterior < SETTLED * last_posterior):
            break
        if (
            not done
            and not (given or medium.weighted)
            and posterior < CERTAIN
            and _at_bound(work, plain, medium.noise / medium.energy)
        ):
            break
        last_posterior = posterior
        set_priors(work, plain, MOST_SHARE)
        energies = subtract_sent(MAIN, medium.delays, work)
        if medium.weighted:
            energies = weigh(times.residual[MAIN], times.time_weights, work.n, times.residual[MAIN])
        if medium.edge_weight:
            subtract_sent(EDGE, medium.edge_delays, work)
        for first in range(0, work.data_rows, hop):
            stop = min(first + hop, work.data_rows)
            unexplained = _mean(energies, first + medium.centre, stop + medium.centre) / work.n - medium.noise
            variance = max(unexplained, 1e-3 * medium.noise) / medium.energy
            _fill(rows.prior_variance, first, stop, max(variance, rows.posterior_variance[first]))
        _linear_step(times.residual, CAUTION, work, medium)
    return done, posterior
