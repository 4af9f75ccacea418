"""What soft symbols say about the symbols that were sent."""

import numpy as np

from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, Floats, load, padded, store
from transceiver.arrays import Complexes, Reals
from transceiver.waveform.qam import SoftSymbols, axis_moments, levels


@kernel
def _moments(planes: Floats, amplitudes: Floats) -> None:
    """From real part, imaginary part and variance to the same of the posterior, in place."""
    for i in range(0, planes.shape[1], LANES):
        precision = 1 / load(planes, (2, i))
        real, real_variance = axis_moments(load(planes, (0, i)) * precision, precision, amplitudes)
        imag, imag_variance = axis_moments(load(planes, (1, i)) * precision, precision, amplitudes)
        store(planes, (0, i), real)
        store(planes, (1, i), imag)
        store(planes, (2, i), real_variance + imag_variance)


def posterior(symbols: SoftSymbols, qam: int) -> tuple[Complexes, Reals]:
    """Each symbol's mean and variance, with all points of the constellation equally likely beforehand."""
    shape, count = symbols.values.shape, symbols.values.size
    planes = np.ones((3, padded(count)), np.float32)
    real, imag, variance = (plane[:count].reshape(shape) for plane in planes)
    real[:], imag[:], variance[:] = symbols.values.real, symbols.values.imag, symbols.variance
    _moments(planes, levels(qam))
    return real + 1j * imag, variance
