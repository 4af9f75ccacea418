"""Estimation and detection on the delay-Doppler grid, which ODDM and OTFS share.

Their received symbols run from `taps` symbols before the grid to its end.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from transceiver.arrays import Complexes
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Estimate
from transceiver.channel.truth import Truth
from transceiver.detect.ep import Beliefs, Edge, correlations, ep, lmmse
from transceiver.estimate.decided import refit
from transceiver.estimate.pilots import PilotBlocks
from transceiver.frame.format import HEADER_CELLS, FrameFormat
from transceiver.frame.header import Header
from transceiver.modem.algorithms import detector_named, estimator_named
from transceiver.modem.scheme import Detection, Heard, Scheme
from transceiver.parts import ESTIMATORS
from transceiver.waveform.pulse import edge_band

DOUBTFUL_OFFSET = 0.1
"""A mean Doppler beyond this many cycles a period may be the alias of one on the other side."""
SQUARE = 0.3
"""The mean of −x⁴ is 0.6 or more for every square constellation, in any noise, and 0 for one that turns."""


@dataclass(frozen=True)
class GridLook:
    heard: Heard
    estimate: Estimate
    observation: Observation


class GridScheme(Scheme[GridLook]):
    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        super().__init__(format, detector, estimator)
        self.blocks = PilotBlocks(format)
        self._detector, self._estimator = detector_named(detector), estimator_named(estimator)
        self._refines = estimator in ESTIMATORS and ESTIMATORS[estimator].refines

    @abstractmethod
    def known(self, truth: Truth) -> Estimate:
        """The true channel on the taps."""

    def breaks_off(self, heard: Heard) -> bool:
        return self.blocks.breaks_off(heard.symbols)

    def estimate(self, heard: Heard) -> GridLook:
        """Preambles that fall in fades can put the carrier most of a cycle a period off, and the pilots
        cannot say to which side. The symbols can: a whole cycle more turns the constellation from row to row.
        """
        if heard.truth:
            return self.look(heard, self.known(heard.known))
        look, m = self.from_pilots(heard), self.format.m
        mean = look.estimate.channel.mean_doppler
        if not abs(mean) * m > DOUBTFUL_OFFSET or (squareness := _squareness(look)) > SQUARE:
            return look
        other = self.from_pilots(heard, mean - math.copysign(1 / m, mean))
        return other if _squareness(other) > max(squareness, SQUARE) else look

    def from_pilots(self, heard: Heard, centre: float = 0.0) -> GridLook:
        return self.look(heard, self._estimator(self.blocks, heard.symbols, centre))

    def from_decisions(self, look: GridLook, beliefs: Beliefs) -> GridLook:
        old = look.observation
        channel, error = refit(old, correlations(old, beliefs), beliefs.posterior_variance)
        return self.look(look.heard, Estimate(channel, look.estimate.noise, error))

    def look(self, heard: Heard, estimate: Estimate) -> GridLook:
        return GridLook(heard, estimate, self.blocks.observe(heard.symbols, estimate))

    def header_cells(self, look: GridLook) -> Complexes:
        return lmmse(look.observation, -(-HEADER_CELLS // self.format.n)).values.ravel()[:HEADER_CELLS]

    def detect(self, look: GridLook, header: Header) -> Detection[GridLook]:
        cells = self._detector(look.observation, header.qam, header.cells())
        channel, noise = look.estimate.channel, look.estimate.noise
        in_doubt = self._refines and isinstance(cells, Beliefs) and cells.in_doubt
        snr = channel.energy / max(noise, 1e-30)
        return Detection(look, header, cells, channel, noise, snr, look.observation, in_doubt)

    def resume(self, found: Detection[GridLook], edge: GridLook | None = None) -> Detection[GridLook]:
        """Go on detecting, with each branch's channel estimated anew from the decisions."""
        beliefs, look = found.cells, found.look
        assert isinstance(beliefs, Beliefs)
        if not look.heard.truth:
            look, edge = self.from_decisions(look, beliefs), edge and self.from_decisions(edge, beliefs)
        branch = Edge(edge.observation, edge_band(self.format.rolloff)) if edge else None
        cells = ep(look.observation, beliefs.qam, beliefs.known, beliefs, branch)
        channel = look.estimate.channel
        return replace(found, look=look, cells=cells, channel=channel, observation=look.observation)


def _squareness(look: GridLook) -> float:
    values = lmmse(look.observation).values
    return -float(np.mean((values * values) ** 2).real)
