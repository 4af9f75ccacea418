"""A local oscillator, with its phase noise."""

import math

import numpy as np
from numpy import float32

from hw.kernels.jit import kernel
from hw.kernels.lanes import Floats
from hw.radio import Samples
from hw.sim.noise import Noise
from hw.sim.phasor import phasor


class PhaseNoise:
    """The wander of a phase-locked oscillator: flat up to the loop's bandwidth, then falling as 1/f²."""

    def __init__(self, rms_deg: float, corner: float, noise: Noise) -> None:
        """`corner` is the bandwidth over the sample rate."""
        self._noise = noise
        self._memory = math.exp(-2 * math.pi * corner)
        self._drive = rms_deg / 360 * math.sqrt(2 * (1 - self._memory**2))
        self._last = rms_deg / 360 * math.sqrt(2) * float(noise.draw(1)[0].real)

    def draw(self, count: int) -> Floats:
        """The phase of the next samples, in turns."""
        turns = self._noise.draw(-(-count // 2)).view(np.float32)[:count]
        self._last = _smooth(turns, self._last, self._memory, self._drive)
        return turns


class FreeRunning:
    """The phase of an oscillator without a loop: a random walk, which gives its tone a Lorentzian line.

    Over a time τ the phase moves by a variance of 2π·Δν·τ rad², with Δν the line's width at half power.
    """

    def __init__(self, linewidth: float, noise: Noise) -> None:
        """`linewidth` is Δν over the sample rate."""
        self._noise, self._last = noise, 0.0
        self._drive = math.sqrt(linewidth / math.pi)  # In turns, for a real part of variance 1/2.

    def draw(self, count: int) -> Floats:
        """The phase of the next samples, in turns."""
        turns = self._noise.draw(-(-count // 2)).view(np.float32)[:count]
        self._last = _smooth(turns, self._last, 1.0, self._drive) % 1
        return turns


class Mixer:
    """Shifts a stream in frequency. The phase runs on without a break when the frequency changes."""

    def __init__(self) -> None:
        self._turns = 0.0

    def shift(self, samples: Samples, frequency: float, wander: Floats | None = None) -> None:
        """In place, by `frequency` cycles a sample, and by `wander` turns besides."""
        if frequency or self._turns or wander is not None:
            wander = np.zeros(len(samples), np.float32) if wander is None else wander
            _rotate(samples.view(np.float32), self._turns, float(frequency), wander)
            self._turns = (self._turns + frequency * len(samples)) % 1


@kernel
def _smooth(values: Floats, last: float, memory: float, drive: float) -> float:
    for n in range(len(values)):
        last = memory * last + drive * values[n]
        values[n] = last
    return last


@kernel
def _rotate(samples: Floats, turns: float, frequency: float, wander: Floats) -> None:
    for n in range(len(wander)):
        ramp = turns + frequency * n
        cos, sin = phasor(float32(ramp - np.rint(ramp)) + wander[n])
        i, q = samples[2 * n], samples[2 * n + 1]
        samples[2 * n] = i * cos - q * sin
        samples[2 * n + 1] = i * sin + q * cos
