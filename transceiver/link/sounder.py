"""The signal and the noise that a radio delivers, measured on frames as they come from its converter.

A frame's samples hold the power P in the signal's band, which is 1 + β symbol rates wide. The receiver's
chain finds the frame's SNR ρ from its pilots. Then

    S = P / (1 + (1 + β) / ρ),    N = S / ρ

are the signal's power, and the noise's in a band of the symbol rate. Both are against full scale.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from hw.radio import Samples
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.modem.chain import Chain
from transceiver.sync.capture import Capture, margin

ENOUGH_DB = 0.2
"""A radio that falls short of the SNR asked for by less than this is not remarked on."""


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
        if frame.number is None or not (frame.snr and 0 < frame.snr < math.inf):
            return None
        samples = capture.samples[margin(format) : -margin(format)]
        power = band_power(samples, capture.offset, (1 + format.rolloff) / SAMPLES_PER_SYMBOL)
        signal = power / (1 + (1 + format.rolloff) / frame.snr)
        return (frame.number, Reading(signal, signal / frame.snr)) if 0 < signal < math.inf else None


def band_power(samples: Samples, centre: float, width: float) -> float:
    """In a band that is given in cycles a sample. The receiver's DC is left out."""
    length = fft.next_fast_len(len(samples))
    spectrum = np.roll(fft.fft(samples - samples.mean(), length), round((width / 2 - centre) * length))
    inside = spectrum[: round(width * length)]
    return float(np.vdot(inside, inside).real) / (length * len(samples))
