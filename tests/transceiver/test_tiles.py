import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.signals import error_db, noise
from transceiver import fourier
from transceiver.tiles import pack, tile_count, transform, twiddles, unpack, zero_tiles


@given(st.integers(1, 40), st.integers(1, 300))
@example(16, 256)
@example(3, 251)
@example(2, 2 * 3 * 5 * 5)
def test_transform_of_any_size_is_numpys(rows, size):
    matrix = noise(np.random.default_rng(size), rows, size).astype(np.complex64)
    tiles = zero_tiles(tile_count(rows), size)
    pack(matrix, tiles)
    for tile in tiles:
        tile[:] = transform(tile, zero_tiles(size), twiddles(size))
    assert error_db(unpack(tiles, rows, size), np.fft.fft(matrix)) < -110


@pytest.mark.parametrize("least", [1, 700, 2048, 12_000, 32_768])
def test_long_transform_is_numpys(least, rng):
    size = fourier.fast_size(least)
    x, plan = noise(rng, size).astype(np.complex64), fourier.plan(size)
    assert least <= size < 1.2 * least + 256
    assert error_db(fourier.dft(x, plan, 1.0), np.fft.fft(x)) < -110
    assert error_db(fourier.dft(x, plan, -1.0), np.fft.ifft(x) * size) < -110
