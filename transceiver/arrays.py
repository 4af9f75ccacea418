"""Names for the array types that the signal processing passes around."""

import numpy as np
from numpy.typing import NDArray

from hw.kernels.jit import inline

Bits = NDArray[np.uint8]
"""One bit an element."""
Complexes = NDArray[np.complexfloating]
Reals = NDArray[np.floating]
Integers = NDArray[np.integer]


def phasors(cycles: Reals) -> Complexes:
    """exp(j 2π cycles)"""
    return np.exp(2j * np.pi * cycles)


def power(values: Complexes) -> float:
    """The mean squared magnitude."""
    return float(np.vdot(values, values).real) / values.size


@inline
def abs2(value: complex) -> float:
    """For kernels: the squared magnitude."""
    return value.real * value.real + value.imag * value.imag
