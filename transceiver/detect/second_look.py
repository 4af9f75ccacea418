"""The kernels that prepare a second look at a frame whose symbols are nearly, but not quite, known."""

from hw.kernels.jit import kernel
from hw.kernels.lanes import Floats, cload, conj, pair, store
from transceiver.arrays import Complexes
from transceiver.detect.moving_filter import EDGE, set_responses
from transceiver.detect.passes import set_branch, set_known, set_posteriors, set_priors, subtract_sent
from transceiver.detect.work import Branch, Medium, Work
from transceiver.tiles import new_tiles, pack, unpack


@kernel
def conclude(
    values: Complexes, variance: Floats, means: Complexes, known: Complexes, amplitudes: Floats, work: Work
) -> None:
    """Take in z and γ of an earlier look, and set `sent` to their posterior means, or to `means` if any."""
    pack(values, work.grids.extrinsic)
    for row in range(work.data_rows):
        work.rows.extrinsic_variance[row] = variance[row, 0]
    plain = set_known(known, work)
    if len(means):
        pack(means, work.grids.mean)
    else:
        set_posteriors(work, plain, amplitudes)
    set_priors(work, plain, 0.0)


@kernel
def leftover(heard: Branch, work: Work) -> Complexes:
    # The edge's memory is free until `add_edge`.
    subtract_sent(EDGE, set_branch(EDGE, heard, heard.noise, work.times)[0], work)
    return unpack(work.times.residual[EDGE], work.n, work.data_rows + work.taps - 1)


@kernel
def correlate(heard: Branch, work: Work) -> Complexes:
    """The mean over t of residual[k, t + l] · sent[k, t]*, as (periods k, taps l)."""
    subtract_sent(EDGE, set_branch(EDGE, heard, heard.noise, work.times)[0], work)
    sent, residual, last = work.times.sent, work.times.residual[EDGE], work.taps - 1
    means = new_tiles(len(sent), work.taps + 3)
    for group in range(len(sent)):
        for tap in range(0, work.taps, 4):
            a, b, c, d = pair(0, 0), pair(0, 0), pair(0, 0), pair(0, 0)
            for row in range(work.data_rows):
                symbol = conj(cload(sent, (group, work.taps + row)))
                a += cload(residual, (group, row + tap)) * symbol
                b += cload(residual, (group, row + min(tap + 1, last))) * symbol
                c += cload(residual, (group, row + min(tap + 2, last))) * symbol
                d += cload(residual, (group, row + min(tap + 3, last))) * symbol
            for i, value in enumerate((a, b, c, d)):
                store(means, (group, tap + i), value * (1 / work.data_rows))
    return unpack(means, work.n, work.taps)


@kernel
def add_edge(heard: Branch, band: float, work: Work, medium: Medium) -> Medium:
    """Weight the edge's branch by its own residual, so that a neighbour or a spur there does no harm."""
    times = work.times
    delays, centre = set_branch(EDGE, heard, medium.noise, times)
    energies = subtract_sent(EDGE, delays, work)
    noise = max(energies.sum() / (len(energies) * work.n * band), medium.noise)
    set_responses(
        times.knots[EDGE],
        delays,
        centre,
        medium.blocks,
        work.block_roots,
        work.scratch,
        times.responses[EDGE],
    )
    return Medium(*medium[:-2], delays, medium.noise / noise)
