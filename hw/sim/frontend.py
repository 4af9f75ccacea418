"""The analogue halves of a radio and their converters."""

import cmath
import math
import zlib

import numpy as np
from numpy import float32

from hw.kernels.jit import inline, kernel
from hw.kernels.lanes import Floats
from hw.radio import Direction, Samples
from hw.sim.faults import Faults
from hw.sim.noise import Noise
from hw.sim.oscillator import Mixer

GAIN_RANGE_DB: dict[Direction, tuple[float, float]] = {"tx": (-90.0, 0.0), "rx": (0.0, 70.0)}
GAIN_STEP_DB: dict[Direction, float] = {"tx": 0.25, "rx": 1.0}
DEFAULT_GAIN_DB: dict[Direction, float] = {"tx": -20.0, "rx": 40.0}
"""At these gains, samples arrive at the level at which they were sent."""

_NOISE_FLOOR = 1e-7
"""The power of the noise that enters behind the receiver's amplifier: -70 dBFS."""


def transmit(samples: Samples, faults: Faults, gain_db: float) -> None:
    """In place: the DAC's clipping, IQ imbalance, carrier leakage, and the amplifier."""
    _transmit(
        samples.view(np.float32),
        _imbalance(faults.tx_iq_db, faults.tx_iq_deg),
        _offset(faults.tx_dc_dbfs, "tx" + faults.serial),
        _softness(faults.tx_p1db_dbfs - gain_db),
        float32(10 ** ((gain_db - DEFAULT_GAIN_DB["tx"]) / 20)),
    )


class ReceiveChain:
    """The band's response, gain, noise, a spur, compression, IQ imbalance, DC, and the ADC."""

    def __init__(self, faults: Faults, sample_rate_hz: float, noise: Noise) -> None:
        self._faults, self._noise = faults, noise
        self._spur = Mixer()
        self._spur_frequency = faults.spur_hz / sample_rate_hz
        # The response looks one sample ahead and one back, so as to add no delay.
        self._held = np.zeros(1, np.complex64)
        upper, lower = (10 ** ((side * faults.rx_tilt_db - faults.rx_droop_db) / 20) for side in (0.5, -0.5))
        self._response = np.array([(upper + lower) / 2, (2 - upper - lower) / 4, (upper - lower) / 4])

    def process(self, signal: Samples, noise_power: float, gain_db: float) -> Samples:
        """What the ADC gives. `noise_power` is that of all the noise at the default gain."""
        faults = self._faults
        signal = np.concatenate([self._held, signal])
        self._held = signal[-2:]
        gain = 10 ** ((gain_db - DEFAULT_GAIN_DB["rx"]) / 20)
        floor = min(_NOISE_FLOOR, noise_power / 10)
        deviation = math.sqrt((noise_power - floor) * gain**2 + floor)
        out = self._noise.draw(len(signal) - 2)
        response = (gain * self._response).astype(np.float32)
        _amplify(signal.view(np.float32), response, float32(deviation), out.view(np.float32))
        if math.isfinite(faults.spur_dbfs) and abs(self._spur_frequency) <= 0.5:
            spur = np.full(len(out), 10 ** (faults.spur_dbfs / 20), np.complex64)
            self._spur.shift(spur, self._spur_frequency)
            out += spur
        _convert(
            out.view(np.float32),
            _softness(faults.rx_p1db_dbfs),
            _imbalance(faults.rx_iq_db, faults.rx_iq_deg),
            _offset(faults.rx_dc_dbfs, "rx" + faults.serial),
            float32(2 ** (faults.adc_bits - 1) if math.isfinite(faults.adc_bits) else 0),
        )
        return out


def _imbalance(db: float, deg: float) -> np.complex64:
    """Q' = g(Q cos φ + I sin φ), as g·exp(jφ)."""
    return np.complex64(cmath.rect(10 ** (db / 20), math.radians(deg)))


def _offset(dbfs: float, name: str) -> np.complex64:
    """A constant whose phase belongs to the radio, so that a calibration holds in the next run."""
    return np.complex64(cmath.rect(10 ** (dbfs / 20), 2 * math.pi * zlib.crc32(name.encode()) / 2**32))


def _softness(p1db_dbfs: float) -> float32:
    """The k for which the gain (1 + k·|x|⁴)^(-1/4) of Rapp's amplifier is 1 dB down at this level."""
    return float32((10**0.2 - 1) * 10 ** (-p1db_dbfs / 5))


@inline
def _compression(i: float32, q: float32, softness: float32) -> float32:
    power = i * i + q * q
    return float32(1) / np.sqrt(np.sqrt(float32(1) + softness * power * power)) if softness else float32(1)


@inline
def _clip(x: float32, top: float32) -> float32:
    x = x if x < top else top
    return x if x > float32(-1) else float32(-1)


@kernel
def _transmit(x: Floats, iq: np.complex64, dc: np.complex64, softness: float32, gain: float32) -> None:
    for n in range(len(x) // 2):
        i, q = _clip(x[2 * n], float32(1)), _clip(x[2 * n + 1], float32(1))
        i, q = i + dc.real, q * iq.real + i * iq.imag + dc.imag
        scale = gain * _compression(i, q, softness)
        x[2 * n], x[2 * n + 1] = scale * i, scale * q


@kernel
def _amplify(x: Floats, response: Floats, deviation: float32, noise: Floats) -> None:
    """Scale the noise, and add the signal through a response of a + 2b·cos 2πf + 2c·sin 2πf."""
    a, b, c = response[0], response[1], response[2]
    for n in range(len(noise) // 2):
        i0, q0, i1, q1, i2, q2 = (
            x[2 * n],
            x[2 * n + 1],
            x[2 * n + 2],
            x[2 * n + 3],
            x[2 * n + 4],
            x[2 * n + 5],
        )
        noise[2 * n] = deviation * noise[2 * n] + a * i1 + b * (i0 + i2) + c * (q2 - q0)
        noise[2 * n + 1] = deviation * noise[2 * n + 1] + a * q1 + b * (q0 + q2) - c * (i2 - i0)


@kernel
def _convert(x: Floats, softness: float32, iq: np.complex64, dc: np.complex64, levels: float32) -> None:
    """`levels` is the number of the ADC's steps from 0 to full scale, or 0 for no steps."""
    step = float32(1) / levels if levels else float32(0)
    for n in range(len(x) // 2):
        scale = _compression(x[2 * n], x[2 * n + 1], softness)
        i, q = scale * x[2 * n], scale * x[2 * n + 1]
        x[2 * n] = _clip(i + dc.real, float32(1) - step)
        x[2 * n + 1] = _clip(q * iq.real + i * iq.imag + dc.imag, float32(1) - step)
    if levels:
        for n in range(len(x)):
            x[n] = np.rint(x[n] * levels) * step
