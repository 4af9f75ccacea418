"""The delay-Doppler grid that ODDM and OTFS share: its layout, its estimator and its detectors."""

import math
import threading
from dataclasses import replace

import numpy as np

from hw.radio import Samples
from transceiver.detect.ep import Equalizer
from transceiver.detect.mp import detect_mp
from transceiver.estimate.channel import Observation
from transceiver.estimate.decided import refit
from transceiver.estimate.pilots import Estimate, PilotEstimator
from transceiver.estimate.threshold import ThresholdEstimator
from transceiver.frame.format import HEADER_CELLS, FrameFormat
from transceiver.frame.header import Header, read_header
from transceiver.frame.pilot import pilot_bin, pilot_block
from transceiver.frame.scheme import Detection, content_of
from transceiver.waveform.pulse import edge_band

DOUBTFUL_OFFSET = 0.1
"""A mean Doppler beyond this many cycles a period may be the alias of one on the other side."""
SQUARE = 0.3
"""The mean of −x⁴ is 0.6 or more for every square constellation, in any noise, and 0 for one that turns."""


def lay_out(format: FrameFormat, cells: Samples) -> Samples:
    """X(m, n): the cells row by row, with the pilot below them."""
    grid = np.zeros((format.m, format.n), np.complex64)
    grid[: format.data_rows] = cells.reshape(format.data_rows, format.n)
    grid[format.data_rows :, pilot_bin(format)] = pilot_block(format) * format.n**0.5
    return grid


class GridReceiver:
    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        self.format, self.detector = format, detector
        self.estimator = (ThresholdEstimator if estimator == "threshold" else PilotEstimator)(format)
        self._looks_twice = detector == "ep" and estimator != "threshold"
        self._threads = threading.local()

    def estimate(self, symbols: Samples) -> Estimate:
        """The channel from the pilots.

        Preambles that fall in fades can put the carrier most of a cycle a period off, and the pilots cannot
        say to which side. The symbols can: a whole cycle more turns the constellation from row to row.
        """
        estimate, m = self.estimator.estimate(symbols), self.format.m
        mean = estimate.channel.mean_doppler
        if (
            not abs(mean) * m > DOUBTFUL_OFFSET
            or (squareness := self._squareness(symbols, estimate)) > SQUARE
        ):
            return estimate
        other = self.estimator.estimate(symbols, mean - math.copysign(1 / m, mean))
        return other if self._squareness(symbols, other) > max(squareness, SQUARE) else estimate

    def _squareness(self, symbols: Samples, estimate: Estimate) -> float:
        values = self.equalizer.lmmse(self.estimator.observe(symbols, estimate)).values
        return -float(np.mean((values * values) ** 2).real)

    def detect(self, symbols: Samples, estimate: Estimate, header: Header | None) -> Detection | None:
        """The header, unless it is given, and then the content. None if the header cannot be read."""
        observation = self.estimator.observe(symbols, estimate)
        if not header or self.detector != "mp":
            header_rows = -(-HEADER_CELLS // self.format.n)
            grid = self.equalizer.lmmse(observation, None if self.detector == "lmmse" else header_rows)
            header = header or read_header(grid.values.ravel()[:HEADER_CELLS])
        if not header:
            return None
        if self.detector == "ep":
            grid = self.equalizer.ep(header.qam, header.cells())
        elif self.detector == "mp":
            grid = detect_mp(observation, header.qam, header.cells())
        snr = estimate.channel.energy / max(estimate.noise, 1e-30)
        return Detection(header, content_of(grid), observation, snr)

    @property
    def in_doubt(self) -> bool:
        """Whether the frame that this thread last detected is worth a second look."""
        return self._looks_twice and self.equalizer.in_doubt

    def refit(self, found: Detection, *branches: tuple[Samples, Estimate]) -> Detection:
        """Detect again, with each branch's channel estimated anew from the decisions."""
        equalizer, observations = self.equalizer, []
        equalizer.conclude()
        for symbols, estimate in branches:
            old = self.estimator.observe(symbols, estimate)
            channel, error = refit(old, equalizer.correlate(old), equalizer.doubt)
            observations.append(self.estimator.observe(symbols, Estimate(channel, estimate.noise, error)))
        return self._resume(found, *observations)

    def add_edge(self, found: Detection, symbols: Samples, known: Estimate) -> Detection:
        """Detect again, with the edge filter's output and its true channel."""
        self.equalizer.conclude()
        return self._resume(found, found.observation, self.estimator.observe(symbols, known))

    def _resume(self, found: Detection, main: Observation, edge: Observation | None = None) -> Detection:
        self.equalizer.renew(main, edge, edge_band(self.format.rolloff))
        return replace(found, content=content_of(self.equalizer.ep(found.header.qam, found.header.cells())))

    @property
    def equalizer(self) -> Equalizer:
        if not hasattr(self._threads, "equalizer"):
            self._threads.equalizer = Equalizer(self.format.n, self.format.data_rows, self.format.taps)
        return self._threads.equalizer
