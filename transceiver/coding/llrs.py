"""The decoder's input. For 4-QAM the ratios are the symbols' own axes, scaled, and need no search."""

import numpy as np

from hw.jit import kernel
from hw.lanes import Floats
from transceiver.waveform.qam import SoftSymbols


@kernel
def _scaled(axes: Floats, variance: Floats) -> Floats:
    llrs = np.empty_like(axes)
    for i in range(len(variance)):
        scale = np.float32(8**0.5) / variance[i]
        llrs[2 * i], llrs[2 * i + 1] = axes[2 * i] * scale, axes[2 * i + 1] * scale
    return llrs


def content_llrs(content: SoftSymbols, qam: int) -> Floats:
    """The same as `content.llrs(qam)`."""
    if qam != 4 or np.size(content.variance) != content.values.size:
        return content.llrs(qam)
    axes = np.ascontiguousarray(content.values, np.complex64).ravel().view(np.float32)
    return _scaled(axes, np.ascontiguousarray(content.variance, np.float32).ravel())
