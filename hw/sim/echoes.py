"""The arithmetic of a fading channel: fractional delays, and gains that change with every sample.

The input is interpolated once, to twice its rate. There eight taps are enough for each path's delay.
Each gain is a short Taylor series over a span of samples, and the spans lie on a fixed grid, so that
the result does not depend on how the stream is cut.
"""

import math

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, Floats, load, padded, pair, rezip, splat, store, times_j, total, unzip
from hw.radio import Samples
from hw.resample import TAPS, windowed_sinc
from hw.sim.phasor import phasor

Reals = NDArray[np.float64]
Offsets = NDArray[np.int64]

RAYS = 2 * LANES
REACH = TAPS // 2 + 4
"""How many samples the delay filters reach to either side."""
_TERMS = 6
_SPAN_TURNS = 0.224
"""The most that a gain turns within a span. The series is then good to -75 dB at its ends."""
MAX_DOPPLER = _SPAN_TURNS / LANES
"""In cycles a sample."""

_MIDPOINT_TAPS = windowed_sinc(np.arange(TAPS) - (TAPS - 1) / 2, TAPS).astype(np.float32)
_RAMP = np.arange(LANES, dtype=np.float32)


def span(doppler: float) -> int:
    """Samples that one series can cover, at this Doppler in cycles a sample."""
    return LANES * max(1, int(_SPAN_TURNS / max(doppler, 1e-4)) // LANES)


def delay_filters(delays: Reals) -> tuple[Offsets, Floats]:
    """For each delay, four taps on the samples and four on their midpoints, and where each four begin."""
    offsets = np.floor(-delays[:, None] - [0, 0.5]).astype(np.int64) - 1
    points = (offsets[:, :, None] + np.arange(4) + [[0], [0.5]]).reshape(-1, 8) + delays[:, None]
    band = 0.9  # The taps have the least squared error over this much of the sample rate.
    between = np.sinc(band * (points[:, :, None] - points[:, None, :]))
    weights = np.linalg.solve(between, np.sinc(band * points)[:, :, None])
    return offsets, weights.reshape(-1, 2, 4).astype(np.float32)


def expand(
    times: Reals, turns: Reals, hz: Reals, ray_turns: Reals, ray_hz: Reals, sizes: Reals, period: float
) -> Floats:
    """Series for sums of rays on carriers, indexed by time, path, power, and real or imaginary part."""
    series = np.empty((*turns.shape, _TERMS, 2), np.float32)
    rays = np.empty((3, RAYS), np.float32)
    _expand(times, turns, hz, ray_turns, ray_hz, sizes, 2 * math.pi * period, rays, series)
    return series


def sum_echoes(
    held: Samples, offsets: Offsets, weights: Floats, series: Floats, span: int, first: int, count: int
) -> Samples:
    """`count` samples of output, beginning `first` samples into the first span."""
    early = first % LANES  # Vectors begin on the spans' grid.
    planes = np.zeros((2, padded(len(held)) + 2 * LANES + TAPS), np.complex64)
    planes[0, : len(held)] = held
    out = np.empty(padded(early + count), np.complex64)
    floats = planes.view(np.float32)
    _fill_midpoints(floats, _MIDPOINT_TAPS, len(held))
    _sum_echoes(floats, offsets - early, weights, series, span, first - early, out.view(np.float32))
    return out[early : early + count]


@kernel
def _expand(
    times: Reals,
    turns: Reals,
    hz: Reals,
    ray_turns: Reals,
    ray_hz: Reals,
    sizes: Reals,
    radians: float,
    rays: Floats,
    series: Floats,
) -> None:
    for n in range(len(times)):
        for path in range(len(sizes)):
            time, turn, doppler = times[n], turns[n, path], hz[n, path]
            for ray in range(sizes.shape[1]):
                cos, sin = phasor(turn + ray_turns[path, ray] + ray_hz[path, ray] * time)
                size = float32(sizes[path, ray])
                rays[0, ray], rays[1, ray] = size * cos, size * sin
                rays[2, ray] = (doppler + ray_hz[path, ray]) * radians
            low = pair(load(rays, (0, 0)), load(rays, (1, 0)))
            high = pair(load(rays, (0, LANES)), load(rays, (1, LANES)))
            for power in range(_TERMS):
                both = low + high
                series[n, path, power, 0], series[n, path, power, 1] = total(both.real), total(both.imag)
                low = times_j(low) * (load(rays, (2, 0)) * (1 / (power + 1)))
                high = times_j(high) * (load(rays, (2, LANES)) * (1 / (power + 1)))


@kernel
def _fill_midpoints(planes: Floats, taps: Floats, count: int) -> None:
    """Sample n of the second plane becomes the first plane's value at n + ½."""
    for n in range(0, 2 * count, 2 * LANES):
        low, high = splat(0.0), splat(0.0)
        for k in range(TAPS // 2):
            left, right = n + 2 * k, n + 2 * (TAPS - 1 - k)
            low += (load(planes, (0, left)) + load(planes, (0, right))) * taps[k]
            high += (load(planes, (0, left + LANES)) + load(planes, (0, right + LANES))) * taps[k]
        store(planes, (1, n + TAPS - 2), low)
        store(planes, (1, n + TAPS - 2 + LANES), high)


@kernel
def _sum_echoes(
    planes: Floats,
    offsets: Offsets,
    weights: Floats,
    series: Floats,
    span: int,
    first: int,
    out: Floats,
) -> None:
    for n in range(0, len(out) // 2, LANES):
        index, within = divmod(first + n, span)
        time = load(_RAMP, 0) + (within - span // 2)
        result = pair(0.0, 0.0)
        for path in range(len(offsets)):
            low, high = splat(0.0), splat(0.0)
            for plane in range(2):
                start = 2 * (n + offsets[path, plane])
                for k in range(4):
                    low += load(planes, (plane, start + 2 * k)) * weights[path, plane, k]
                    high += load(planes, (plane, start + 2 * k + LANES)) * weights[path, plane, k]
            gain = pair(series[index, path, _TERMS - 1, 0], series[index, path, _TERMS - 1, 1])
            for power in range(_TERMS - 2, -1, -1):
                gain = gain * time + pair(series[index, path, power, 0], series[index, path, power, 1])
            result += gain * unzip(low, high)
        store(out, 2 * n, rezip(result))
