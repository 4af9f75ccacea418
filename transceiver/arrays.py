"""Names for the array types that the signal processing passes around."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hw.kernels.jit import brief, inline

Bits = NDArray[np.uint8]
"""One bit an element."""
Complexes = NDArray[np.complexfloating]
Reals = NDArray[np.floating]
Integers = NDArray[np.integer]


def phasors(cycles: Reals) -> Complexes:
    """exp(j 2π cycles)"""
    return np.exp(2j * np.pi * cycles)


@brief
def tones(frequencies: Reals, times: Reals) -> Complexes:
    """exp(j 2π f t), as (frequencies, times). At even times each takes one multiplication."""
    values = np.empty((len(frequencies), len(times)), np.complex128)
    for p, frequency in enumerate(frequencies):
        last, step, value, turn = 0.0, 0.0, 1 + 0j, 1 + 0j
        for i, time in enumerate(times):
            if time - last != step:
                step, turn = time - last, np.exp(2j * np.pi * frequency * (time - last))
            last, value = time, value * turn
            values[p, i] = value
    return values


def power(values: Complexes) -> float:
    """The mean squared magnitude."""
    return float(np.vdot(values, values).real) / values.size


@inline
def abs2(value: complex) -> float:
    """For kernels: the squared magnitude."""
    return value.real * value.real + value.imag * value.imag


if TYPE_CHECKING:
    from functools import cached_property

    once = cached_property
else:

    class once:
        """A `cached_property` without the lock that Python 3.11 makes all instances and threads share."""

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance: Any, _: Any = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))
