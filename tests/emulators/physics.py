"""The air's inner loops, compiled once and run without the GIL. They use nothing from the product.

Samples are complex64, and a run of them is evenly spaced in time.
"""

import cmath
import math

import numpy as np
from numba import njit

TAPS, PHASES = 24, 4096
LEAD = TAPS // 2 - 1
"""The taps that lie before the sample at which they interpolate."""
_OFFSETS = np.arange(TAPS) - LEAD - np.arange(PHASES + 1)[:, None] / PHASES
_WINDOW = np.i0(7 * np.sqrt(1 - (2 * _OFFSETS / TAPS) ** 2)) / np.i0(7)
SINC = (np.sinc(_OFFSETS) * _WINDOW).astype(np.float32)

_QUADRANT = np.random.default_rng(0).standard_normal(1 << 15).view(complex)
NOISE = np.outer([1, 1j, -1, -1j], _QUADRANT / np.sqrt(np.mean(np.abs(_QUADRANT) ** 2)))
NOISE = NOISE.ravel().astype(np.complex64)
"""65,536 Gaussian values of unit power, with no mean and no image, from which noise is drawn."""


def _kernel(signature):
    return njit(signature, cache=True, nogil=True, fastmath=True)


def skew(db, deg):
    """(a, b) such that a x + b x* has Q' = g(Q cos φ + I sin φ)."""
    q = cmath.rect(10 ** (db / 20), math.radians(deg))
    return (1 + q) / 2, (1 - q.conjugate()) / 2


@_kernel("void(c8[::1], f4[::1], f4[::1], f8, f8, f4[:, ::1])")
def interpolate(out, real, imag, position, step, sinc):
    """Add the signal at `LEAD + position + n step` to each `out[n]`."""
    for n in range(len(out)):
        at = position + n * step
        whole = int(at)
        phase, first = np.uint64((at - whole) * PHASES + 0.5), np.uint64(whole)
        i = q = np.float32(0)
        for k in range(np.uint64(sinc.shape[1])):
            i += sinc[phase, k] * real[first + k]
            q += sinc[phase, k] * imag[first + k]
        out[n] += complex(i, q)


@_kernel("void(c8[::1], c8, c8, c8)")
def distort(x, direct, image, dc):
    for n in range(len(x)):
        x[n] = direct * x[n] + image * x[n].conjugate() + dc


@_kernel("void(c8[::1], c8[::1], c16, c16)")
def mix(out, x, phasor, turn):
    """Add `x[n] phasor turn^n` to each `out[n]`."""
    for n in range(len(out)):
        out[n] += x[n] * phasor
        phasor *= turn


@_kernel("void(c8[::1], c8[::1], f4, u8)")
def hiss(out, noise, level, seed):
    for n in range(len(out)):
        seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        out[n] = level * noise[seed >> np.uint64(48)]


@_kernel("void(f4[::1], f4)")
def quantize(rails, steps):
    for n in range(len(rails)):
        rails[n] = min(max(np.rint(rails[n] * steps), -steps), steps - np.float32(1)) / steps
