"""Estimation and detection on the delay-Doppler grid, which ODDM and OTFS share.

Their received symbols run from `taps` symbols before the grid to its end.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hw.radio import Samples
from transceiver.arrays import Complexes, Reals, power
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Estimate
from transceiver.channel.truth import Truth
from transceiver.clean.levels import pilot_levels
from transceiver.clean.suspicion import suspect
from transceiver.detect.ep import MOST_DOUBT, Beliefs, Edge, completed, correlations, ep, lmmse, unexplained
from transceiver.estimate.decided import refit
from transceiver.estimate.pilots import PilotBlocks
from transceiver.estimate.spurs import cancel_spurs
from transceiver.frame.format import HEADER_CELLS, FrameFormat
from transceiver.frame.header import Header
from transceiver.frame.pilot import pilot_block
from transceiver.modem.algorithms import detector_named, estimator_named
from transceiver.modem.grid_cleaning import (
    clean_blindly,
    clean_residual,
    uncovered_pilots,
    usable_pilots,
    with_pilots,
    with_weights,
)
from transceiver.modem.grid_faults import without_wander, without_weak_spurs
from transceiver.modem.scheme import Detection, Heard, Scheme
from transceiver.parts import DETECTORS, ESTIMATORS
from transceiver.sync.capture import Capture
from transceiver.waveform.pulse import edge_band
from transceiver.waveform.qam import SoftSymbols

DOUBTFUL_OFFSET = 0.1
"""A mean Doppler beyond this many cycles a period may be the alias of one on the other side."""
SQUARE = 0.3
"""The mean of −x⁴ is 0.6 or more for every square constellation, in any noise, and 0 for one that turns."""
SPUR_ROUNDS, PHASE_ROUNDS = 6, 5
RENEWAL = 0.7
"""The decoder's beliefs give a new channel whenever their variance has fallen to this share."""
SURE = 0.04
"""With parts of a frame weighed down, decisions with a greater posterior variance would bias the channel."""


@dataclass(frozen=True)
class GridLook:
    heard: Heard
    estimate: Estimate
    observation: Observation
    edge: "GridLook | None" = None
    """The same behind a second filter."""
    renewed_at: float = math.inf
    """The posterior variance of the decoder's beliefs that it was last made from."""


