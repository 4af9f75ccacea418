"""ODDM's part of the frame."""

from dataclasses import replace

import numpy as np

from hw.radio import Samples
from transceiver.arrays import Reals
from transceiver.channel.taps import Estimate
from transceiver.channel.truth import Truth
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.grid import lay_out
from transceiver.modem.grid import GridLook, GridScheme
from transceiver.modem.scheme import Heard
from transceiver.sync.capture import Capture, matched_filter
from transceiver.sync.retime import decimate, retime
from transceiver.waveform.oddm import Waveform
from transceiver.waveform.pulse import Pulse, edge_filter, edge_pulse, raised_cosine, root_raised_cosine


class OddmScheme(GridScheme):
    FILTERED = False

    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        super().__init__(format, detector, estimator)
        # The preamble ends in the pilot's first rows, and the cyclic prefix is its last ones.
        shape = format.m, format.n, format.pilot_rows
        self._waveform = Waveform(*shape, format.rolloff, format.q, SAMPLES_PER_SYMBOL, self.FILTERED)

    @classmethod
    def bare(cls, m: int, n: int, cp: int, samples_per_symbol: int) -> Waveform:
        """The waveform alone, with no preamble, header or pilot."""
        return Waveform(m, n, cp, samples_per_symbol=samples_per_symbol, filtered=cls.FILTERED)

    def modulate(self, cells: Samples) -> Samples:
        return self._waveform.modulate(lay_out(self.format, cells))

    def pulse(self, lags: Reals) -> Reals:
        return raised_cosine(lags, self.format.rolloff)

    def demodulate(self, capture: Capture, truth: Truth | None) -> Heard:
        if truth:
            return self._filter_exactly(capture, truth, root_raised_cosine)
        return self.hear(capture, *matched_filter(capture, self.format), None)

    def _filter_exactly(self, capture: Capture, truth: Truth, filter: Pulse) -> Heard:
        """With the whole pulse. A known channel cannot take up what `matched_filter` cuts off."""
        format, reach = self.format, self.format.q * SAMPLES_PER_SYMBOL
        count = format.taps + format.m * format.n
        samples, rms = retime(capture, -format.taps - format.q, count + 2 * format.q)
        taps = filter(np.arange(-reach, reach + 1) / SAMPLES_PER_SYMBOL, format.rolloff)
        symbols = decimate(samples, taps * SAMPLES_PER_SYMBOL**-0.5)[:count]
        return self.hear(capture, symbols, rms, truth)

    def known(self, truth: Truth, pulse: Pulse = raised_cosine) -> Estimate:
        format = self.format
        lags = np.arange(format.taps)[:, None] - truth.delays
        return Estimate(truth.channel(pulse(lags, format.rolloff), format.m, format.n), truth.noise)

    def with_edge(self, look: GridLook) -> GridLook:
        """A second filter gathers what sampling once a symbol loses at the band's edges."""
        heard = look.heard
        if look.edge:
            return look
        if heard.truth:
            edge = self._filter_exactly(heard.capture, heard.truth, edge_filter)
            return replace(look, edge=self.look(edge, self.known(heard.known, edge_pulse)))
        edge = Heard(heard.capture, *matched_filter(heard.capture, self.format, edge_filter))
        return replace(look, edge=self.from_pilots(edge, look.estimate.channel.centre))


class FilteredScheme(OddmScheme):
    """Each symbol is sent with one pulse, in place of the paper's train."""

    FILTERED = True
