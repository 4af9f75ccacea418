"""Sine and cosine in a form that Numba vectorizes."""

from typing import Any

import numpy as np
from numpy import float32

from hw.kernels.jit import inline


@inline
def phasor(turns: Any) -> tuple[float32, float32]:
    """The cosine and sine of 2π·turns to 1e-6, from the Taylor series of half the angle."""
    x = float32(turns - np.rint(turns)) * float32(np.pi)
    t = x * x
    sin = float32(1 / 362880) - t * float32(1 / 39916800)
    sin = float32(1 / 120) - t * (float32(1 / 5040) - t * sin)
    sin = x * (float32(1) - t * (float32(1 / 6) - t * sin))
    cos = float32(1 / 40320) - t * (float32(1 / 3628800) - t * float32(1 / 479001600))
    cos = float32(1 / 24) - t * (float32(1 / 720) - t * cos)
    cos = float32(1) - t * (float32(1 / 2) - t * cos)
    return cos * cos - sin * sin, float32(2) * sin * cos
