"""What a mixer adds to a tone: an image at its mirror frequency, and the oscillator's leak.

With Q′ = g(Q cos φ + I sin φ) and w = g·exp(jφ), a mixer turns x into μ·x + ν·x̄, where μ = (1 + w)/2 and
ν = (1 − w̄)/2. The two oscillators are tuned apart, so each side's image and leak has a frequency of its own.
"""

import numpy as np

from calibration.bench import Bench, Path
from calibration.errors import LeftOut
from calibration.probe import AMPLITUDE, APART, unclipped
from calibration.tones import Capture, amplitudes
from hw.corrections import Corrections

_PILOT = AMPLITUDE / 10
"""Weak, because the pilots' own intermodulation falls on the very line that they stand beside."""
_LEAK_STEP, _IMAGE_STEP = 17, 24


def sound(bench: Bench, path: Path, trial: Corrections) -> Capture:
    """A tone, with a pair of pilots beside the transmitter's leak and another beside its image."""
    with bench.probe(path, trial) as probe:
        if abs(probe.shift - APART) > 4:
            raise LeftOut("the transmitter cannot be tuned apart from the receiver, so their faults mix")
        beside = {_LEAK_STEP: _PILOT, 2 * _LEAK_STEP: _PILOT}
        below = {_IMAGE_STEP: _PILOT, 2 * _IMAGE_STEP: _PILOT}
        return unclipped(probe.capture(count=32, beside=beside, below=below))


def receive_image(capture: Capture) -> complex:
    """ν/μ̄ of the receiver. The tone's phase cancels in its product with its image."""
    tone, image = amplitudes(capture.segments, [capture.heard, -capture.heard])
    return complex(np.sum(image * tone) / np.sum(np.abs(tone) ** 2))


def transmit_image(capture: Capture) -> complex:
    """ν/μ of the transmitter."""
    return _as_written(capture, -capture.sent, -_IMAGE_STEP) / AMPLITUDE


def transmit_leak(capture: Capture) -> complex:
    """The constant that, written to a transmitter without a leak, would make this one."""
    leak, image = _as_written(capture, 0, _LEAK_STEP), transmit_image(capture)
    return (leak - image * leak.conjugate()) / (1 - abs(image) ** 2)


def receive_imbalance(image: complex) -> complex:
    """w, from ν/μ̄."""
    return ((1 - image) / (1 + image)).conjugate()


def transmit_imbalance(image: complex) -> complex:
    """w, from ν/μ."""
    return (1 - 2 * image.conjugate() + abs(image) ** 2) / (1 - abs(image) ** 2)


def _as_written(capture: Capture, at: int, step: int) -> complex:
    """A line's amplitude as if it had been written. The pilots one and two steps away give the gain and
    phase of the whole way at its frequency, whatever the delay."""
    line, nearer, further = capture.at(at, at + step, at + 2 * step)
    phase = np.exp(1j * np.angle(nearer**2 * further.conj()))
    return complex(np.mean(line * phase.conj()) / np.abs(nearer).mean() * _PILOT)