class GridScheme(Scheme[GridLook]):
    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        super().__init__(format, detector, estimator)
        self.blocks = PilotBlocks(format)
        self._detector, self._estimator = detector_named(detector), estimator_named(estimator)
        if np.ptp(np.abs(pilot_block(format))) > 1:  # An impulse magnifies what the estimate gets wrong.
            self.slack = replace(self.slack, share=max(self.slack.share, 0.02))
        self.takes_feedback = detector in DETECTORS and DETECTORS[detector].iterates
        self._refines = estimator in ESTIMATORS and ESTIMATORS[estimator].refines

    @abstractmethod
    def known(self, truth: Truth) -> Estimate:
        """The true channel on the taps."""

    def hear(self, capture: Capture, symbols: Samples, rms: float, truth: Truth | None) -> Heard:
        """The receive filter's output, without the spurs that stand out of it."""
        faint = self.slack.on_weak_taps
        levels = pilot_levels(self.blocks.snapshots(symbols), faint)
        if levels.has_line and not truth and cancel_spurs(symbols, self.format):
            levels = pilot_levels(self.blocks.snapshots(symbols), faint)
        return Heard(capture, symbols, rms, truth, levels.coloured or any(levels.hit.tolist()))

    def breaks_off(self, heard: Heard) -> bool:
        return self.blocks.breaks_off(heard.symbols, uncovered_pilots(self.blocks, heard))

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
        blocks, symbols = self.blocks, heard.symbols
        if (usable := usable_pilots(blocks, self.slack, heard)) is not None:
            estimate = blocks.by_tones(symbols, centre, usable)
            if self._refines:
                return self.look(heard, estimate)
            symbols = with_pilots(blocks, symbols, usable, estimate.channel)
        return self.look(heard, self._estimator(blocks, symbols, centre))

    def from_decisions(self, look: GridLook, beliefs: Beliefs) -> GridLook:
        old = look.observation
        channel, error = refit(old, correlations(old, beliefs), beliefs.posterior_variance)
        return self.look(look.heard, Estimate(channel, look.estimate.noise, error))

    def look(self, heard: Heard, estimate: Estimate) -> GridLook:
        return GridLook(
            heard, estimate, with_weights(self.blocks.observe(heard.symbols, estimate), heard.cleaning)
        )

    def header_cells(self, look: GridLook) -> Complexes:
        return lmmse(look.observation, -(-HEADER_CELLS // self.format.n)).values.ravel()[:HEADER_CELLS]

    def detect(self, look: GridLook, header: Header, enough: float = 0.0) -> Detection[GridLook]:
        detector = partial(self._detector, enough=enough) if self.takes_feedback else self._detector  # type: ignore[call-arg]
        return self._detection(look, header, detector(look.observation, header.qam, header.cells()))

    def _detection(self, look: GridLook, header: Header, cells: SoftSymbols) -> Detection[GridLook]:
        channel, noise, heard = look.estimate.channel, look.estimate.noise, look.heard
        in_doubt = self._refines and isinstance(cells, Beliefs) and cells.in_doubt and not heard.cleaning
        settled = isinstance(cells, Beliefs) and cells.settled
        snr = channel.energy / max(noise, 1e-30)
        return Detection(look, header, cells, channel, noise, snr, heard, look.observation, in_doubt, settled)

    def beliefs(self, found: Detection[GridLook]) -> Beliefs:
        if isinstance(found.cells, Beliefs) and not math.isnan(found.cells.posterior_variance):
            return found.cells
        return completed(found.cells, found.look.observation, found.header.qam, found.header.cells())

    def go_on(self, found: Detection[GridLook], look: GridLook, beliefs: Beliefs) -> Detection[GridLook]:
        """Detect the same frame with a better look at it: from these beliefs if the detector can, or anew."""
        if not self.takes_feedback:
            return GridScheme.detect(self, look, found.header)
        edge = Edge(look.edge.observation, edge_band(self.format.rolloff)) if look.edge else None
        return self._detection(
            look, found.header, ep(look.observation, beliefs.qam, beliefs.known, beliefs, edge)
        )

    def is_hit(self, found: Detection[GridLook], closely: bool) -> bool:
        if _is_at_bound(found):
            return False
        observation, channel = found.look.observation, found.channel
        slack = self.slack.share * channel.energy
        beliefs = found.cells if isinstance(found.cells, Beliefs) and not closely else self.beliefs(found)
        residual = beliefs.residual
        if closely:
            # The a-priori means of a detector that has failed hide what its posterior means still show.
            if beliefs is found.cells and power(residual) < 1.5 * observation.noise:
                return False
            residual = unexplained(observation, beliefs)
        return suspect(residual, observation.noise, slack, *channel.unevenness)

    def clean(self, heard: Heard) -> Heard | None:
        return clean_blindly(self.blocks, self.slack, *self.without_neighbours(heard))

    def clean_again(self, found: Detection[GridLook]) -> Detection[GridLook] | None:
        beliefs = self.beliefs(found)
        look = self._cleaned(found.look, beliefs)
        return self.go_on(found, self.refined(look, beliefs), beliefs) if look else None

    def _cleaned(self, look: GridLook, beliefs: Beliefs) -> GridLook | None:
        if not (heard := clean_residual(self.blocks, self.slack, look.heard, look.estimate, beliefs)):
            return None
        return (
            self.look(heard, look.estimate)
            if heard.truth
            else self.from_pilots(heard, look.estimate.channel.centre)
        )

    def mend(self, found: Detection[GridLook]) -> Iterator[Detection[GridLook]]:
        """Weak spurs, and then phase noise."""
        if found.heard.truth or found.heard.cleaning or _is_at_bound(found):
            return
        for _ in range(SPUR_ROUNDS if found.header.qam > 4 else 0):
            if not (heard := without_weak_spurs(found.heard, self.blocks, self.beliefs(found))):
                break
            yield (found := self.detect(self.estimate(heard), found.header))
        for _ in range(PHASE_ROUNDS):
            beliefs = self.beliefs(found)
            if not (
                steadied := without_wander(
                    self.blocks, found.heard, found.look.estimate, found.look.observation, beliefs
                )
            ):
                break
            yield (found := self.go_on(found, self.look(*steadied), beliefs))

    def look_again(self, found: Detection[GridLook]) -> Detection[GridLook]:
        beliefs = self.beliefs(found)
        again = self.go_on(found, self.refined(self.with_edge(found.look), beliefs), beliefs)
        return replace(again, snr=found.snr)

    def with_edge(self, look: GridLook) -> GridLook:
        """With a second branch, if the waveform has one."""
        return look

    def refined(self, look: GridLook, beliefs: Beliefs) -> GridLook:
        """With each branch's channel estimated anew from the decisions, if they are good enough for that."""
        most = SURE if look.heard.cleaning else MOST_DOUBT
        if look.heard.truth or not self._refines or beliefs.posterior_variance >= most:
            return look
        edge = look.edge and self.from_decisions(look.edge, beliefs)
        return replace(self.from_decisions(look, beliefs), edge=edge)

    def feed_back(
        self, found: Detection[GridLook], means: Complexes, variances: Reals
    ) -> Detection[GridLook]:
        """Words that hold become pilots. Whenever the beliefs have improved much, so can the channel."""
        assert isinstance(found.cells, Beliefs)
        shape, look = found.cells.values.shape, found.look
        helped, mean = (means.reshape(shape), variances.reshape(shape).mean(axis=1)), float(variances.mean())
        beliefs = replace(found.cells, helped=helped, posterior_variance=mean)
        if mean < RENEWAL * look.renewed_at:
            look = self.renewed(look, means)
            look = (self._cleaned(look, beliefs) or look) if look.heard.cleaning else self.with_edge(look)
            look = replace(self.refined(look, beliefs), renewed_at=mean)
        return self.go_on(found, look, beliefs)

    def renewed(self, look: GridLook, means: Complexes) -> GridLook:
        """Without what these cells put into the symbols beyond the detectors' model."""
        return look


def _is_at_bound(found: Detection[GridLook]) -> bool:
    return isinstance(found.cells, Beliefs) and found.cells.at_bound


def _squareness(look: GridLook) -> float:
    values = lmmse(look.observation).values
    return -float(np.mean((values * values) ** 2).real)
