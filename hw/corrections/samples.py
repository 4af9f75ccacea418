"""Correcting the samples: each direction undoes its faults in the reverse of their order."""

import math

import numpy as np
from numpy import float32

from hw.corrections.values import RESPONSE_AT, Corrections
from hw.kernels.jit import kernel
from hw.kernels.lanes import Floats
from hw.radio import Samples
from hw.resample import TAPS, Resampler

_REACH = 4
"""The equalizer's taps either side of its middle one."""


class TransmitCorrector:
    """The sample clock, then the opposites of IQ imbalance and carrier leakage."""

    def __init__(self, corrections: Corrections) -> None:
        self._ppm = corrections.ppm
        self._balance = balance = _inverse(corrections.tx_iq_db, corrections.tx_iq_deg)
        # The stored offset is what to take from the balanced samples, so it holds for any balance.
        leak = corrections.tx_dc or 0j
        self._offset = complex(leak.real, (leak.imag - balance.imag * leak.real) / balance.real)
        self._reset()
        self.process(np.zeros(4 * TAPS, np.complex64))  # Compiles before the radio starts.
        self._reset()

    def _reset(self) -> None:
        self._resampler = Resampler(1 / (1 + self._ppm / 1e6)) if self._ppm else None
        self._holding = False

    def process(self, samples: Samples) -> Samples:
        out = self._resampler.process(samples) if self._resampler else np.array(samples, np.complex64)
        self._holding = self._resampler is not None
        _rebalance(out, self._offset, self._balance)
        return out

    def process_period(self, samples: Samples) -> Samples:
        """For a radio that repeats it. A whole number of samples leaves no room to correct the clock."""
        out = np.array(samples, np.complex64)
        _rebalance(out, self._offset, self._balance)
        return out

    def flush(self) -> Samples:
        """What is still held back, and a fresh beginning."""
        out = self.process(np.zeros(TAPS if self._holding else 0, np.complex64))
        self._reset()
        return out


class ReceiveCorrector:
    """DC, IQ imbalance, the response across the band, then the sample clock. None adds a delay."""

    def __init__(self, corrections: Corrections) -> None:
        self._ppm = corrections.ppm
        self._offset = corrections.rx_dc or 0j
        self._balance = _inverse(corrections.rx_iq_db, corrections.rx_iq_deg)
        response = corrections.rx_response_db
        self._taps = equalizer(response)[_REACH:].copy() if response else None
        self.reset()
        self.process(np.zeros(4 * TAPS, np.complex64))  # Compiles before the radio starts.
        self.reset()

    def reset(self) -> None:
        """Forget the samples before a gap."""
        self._resampler = Resampler(1 + self._ppm / 1e6) if self._ppm else None
        self._held = np.zeros(_REACH, np.complex64)

    def process(self, samples: Samples) -> Samples:
        """`samples` is overwritten."""
        _rebalance(samples, self._offset, self._balance)
        if self._taps is not None:
            joined = np.concatenate([self._held, samples])
            self._held = joined[-2 * _REACH :]
            samples = samples[: max(0, len(joined) - 2 * _REACH)]
            _equalize(joined.view(np.float32), self._taps, samples.view(np.float32))
        return self._resampler.process(samples) if self._resampler else samples


def equalizer(response_db: tuple[float, ...]) -> Samples:
    """The taps, with no phase of their own, that flatten a response.

    Outside the measured band they are held loosely to the gain at its edges.
    """
    frequencies = np.arange(-32, 32) / 64
    wanted = 10 ** (-np.interp(frequencies, RESPONSE_AT, response_db) / 20)
    weights = np.where(np.abs(frequencies) <= RESPONSE_AT[-1], 1, 0.01)
    basis = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(-_REACH, _REACH + 1)))
    return np.linalg.lstsq(basis * weights[:, None], wanted * weights)[0].astype(np.complex64)


def _inverse(db: float | None, deg: float | None) -> complex:
    """Q′ = g(Q cos φ + I sin φ) is undone by Q = a·Q′ + b·I. This is a + jb."""
    angle = math.radians(deg or 0)
    return complex(10 ** (-(db or 0) / 20) / math.cos(angle), -math.tan(angle))


def _rebalance(samples: Samples, offset: complex, balance: complex) -> None:
    if offset or balance != 1:
        _subtract_and_mix(samples.view(np.float32), np.complex64(offset), np.complex64(balance))


@kernel
def _subtract_and_mix(x: Floats, offset: np.complex64, balance: np.complex64) -> None:
    for n in range(len(x) // 2):
        i, q = x[2 * n] - offset.real, x[2 * n + 1] - offset.imag
        x[2 * n], x[2 * n + 1] = i, q * balance.real + i * balance.imag


@kernel
def _equalize(x: Floats, taps: Samples, out: Floats) -> None:
    """`taps` runs from the middle tap on; those before it are their conjugates."""
    half = taps.copy()
    for n in range(len(out) // 2):
        m = 2 * (n + _REACH)
        i, q = float32(half[0].real * x[m]), float32(half[0].real * x[m + 1])
        for k in range(1, _REACH + 1):
            a, b = half[k].real, half[k].imag
            early, late = m - 2 * k, m + 2 * k
            i += a * (x[early] + x[late]) - b * (x[early + 1] - x[late + 1])
            q += a * (x[early + 1] + x[late + 1]) + b * (x[early] - x[late])
        out[2 * n], out[2 * n + 1] = i, q
