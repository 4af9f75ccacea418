"""OTFS's part of the frame: ODDM's grid, sent with the rectangular pulse.

The receiver keeps the band of the subcarriers and samples it once a symbol. Two things then lie outside
the detectors' model of a short filter, and it cancels both from its own decisions: the ringing where
one rectangle meets the next, and the slow tails that a fractional delay has in a band with sharp edges.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from hw.radio import Samples
from transceiver.arrays import Complexes, Reals, phasors
from transceiver.channel.taps import Channel, Estimate
from transceiver.channel.truth import Truth
from transceiver.clean.slack import Slack
from transceiver.frame.format import HEADER_CELLS, SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.grid import lay_out
from transceiver.frame.header import Header
from transceiver.modem.grid import GridLook, GridScheme
from transceiver.modem.scheme import Detection, Heard
from transceiver.sync.capture import Capture
from transceiver.sync.retime import ramp, retime
from transceiver.waveform.moments import posterior
from transceiver.waveform.multicarrier import Otfs

ROUNDS = {4: 2, 16: 3, 64: 4, 256: 4}
"""Detections of each frame."""
RUN_OUT = 48
"""Symbols past the frame's end that are filtered with it."""
LEFT_UNCANCELLED = 0.1
"""With a known channel: the share of the unmodelled energy that still counts as noise after a round."""


class OtfsScheme(GridScheme):
    bare = Otfs
    slack = Slack(0.04, 1.0)

    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        super().__init__(format, detector, estimator)
        self._waveform = Otfs(format.m, format.n, format.pilot_rows, SAMPLES_PER_SYMBOL)
        self._span = format.pilot_rows + format.m * format.n
        """Symbols from the prefix's start to the frame's end."""
        self._size = fft.next_fast_len(self._span + RUN_OUT)
        self._kept = slice(format.pilot_rows - format.taps, self._span)
        self._centre = (format.m % 2 - 1) / (2 * format.m)
        """The middle of the band, in cycles a symbol."""
        self._lowest = round((self._centre - 0.5) * self._size)
        lags = np.rint(fft.fftfreq(self._size, 1 / self._size))
        outside = ((lags < 0) | (lags >= format.taps)) * phasors((self._centre + 0.5) * lags)
        nearness = format.taps / (lags - format.taps // 2 + 0.5)
        self._tails = fft.fft(outside * np.array([nearness, nearness**2])).astype(np.complex64)
        """The spectra of the first two terms of any echo's tails beyond the taps."""

    def modulate(self, cells: Samples) -> Samples:
        samples = self._waveform.modulate(lay_out(self.format, cells))
        return np.pad(samples, self.format.q * SAMPLES_PER_SYMBOL)

    def pulse(self, lags: Reals) -> Complexes:
        return np.sinc(lags) * phasors(self._centre * lags)

    def demodulate(self, capture: Capture, truth: Truth | None) -> Heard:
        samples, rms = retime(capture, -self.format.pilot_rows, self._span + RUN_OUT)
        symbols = fft.ifft(self._band(samples))[self._kept]
        return self.hear(capture, symbols, rms, truth)

    def detect(self, look: GridLook, header: Header, enough: float = 0.0) -> Detection[GridLook]:
        found = super().detect(look, header, enough)
        for _ in range(ROUNDS[header.qam] - 1):
            if found.cells.variance[:, 0].mean() < enough:
                break
            means = posterior(found.cells, header.qam)[0].ravel()
            means[:HEADER_CELLS] = header.cells()
            found = super().detect(self.renewed(found.look, means), header, enough)
        return replace(found, in_doubt=False) if look.heard.truth else found

    def renewed(self, look: GridLook, means: Complexes) -> GridLook:
        heard, channel = look.heard, look.estimate.channel
        cancelled = self._unmodelled(heard.symbols + heard.cancelled, channel, means)
        change, cleaning = heard.cancelled - cancelled, heard.cleaning
        cleaning = cleaning and replace(cleaning, raw=cleaning.raw + change)
        heard = replace(heard, symbols=heard.symbols + change, cancelled=cancelled, cleaning=cleaning)
        if not heard.truth:
            return self.from_pilots(heard, channel.centre)
        known = self.known(heard.known)
        return self.look(heard, replace(known, error=known.error * LEFT_UNCANCELLED))

    def _band(self, samples: Samples) -> Samples:
        """The spectrum of the subcarriers' band, at one sample a symbol."""
        spectrum = fft.fft(samples, self._size * SAMPLES_PER_SYMBOL)
        band = np.concatenate([spectrum[: self._size + self._lowest], spectrum[self._lowest :]])
        return band * SAMPLES_PER_SYMBOL**-0.5

    def known(self, truth: Truth) -> Estimate:
        format = self.format
        lags = np.arange(format.taps)[:, None] - truth.delays
        channel = truth.channel(self.pulse(lags), format.m, format.n)
        # Each edge between rectangles rings with about one symbol's energy.
        missed = np.maximum(1 - np.sum(np.sinc(lags) ** 2, axis=0), 0) + 1 / format.m
        return Estimate(channel, truth.noise, float(np.abs(truth.gains) ** 2 @ missed))

    def _unmodelled(self, symbols: Samples, channel: Channel, cells: Complexes) -> Samples:
        """What the believed frame puts into the symbols beyond its echoes on the taps."""
        format = self.format
        grid = lay_out(format, cells)
        ideal = fft.ifft(grid.T, axis=0, norm="ortho").ravel()
        ideal = np.concatenate([ideal[-format.pilot_rows :], ideal])
        spectrum = self._band(self._waveform.modulate(grid))
        echoes, ideal_echoes = _echoes(channel, fft.ifft(spectrum)[: self._span], ideal)
        tails = fft.ifft(self._tails * spectrum)[:, self._kept]
        extra = echoes - ideal_echoes
        extra[format.taps :] += _fit(tails[:, format.taps :], (symbols - echoes)[format.taps :], format.n)
        return extra


def _echoes(channel: Channel, *signals: Complexes) -> Samples:
    """Signals that begin with the prefix, through the channel, from `taps` symbols before the grid."""
    taps = len(channel.gains)
    count = len(signals[0]) - taps + 1
    moving = channel.gains.astype(np.complex64) @ ramp(channel.dopplers, -taps, count)
    sent, out = np.array(signals, np.complex64), np.zeros((len(signals), count), np.complex64)
    for lag in np.flatnonzero(channel.tap_energies > 1e-9 * channel.energy):
        out += moving[lag] * sent[:, taps - 1 - lag :][:, :count]
    return out


def _fit(shapes: Complexes, target: Complexes, periods: int) -> Complexes:
    """The least-squares fit of the shapes to the target, with gains that run straight within each period."""
    terms = shapes.reshape(len(shapes), periods, -1).transpose(1, 0, 2)
    terms = np.concatenate([terms, terms * np.linspace(-1, 1, terms.shape[2], dtype=np.float32)], axis=1)
    gram = (terms.conj() @ terms.transpose(0, 2, 1)).astype(complex)
    gram += np.eye(gram.shape[1]) * (1e-5 * gram[:, :1, :1].real + 1e-30)
    gains = np.linalg.solve(gram, terms.conj() @ target.reshape(periods, -1, 1))
    return (gains.transpose(0, 2, 1).astype(np.complex64) @ terms).ravel()
