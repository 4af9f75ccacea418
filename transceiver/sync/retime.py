"""A capture's samples on the sender's clock and carrier, for waveforms that filter them their own way.

    out[i] = r(t) exp(−j 2π offset · t),    t = grid_time + stretch · (2 · first + i)

r(t) is the band-limited interpolation of the samples, with t in samples.
"""

import math

import numpy as np
from scipy import fft

from hw.radio import Samples
from hw.resample import TAPS, Resampler
from transceiver.arrays import Reals, phasors, power
from transceiver.frame.format import SAMPLES_PER_SYMBOL
from transceiver.sync.capture import DC_EVIDENCE, Capture

_RUN = 256


def ramp(frequency: float | Reals, first: float, count: int) -> Samples:
    """exp(j 2π frequency t) for `count` times from `first`, along a new last axis."""
    rate = np.asarray(frequency)[..., None]
    coarse = phasors(rate * (first + np.arange(0, count, _RUN))).astype(np.complex64)
    fine = phasors(rate * np.arange(_RUN)).astype(np.complex64)
    return (coarse[..., None] * fine[..., None, :]).reshape(*rate.shape[:-1], -1)[..., :count]


def retime(capture: Capture, first: int, count: int) -> tuple[Samples, float]:
    """`count` symbols' worth of samples, from `first` symbols after the grid's start, and their RMS.

    Offset and DC are taken out, and a symbol's energy is brought to about 1.
    """
    samples = capture.samples
    dc = complex(samples.mean())
    level = max(power(samples[::7].astype(complex) - dc), 1e-60)
    scale = (level * SAMPLES_PER_SYMBOL) ** -0.5
    samples = (samples - (dc if abs(dc) ** 2 * len(samples) > DC_EVIDENCE * level else 0)) * scale
    if capture.image:
        samples -= samples.conj() * np.complex64(capture.image)
    if capture.offset:
        samples *= ramp(-capture.offset, 0, len(samples))

    # The resampler starts from silence, so give it a run-up.
    time = capture.grid_time + (first * SAMPLES_PER_SYMBOL - TAPS) * capture.stretch
    start, wanted = math.ceil(time), count * SAMPLES_PER_SYMBOL + TAPS
    resampler = Resampler(capture.stretch, start - time)
    resampler.width = 1.0
    resampler.push(np.zeros(max(-start, 0), np.complex64))
    resampler.push(samples[max(start, 0) :])
    resampler.push(np.zeros(resampler.needed(wanted), np.complex64))
    return resampler.pull(wanted)[TAPS:], level**0.5


def decimate(samples: Samples, taps: Reals) -> Samples:
    """One output of a correlator for each symbol, from the first that has all its samples."""
    size = SAMPLES_PER_SYMBOL * fft.next_fast_len(len(samples) // SAMPLES_PER_SYMBOL + 1)
    spectrum = fft.fft(samples, size) * fft.fft(taps.astype(np.float32), size).conj()
    return fft.ifft(spectrum.reshape(SAMPLES_PER_SYMBOL, -1).mean(axis=0))
