"""Quantiles for kernels. Counting takes no sort, and has no branch to mispredict."""

import numpy as np

from hw.kernels.jit import inline
from hw.kernels.lanes import Floats


@inline
def quantile(values: Floats, share: float) -> np.float32:
    """The value of rank ⌊share · count⌋, by bisection: floats from 0 up have the order of their bits."""
    rank, found = int(share * len(values)), np.int32(0)
    for place in range(30, -1, -1):
        trial, below = np.int32(found | (1 << place)), np.int32(0)
        for i in range(len(values)):
            below = np.int32(below + (np.float32(values[i]).view(np.int32) < trial))
        found = trial if below <= rank else found
    return np.int32(found).view(np.float32)
