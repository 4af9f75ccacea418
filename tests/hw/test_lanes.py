import numpy as np
import pytest

from hw.kernels import lanes, shorts
from hw.kernels.jit import kernel, part
from hw.kernels.lanes import LANES, cload, load, store


@kernel
def arithmetic(a, b, x, out):
    u, v, w = cload(a, 0), cload(b, 0), load(x, 0)
    store(out, 0, u * v + w)
    store(out, 1, (2 - u) * (1 + 2j) / w)
    store(out, 2, lanes.times_j(lanes.conj(u)) - v * 0.5)
    store(out, 3, lanes.pair(lanes.norm(u), lanes.exp2(w * 10)))
    store(out, 4, lanes.pair(lanes.larger(u.real, 0), lanes.smaller(u.imag, w)))
    u += lanes.total(w)
    store(out, 5, u)


@kernel
def shuffle(interleaved, tile, split, again, transposed):
    z = lanes.unzip(cload(interleaved, 0))
    store(split, 0, z)
    store(again, 0, lanes.rezip(z))
    lanes.transpose(tile, 0, transposed, 0)


def test_vectors_compute_as_numpy_does(rng):
    a, b = rng.normal(size=(2, 2, LANES)).astype(np.float32)
    x = rng.normal(size=LANES).astype(np.float32)
    out = np.empty((6, 2, LANES), np.float32)
    arithmetic(a, b, x, out)
    u, v = a[0] + 1j * a[1], b[0] + 1j * b[1]
    expected = [
        u * v + x,
        (2 - u) * (1 + 2j) / x,
        1j * u.conj() - v / 2,
        abs(u) ** 2 + 1j * 2.0 ** (10 * x),
        np.maximum(u.real, 0) + 1j * np.minimum(u.imag, x),
        u + x.sum(),
    ]
    np.testing.assert_allclose(out[:, 0] + 1j * out[:, 1], expected, rtol=2e-4)


def test_shuffles(rng):
    z = (rng.normal(size=LANES) + 1j * rng.normal(size=LANES)).astype(np.complex64)
    tile = rng.normal(size=(LANES, 2, LANES)).astype(np.float32)
    split, again, transposed = np.empty((2, LANES), np.float32), np.empty_like(z), np.empty_like(tile)
    shuffle(z.view(np.float32), tile, split, again.view(np.float32), transposed)
    np.testing.assert_array_equal(split, [z.real, z.imag])
    np.testing.assert_array_equal(again, z)
    np.testing.assert_array_equal(transposed, tile.transpose(2, 1, 0))


def test_vectors_do_not_exist_outside_kernels():
    with pytest.raises(TypeError, match="only inside a kernel"):
        lanes.splat(1.0)


@kernel
def whole_numbers(a, b, out):
    u, v = shorts.load(a, 0), shorts.load(b, 0)
    shorts.store(out, 0, (u + v) * 3 - 7)
    shorts.store(out, 1, (u ^ v) >> 4 | 1)
    shorts.store(out, 2, shorts.larger(u, v) - shorts.smaller(u, 5))
    shorts.store(out, 3, shorts.where_equal(shorts.magnitude(u), u, v, shorts.splat(-9)))
    return shorts.any_negative(u), shorts.any_negative(shorts.magnitude(u))


def test_vectors_of_integers_compute_as_numpy_does(rng):
    (a, b), out = rng.integers(-30_000, 30_000, (2, LANES), np.int16), shorts.aligned_shorts(4)
    assert whole_numbers(a, b, out) == (True, False)
    expected = (a + b) * 3 - 7, (a ^ b) >> 4 | 1, np.maximum(a, b) - np.minimum(a, 5), np.where(a >= 0, b, -9)
    assert np.array_equal(out, expected)


@part
def doubled(values):
    return 2 * values[0]


@kernel
def calls_a_part(values):
    return doubled(values) + 1


def test_python_may_call_a_part_before_and_after_a_kernel_has():
    values = np.array([4.0])
    assert (doubled(values), calls_a_part(values), doubled(values)) == (8, 9, 8)
