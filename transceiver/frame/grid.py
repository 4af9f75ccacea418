"""The delay-Doppler grid that ODDM and OTFS share: its layout, its estimator and its detectors."""

import threading

import numpy as np

from hw.radio import Samples
from transceiver.detect.ep import Equalizer
from transceiver.detect.mp import detect_mp
from transceiver.estimate.pilots import Estimate, PilotEstimator
from transceiver.estimate.threshold import ThresholdEstimator
from transceiver.frame.format import HEADER_CELLS, FrameFormat
from transceiver.frame.header import Header, read_header
from transceiver.frame.pilot import pilot_bin, pilot_block
from transceiver.frame.scheme import Detection, content_of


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
        self._threads = threading.local()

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
    def equalizer(self) -> Equalizer:
        if not hasattr(self._threads, "equalizer"):
            self._threads.equalizer = Equalizer(self.format.n, self.format.data_rows, self.format.taps)
        return self._threads.equalizer
