"""Compiling or loading the receiver's kernels before a radio starts."""

import numpy as np

from transceiver.clean.phase import phase_of
from transceiver.coding.errors import known_content
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header
from transceiver.modem.chain import Chain
from transceiver.modem.modulator import Modulator
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR
from transceiver.plugins import Plugin
from transceiver.sync.synchronizer import Synchronizer


def warm_up(
    format: FrameFormat,
    detector: str = DEFAULT_DETECTOR,
    estimator: str = DEFAULT_ESTIMATOR,
    coded: bool = True,
) -> None:
    """Receive a few small frames that need all that the chain can do.

    The user's own code sees only real frames, so ours stands in for it.
    """
    detector = DEFAULT_DETECTOR if isinstance(detector, Plugin) else detector
    estimator = DEFAULT_ESTIMATOR if isinstance(estimator, Plugin) else estimator
    small = FrameFormat(128, 16, 4, waveform=format.waveform, pilot=format.pilot)
    modulator, synchronizer, chain = (
        Modulator(small),
        Synchronizer(small, 1.0, 0.0),
        Chain(small, 1.0, detector, estimator),
    )
    headers = [Header(0, 16), Header(1, 16), Header(2, 4), *[Header(3, 64, "5/6")] * coded]
    frames = [
        modulator.frame(header, known_content(header, small.content_bits(header.qam))) for header in headers
    ]
    samples = np.concatenate([*frames, modulator.flush()])
    # Enough noise for a second look, and for words that fail. The second frame has interference.
    noise = np.random.default_rng(0).standard_normal(2 * len(samples), np.float32).view(np.complex64)
    samples += 0.2 * small.rms * noise
    hit = samples[small.samples * 13 // 10 : small.samples * 18 // 10]
    hit[:200] += 5 * small.rms * noise[:200]
    hit += 3 * small.rms * np.exp(0.9j * np.pi * np.arange(len(hit)))
    for capture in synchronizer.push(samples) + synchronizer.flush():
        chain.receive(capture)
    phase_of(samples, noise)
