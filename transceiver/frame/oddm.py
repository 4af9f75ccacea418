"""ODDM's part of the frame."""

from dataclasses import replace

import numpy as np

from hw.radio import Samples
from transceiver.estimate.pilots import Estimate
from transceiver.estimate.spurs import cancel_spurs
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.front_end import decimate, retime
from transceiver.frame.grid import GridReceiver, lay_out
from transceiver.frame.header import Header
from transceiver.frame.scheme import Detection, Truth
from transceiver.sync.capture import Capture, matched_filter
from transceiver.waveform.oddm import Waveform
from transceiver.waveform.pulse import Pulse, edge_filter, edge_pulse, raised_cosine, root_raised_cosine

SPUR_ROUNDS = 3


class OddmScheme:
    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        self._format = format
        self._grid = GridReceiver(format, detector, estimator)
        # The preamble ends in the pilot's first rows, and the cyclic prefix is its last ones.
        self._waveform = Waveform(
            format.m,
            format.n,
            format.pilot_rows,
            format.rolloff,
            format.q,
            SAMPLES_PER_SYMBOL,
            filtered=format.waveform == "oddm-filtered",
        )

    def modulate(self, cells: Samples) -> Samples:
        return self._waveform.modulate(lay_out(self._format, cells))

    def receive(
        self, capture: Capture, header: Header | None, truth: Truth | None, hurried: bool
    ) -> Detection | None:
        if truth:
            return self._receive_known(capture, header, truth)
        format, grid = self._format, self._grid
        symbols = matched_filter(capture, format)
        cancel_spurs(symbols, format)
        if not capture.closed and grid.estimator.breaks_off(symbols):
            return None
        for _ in range(SPUR_ROUNDS):
            estimate = grid.estimate(symbols)
            found = grid.detect(symbols, estimate, header)
            # Spurs too weak to show beside the data still harm dense constellations.
            if not found or found.header.qam == 4 or grid.detector != "ep":
                break
            if not cancel_spurs(symbols, format, grid.equalizer.residual()):
                break
        if not (found and grid.in_doubt):
            return found
        if hurried:
            return replace(found, hurried=True)
        edges = matched_filter(capture, format, edge_filter)
        edge_estimate = grid.estimator.estimate(edges, estimate.channel.centre)
        return grid.refit(found, (symbols, estimate), (edges, edge_estimate))

    def _receive_known(self, capture: Capture, header: Header | None, truth: Truth) -> Detection | None:
        """The same filters at a known scale, which `matched_filter` does not keep."""
        format, grid = self._format, self._grid
        count = format.taps + format.m * format.n
        samples, scale = retime(capture, -format.taps - format.q, count + 2 * format.q)
        truth = truth.scaled(scale)
        reach, lags = format.q * SAMPLES_PER_SYMBOL, np.arange(format.taps)[:, None] - truth.delays

        def branch(filter: Pulse, pulse: Pulse) -> tuple[Samples, Estimate]:
            taps = filter(np.arange(-reach, reach + 1) / SAMPLES_PER_SYMBOL, format.rolloff)
            symbols = decimate(samples, taps * SAMPLES_PER_SYMBOL**-0.5)[:count]
            return symbols, Estimate(truth.channel(pulse(lags, format.rolloff), format), truth.noise)

        found = grid.detect(*branch(root_raised_cosine, raised_cosine), header)
        return grid.add_edge(found, *branch(edge_filter, edge_pulse)) if found and grid.in_doubt else found
