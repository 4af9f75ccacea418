"""Compiling or loading the receiver's kernels before a radio starts."""

import numpy as np

from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.modem.chain import Chain
from transceiver.modem.modulator import Modulator
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR
from transceiver.plugins import Plugin
from transceiver.sync.synchronizer import Synchronizer
from transceiver.waveform.moments import posterior


def warm_up(
    format: FrameFormat, detector: str = DEFAULT_DETECTOR, estimator: str = DEFAULT_ESTIMATOR
) -> None:
    """Receive one small frame. The user's own code sees only real frames, so ours stands in for it."""
    detector = DEFAULT_DETECTOR if isinstance(detector, Plugin) else detector
    estimator = DEFAULT_ESTIMATOR if isinstance(estimator, Plugin) else estimator
    small = FrameFormat(64, 16, 4, waveform=format.waveform, pilot=format.pilot)
    modulator, synchronizer = Modulator(small), Synchronizer(small, 1.0, 0.0)
    samples = modulator.frame(Header(0, qam=16), known_bits(0, small.content_bits(16)))
    samples = np.concatenate([samples, modulator.flush()])
    # Enough noise that the frame gets a second look.
    noise = np.random.default_rng(0).standard_normal(2 * len(samples), np.float32).view(np.complex64)
    for capture in synchronizer.push(samples + 0.2 * small.rms * noise) + synchronizer.flush():
        frame = Chain(small, 1.0, detector, estimator).receive(capture)
        if frame.symbols:
            frame.symbols.bits(4)
        if frame.symbols and not frame.observation:  # A still channel never gets as far as cancelling.
            posterior(frame.symbols, 16)
