"""The public detectors, on samples that pass through a channel written here."""

import numpy as np
import pytest

from tests.signals import noise
from transceiver import InputError, Waveform, detect_grid, map_bits

M, N = 64, 16
WHOLE = [(0.8, 0, 1), (0.5j, 2, -2), (-0.3, 5, 0)]
FRACTIONAL = [(0.8, 0, 0.4), (0.5j, 2, -1.3), (-0.3, 5, 0.9)]


def through(paths, rows, qam, level, rng):
    waveform, bits = Waveform(M, N, cp=8), rng.integers(0, 2, rows * N * int(np.log2(qam)))
    samples = waveform.modulate(np.pad(map_bits(bits, qam).reshape(rows, N), ((0, M - rows), (0, 0))))
    times = (np.arange(len(samples)) - waveform.origin) / 2
    heard = sum(h * np.roll(samples * np.exp(2j * np.pi * k * times / (M * N)), 2 * d) for h, d, k in paths)
    return bits, waveform.demodulate(heard + noise(rng, len(heard)) * level**0.5)


@pytest.mark.parametrize(
    ("detector", "paths", "rows", "qam"),
    [
        ("mp", WHOLE, None, 4),
        ("mp", FRACTIONAL, 59, 4),
        ("ep", FRACTIONAL, 59, 16),
        ("lmmse", WHOLE, 50, 4),
        ("ep", [(2j, 0, 0.3)], None, 64),
    ],
)
def test_each_detector_recovers_the_bits(detector, paths, rows, qam, rng):
    bits, grid = through(paths, rows or M, qam, 1e-3, rng)
    soft = detect_grid(grid, paths, 1e-3, qam=qam, detector=detector, rows=rows)
    assert soft.values.shape == (rows or M, N)
    np.testing.assert_array_equal(soft.bits(qam), bits)
    np.testing.assert_array_equal(soft.llrs(qam) < 0, bits)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detector": "zf"}, "unknown detector"),
        ({"detector": "ep"}, "rows=59"),
        ({"paths": FRACTIONAL}, "rows=59"),
        ({"paths": []}, "at least one path"),
        ({"paths": [(1, 0.5, 0)]}, "whole number"),
        ({"paths": [(1, -1, 0)]}, "whole number"),
        ({"received": np.ones(8)}, "matrix"),
        ({"received": np.full((M, N), np.nan)}, "finite"),
        ({"rows": M + 1}, "rows"),
        ({"noise": -1}, "variance"),
        ({"qam": 8}, "4, 16, 64 or 256"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        detect_grid(**{"received": np.ones((M, N)), "paths": WHOLE, "noise": 0.1} | changes)


def test_bits_must_fill_whole_symbols():
    with pytest.raises(InputError, match="multiple of 4"):
        map_bits([0, 1, 1, 0, 1, 1], 16)
