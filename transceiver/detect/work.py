"""The memory that the kernels of expectation propagation work in, and what they are told."""

from typing import NamedTuple

from hw.kernels.lanes import Floats
from transceiver.arrays import Complexes, Integers, Reals
from transceiver.detect.moving_filter import Blocks


class Times(NamedTuple):
    """Tiles with periods in the lanes. The first four have a set for each branch."""

    received: Floats
    residual: Floats
    knots: Floats
    responses: Floats
    sent: Floats
    update: Floats
    time_weights: Floats
    """(groups, rows, 16): u for each sample, if the medium is `weighted`."""
    band_weights: Floats
    """(groups, bins, 16)"""


class Grids(NamedTuple):
    """Tiles with delay rows in the lanes."""

    mean: Floats
    """Each symbol's a-priori mean x̄, and for a moment within each pass its posterior mean x̂."""
    extrinsic: Floats
    """z: each symbol as the channel alone shows it."""
    known: Floats
    unknown: Floats
    """Its real part is 1 for a cell of content, and 0 for a known one."""


class Rows(NamedTuple):
    """A number for each delay row. The rows of one block share theirs, since they share their fades."""

    prior_variance: Floats
    """v̄, of the error in x̄."""
    extrinsic_variance: Floats
    """γ, of the error in z."""
    posterior_variance: Floats
    """v̂, of the error in x̂."""
    scale: Floats
    live: Floats
    """1 for a row of data, and 0 for one that only fills a tile."""


class Work(NamedTuple):
    times: Times
    grids: Grids
    rows: Rows
    n: int
    taps: int
    data_rows: int
    block_roots: Complexes
    doppler_roots: Complexes
    scratch: Floats


class Branch(NamedTuple):
    """An `Observation`, for kernels."""

    received: Complexes
    gains: Complexes
    dopplers: Reals
    turns: Complexes
    energies: Reals
    change_rate: float
    noise: float
    weighted: bool


class Medium(NamedTuple):
    delays: Integers
    blocks: Blocks
    centre: int
    """The mean delay."""
    energy: float
    noise: float
    mismatch: float
    """The part of the channel's energy that holding it still in a block gets wrong."""
    weighted: bool
    """Whether interference has been weighed down."""
    edge_delays: Integers
    edge_weight: float
    """The main branch's noise over the edge's, or 0 while the edge is not heard."""
