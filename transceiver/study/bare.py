"""The paper's own trial: a full grid of data, a known channel on the grid, and message passing."""

from functools import lru_cache

import numpy as np

from transceiver.arrays import phasors
from transceiver.coding.errors import ErrorCounts
from transceiver.detect.mp import message_passing
from transceiver.detect.sparse_mp import sparse_message_passing
from transceiver.frame.testbits import known_bits
from transceiver.parts import WAVEFORMS, load
from transceiver.study.draws import Draw
from transceiver.study.plan import Plan, Point
from transceiver.study.tally import Tally
from transceiver.waveform.multicarrier import Otfs
from transceiver.waveform.oddm import Waveform
from transceiver.waveform.otfs_relation import otfs_couplings
from transceiver.waveform.qam import map_bits
from transceiver.waveform.relation import GridPaths

EXACT = "mp-exact"
"""The detector that is given the H of the oversampled OTFS waveform, in place of the paper's H."""


@lru_cache(maxsize=4)
def _waveform(name: str, m: int, n: int, cp: int, samples_per_symbol: int) -> Waveform | Otfs:
    waveform: Waveform | Otfs = load(WAVEFORMS[name].scheme).bare(m, n, cp, samples_per_symbol)
    return waveform


def bare_trial(plan: Plan, point: Point, index: int) -> Tally:
    (m, n), draw = plan.grid, Draw(plan, point, index, plan.bare)
    waveform = _waveform(point.waveform, m, n, plan.cp, plan.bare)
    bits = known_bits(draw.number, m * n * (plan.qam.bit_length() - 1))
    heard = draw.add_noise(draw.echo(waveform.modulate(map_bits(bits, plan.qam).reshape(m, n))))
    grid, paths = waveform.demodulate(heard), grid_paths(draw, waveform.origin, m * n)
    if point.detector == EXACT:
        soft = sparse_message_passing(grid, otfs_couplings(paths, m, n, plan.bare), 1 / draw.snr, plan.qam)
    else:
        soft = message_passing(grid, paths, 1 / draw.snr, plan.qam)
    counts = ErrorCounts(len(bits), int(np.count_nonzero(soft.bits(plan.qam) != bits)))
    return Tally.of_frame(counts, draw.bound(0), draw.weight)


def grid_paths(draw: Draw, origin: int, cells: int) -> GridPaths:
    """The draw in the paper's terms. Paths that round to the same place become one."""
    places = np.rint([draw.delays, draw.dopplers * cells]).astype(int)
    (delays, dopplers), owners = np.unique(places, axis=1, return_inverse=True)
    gains = np.zeros(len(delays), complex)
    np.add.at(gains, owners.ravel(), draw.gains(origin) * phasors(draw.dopplers * draw.delays))
    return GridPaths(gains, delays, dopplers)
