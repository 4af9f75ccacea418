"""The short-time Fourier transform, with frames that overlap by half.

The window is the power-complementary one of Vorbis, w = sin(π/2 · sin²(π t)), used both ways. So what is
not changed comes back exactly, and a strong line has fallen by 60 dB seven bins away.
"""

import numpy as np
from scipy import fft

from hw.radio import Samples
from transceiver.arrays import Complexes, Reals

SIZE = 256
HOP = SIZE // 2
WINDOW = np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(SIZE) + 0.5) / SIZE) ** 2).astype(np.float32)
_ANALYSIS, _SYNTHESIS = np.repeat(WINDOW * HOP**-0.5, 2), np.repeat(WINDOW * HOP**0.5, 2)


def frame_times(count: int) -> Reals:
    """The middle of each frame of so many samples."""
    return np.arange(-(-count // HOP) + 1.0) * HOP


def analyze(samples: Complexes) -> Samples:
    """(frames, SIZE), with the bins in the DFT's order. White noise keeps its variance in every cell."""
    halves = np.zeros((len(frame_times(len(samples))) + 1, HOP), np.complex64)
    halves.ravel()[HOP : HOP + len(samples)] = samples
    frames = np.hstack([halves[:-1], halves[1:]])
    frames.view(np.float32)[:] *= _ANALYSIS
    return fft.fft(frames, overwrite_x=True)


def synthesize(cells: Samples, count: int) -> Samples:
    frames = fft.ifft(cells)
    frames.view(np.float32)[:] *= _SYNTHESIS
    return (frames[1:, :HOP] + frames[:-1, HOP:]).ravel()[:count]
