"""The signal and the noise that a radio delivers, measured on frames as they come from its converter.

A frame's samples hold the power P in the signal's band, which is 1 + β symbol rates wide. The receiver's
chain finds the frame's SNR ρ from its pilots. The noise's power in a band of the symbol rate, and the
signal's, are then

    N = P / (ρ + 1 + β),    S = P − (1 + β) N

But OTFS and OFDM disturb their own pilots, and that is no noise of the radio's. So N is also measured on the
preamble p, which all waveforms share, as what a least-squares fit leaves of its symbols

    y[k] = Σ_l h_l(k) p[k − l] + c + noise,    with each tap h_l a polynomial in time

That is the rougher figure, and is taken only where it is clearly the lower.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hw.radio import Samples
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.preamble import sync_sequence
from transceiver.modem.chain import Chain
from transceiver.sync.capture import Capture, margin, matched_filter

ENOUGH_DB = 0.2
"""A radio that falls short of the SNR asked for by less than this is not remarked on."""
CLEARLY_LOWER = 0.8
"""Four standard deviations of the preamble's figure."""
CROWDED = 1.25
"""A band that holds this much more than the channel's estimate explains holds another signal too."""
PULSE_TAIL = 8


class Reading(NamedTuple):
    signal: float
    noise: float

    @classmethod
    def mean(cls, readings: Iterable[Self]) -> Self:
        return cls(*np.mean(list(readings), axis=0).tolist())

    @property
    def snr_db(self) -> float:
        return 10 * math.log10(self.signal / self.noise)

    def lacking(self, snr_db: float) -> float:
        """The power of the white noise that brings it down to this SNR, over the whole sample rate."""
        return SAMPLES_PER_SYMBOL * max(0.0, self.signal * 10 ** (-snr_db / 10) - self.noise)


class Sounder:
    def __init__(self, format: FrameFormat, symbol_rate_hz: float) -> None:
        self._format, self._chain = format, Chain(format, symbol_rate_hz)

    def measure(self, capture: Capture) -> tuple[int, Reading] | None:
        """The frame's number and its reading, unless it cannot be read."""
        frame, format = self._chain.receive(capture, hurried=True), self._format
        if frame.number is None or not (frame.sounding and frame.snr and 0 < frame.snr < math.inf):
            return None
        samples = capture.samples[margin(format) : -margin(format)]
        power = band_power(samples, capture.offset, (1 + format.rolloff) / SAMPLES_PER_SYMBOL)
        sounding = frame.sounding
        by_pilots = sounding.channel.energy * abs(sounding.scale * format.rms) ** 2
        by_pilots *= 1 + (1 + format.rolloff) / frame.snr
        power = by_pilots if power > CROWDED * by_pilots else power
        noise = power / (frame.snr + 1 + format.rolloff)
        if (in_preamble := self._preamble_noise(capture)) < CLEARLY_LOWER * noise:
            noise = in_preamble
        signal = power - (1 + format.rolloff) * noise
        return (frame.number, Reading(signal, noise)) if noise > 0 and 0 < signal < math.inf else None

    def _preamble_noise(self, capture: Capture) -> float:
        format = self._format
        back = (format.grid_start - format.taps) * SAMPLES_PER_SYMBOL * capture.stretch
        symbols, rms = matched_filter(replace(capture, grid_time=capture.grid_time - back), format)
        rows, basis = _preamble_basis(format)
        left = symbols[rows] - basis @ (symbols[rows].conj() @ basis).conj()
        return float(np.vdot(left, left).real) * rms**2 / (len(rows) - basis.shape[1])


@lru_cache(maxsize=8)
def _preamble_basis(format: FrameFormat) -> tuple[NDArray[np.int_], Samples]:
    """The symbols that hold only the preamble, and orthonormal columns for all that a channel makes of it."""
    rows = np.arange(format.taps + PULSE_TAIL, format.sync_symbols - PULSE_TAIL)
    # Radians from its middle to its end, for a path half the spacing from where the carrier was taken to be.
    turn = math.pi / 2 * len(rows) / format.m
    degree = min(math.ceil(turn) + 3, len(rows) // (2 * format.taps) - 1)
    in_time = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(rows)), degree)
    delayed = sync_sequence(format)[rows[:, None] - np.arange(format.taps)]
    columns = np.column_stack(
        [(delayed[:, :, None] * in_time[:, None]).reshape(len(rows), -1), in_time[:, 0]]
    )
    return rows, np.linalg.qr(columns).Q.astype(np.complex64)


def band_power(samples: Samples, centre: float, width: float) -> float:
    """In a band that is given in cycles a sample. The receiver's DC is left out."""
    length = fft.next_fast_len(len(samples))
    spectrum = np.roll(fft.fft(samples - samples.mean(), length), round((width / 2 - centre) * length))
    inside = spectrum[: round(width * length)]
    return float(np.vdot(inside, inside).real) / (length * len(samples))
