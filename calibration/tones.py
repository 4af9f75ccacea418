"""Periodic test signals, and the lines of their received spectra.

Frequencies are in bins of a `SEGMENT`-point transform. Samples are measured in segments, each on its
own, so that lost samples and a wandering phase between segments do no harm.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hw.radio import Samples

SEGMENT = 4096
Lines: TypeAlias = Mapping[int, complex]
"""The amplitude at each bin."""
Real: TypeAlias = NDArray[np.floating]

_TURNS = 2 * np.pi * np.arange(SEGMENT) / SEGMENT
# Blackman-Harris: a line is 92 dB down from four bins away.
_SHAPE = 0.35875 - 0.48829 * np.cos(_TURNS) + 0.14128 * np.cos(2 * _TURNS) - 0.01168 * np.cos(3 * _TURNS)
_WINDOW = (_SHAPE / _SHAPE.sum()).astype(np.float32)
_NOISE_BINS = SEGMENT * float(np.sum(_WINDOW**2))
_CLIPPED = 0.97


def db(amplitude: complex) -> float:
    """An amplitude in dB, held at −200 so that it is always a number."""
    return float(20 * np.log10(max(abs(amplitude), 1e-10)))


def period(lines: Lines) -> Samples:
    spectrum = np.zeros(SEGMENT, np.complex64)
    spectrum[list(lines)] = list(lines.values())
    return fft.ifft(spectrum, norm="forward")


def powers(segments: Samples) -> Real:
    """Each segment's spectrum, in which a tone of amplitude 1 reaches 1."""
    return np.abs(fft.fft(segments * _WINDOW)) ** 2


def near(spectrum: Real, at: float, reach: int = 1) -> float:
    """The highest power within `reach` bins of a frequency."""
    return float(spectrum.take(np.arange(-reach, reach + 1) + round(at), mode="wrap").max())


def contrast(spectrum: Real) -> Real:
    """How far each bin stands over those just outside a line's width."""
    around = sum(np.roll(spectrum, shift) for shift in (-11, -9, -7, -5, 5, 7, 9, 11)) / 8
    return spectrum / (around + 1e-20)


def signed(index: int) -> int:
    return (int(index) + SEGMENT // 2) % SEGMENT - SEGMENT // 2


def amplitudes(segments: Samples, frequencies: Sequence[float]) -> NDArray[np.complex128]:
    """Frequencies by segments, each phase taken at its segment's start."""
    # Not a matrix product, whose threads would spin against the radio's.
    return np.einsum("fn,sn->fs", np.exp(-1j * np.outer(frequencies, _TURNS)) * _WINDOW, segments)


def exact_frequency(segments: Samples, rough: float) -> float:
    """A tone's frequency: from its neighbouring bins, then from its turn between segments."""
    for _ in range(2):
        lower, middle, upper = np.log(np.abs(amplitudes(segments, [rough - 1, rough, rough + 1])) + 1e-20)
        rough += float(np.clip(np.median((upper - lower) / (4 * middle - 2 * lower - 2 * upper)), -1.5, 1.5))
    if len(segments) < 4:
        return rough
    tone = amplitudes(segments, [rough])[0]
    turns = np.angle(tone[1:] * tone[:-1].conj() * np.exp(-2j * np.pi * rough)) / (2 * np.pi)
    # A turn across lost samples is anything, and is left out.
    unbroken = turns[np.abs(turns - np.median(turns)) < 0.03]
    return rough + float(unbroken.mean()) if 2 * len(unbroken) > len(turns) else rough


@dataclass(frozen=True)
class Capture:
    """Received segments, all with the same tone in them."""

    segments: Samples
    sent: int = 0
    """The tone's frequency as it was written."""
    heard: float = 0.0
    """Its frequency as it arrived."""

    def at(self, *written: float) -> NDArray[np.complex128]:
        """The amplitudes, in each segment, of what the transmitter sent at these frequencies."""
        return amplitudes(self.segments, [at + self.heard - self.sent for at in written])

    @property
    def level_dbfs(self) -> float:
        return db(np.abs(self.at(self.sent)).mean())

    @property
    def noise_dbfs(self) -> float:
        """The power over the whole band, were it all like the median of the middle half."""
        middle = fft.fftshift(powers(self.segments), axes=1)[:, SEGMENT // 4 : -SEGMENT // 4]
        return db(np.sqrt(np.median(middle) / np.log(2) * SEGMENT / _NOISE_BINS))

    @property
    def clipped(self) -> bool:
        return bool(np.mean(np.abs(self.segments.view(np.float32)) > _CLIPPED) > 1e-4)

    def spectrum(self, middle: float, reach: int) -> tuple[Real, Real]:
        """The bins within `reach` of a frequency, counted from it, and their levels in dBFS."""
        bins = round(middle) + np.arange(-reach, reach + 1)
        return bins - middle, 10 * np.log10(
            powers(self.segments).mean(axis=0).take(bins, mode="wrap") + 1e-20
        )
