"""Names for the array types that the signal processing passes around."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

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
