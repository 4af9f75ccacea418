import itertools

import numpy as np
import pytest
from scipy import special

from hw.kernels.jit import kernel
from hw.kernels.lanes import load, store
from tests.signals import noise
from transceiver.waveform.priors import planes_given, posterior_given
from transceiver.waveform.qam import SoftSymbols, axis_moments, levels, map_bits

orders = pytest.mark.parametrize("qam", [4, 16, 64, 256])


def constellation(qam):
    labels = np.array(list(itertools.product([0, 1], repeat=int(np.log2(qam)))), np.uint8)
    return labels, map_bits(labels.ravel(), qam)


def test_levels_follow_the_documented_rule():
    assert np.rint(levels(16) * 10**0.5).tolist() == [1, 3, -1, -3]
    assert np.rint(levels(64) * 42**0.5).tolist() == [3, 1, 5, 7, -3, -1, -5, -7]


@orders
def test_unit_power_and_neighbours_one_bit_apart(qam):
    labels, points = constellation(qam)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    neighbours = np.isclose(np.abs(points[:, None] - points), np.sqrt(6 / (qam - 1)), rtol=1e-4)
    assert neighbours.sum() == 4 * (qam - qam**0.5)
    assert np.all((labels[:, None] != labels).sum(axis=2)[neighbours] == 1)


@orders
def test_soft_and_hard_bits_are_those_of_a_search_over_the_constellation(qam, rng):
    labels, points = constellation(qam)
    soft = SoftSymbols(noise(rng, 700), rng.uniform(0.1, 1, 700))
    costs = np.abs(soft.values[:, None] - points) ** 2 / soft.variance[:, None]
    expected = [costs[:, bit == 1].min(axis=1) - costs[:, bit == 0].min(axis=1) for bit in labels.T]
    np.testing.assert_allclose(soft.llrs(qam), np.transpose(expected).ravel(), atol=2e-4)
    np.testing.assert_array_equal(soft.bits(qam), labels[costs.argmin(axis=1)].ravel())


@kernel
def moments(pull, precision, amplitudes, out):
    mean, variance = axis_moments(load(pull, 0), load(precision, 0), amplitudes)
    store(out, 0, mean)
    store(out, 1, variance)


@orders
def test_posterior_moments(qam, rng):
    precision = np.logspace(-2, 7, 16, dtype=np.float32)
    pull, out, s = (
        (rng.normal(size=16) * precision).astype(np.float32),
        np.empty((2, 16), np.float32),
        levels(qam),
    )
    moments(pull, precision, s, out)
    logs = 2 * np.outer(pull.astype(float), s) - np.outer(precision.astype(float), s**2)
    odds = np.exp(logs - logs.max(axis=1, keepdims=True))
    odds /= odds.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(out, [odds @ s, odds @ s**2 - (odds @ s) ** 2], atol=3e-4)


@pytest.mark.parametrize("qam", [4, 16, 64, 256])
def test_evm_is_the_distance_to_the_nearest_point(qam, rng):
    values = rng.normal(0, 0.8, (999, 2)) @ [1, 1j]
    points = (levels(qam)[:, None] + 1j * levels(qam)).ravel()
    expected = np.mean(np.abs(values[:, None] - points).min(axis=1) ** 2) ** 0.5
    assert SoftSymbols(values, np.ones(999)).evm(qam) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("qam", [64, 256])
@pytest.mark.parametrize("sharpness", [1.6, 5, 1e4])
def test_the_nearest_levels_give_the_moments_of_all(qam, sharpness, rng):
    s, out = levels(qam), np.empty((2, 16), np.float32)
    values, precision = rng.uniform(-1.6, 1.6, 16), sharpness * (qam - 1) / 6
    moments((values * precision).astype(np.float32), np.full(16, precision, np.float32), s, out)
    odds = special.softmax(-((values[:, None] - s) ** 2) * precision, axis=1)
    np.testing.assert_allclose(out, [odds @ s, odds @ s**2 - (odds @ s) ** 2], atol=1e-4)


@orders
def test_priors_give_what_a_search_over_the_constellation_does(qam, rng):
    labels, points = constellation(qam)
    soft, width = SoftSymbols(noise(rng, 99), rng.uniform(0.05, 1, 99)), labels.shape[1] // 2
    priors, planes = rng.normal(0, 3, (99, 2 * width)), np.zeros((width, 208), np.float32)
    planes[:, :198] = priors.reshape(198, width).T
    logs = -(np.abs(soft.values[:, None] - points) ** 2) / soft.variance[:, None] - priors @ labels.T
    odds = special.softmax(logs, axis=1)
    means, variances = posterior_given(soft, qam, planes)
    np.testing.assert_allclose(means, odds @ points, atol=1e-3)
    np.testing.assert_allclose(variances, odds @ np.abs(points) ** 2 - np.abs(odds @ points) ** 2, atol=1e-3)
    ratios = np.transpose([logs[:, bit == 0].max(axis=1) - logs[:, bit == 1].max(axis=1) for bit in labels.T])
    np.testing.assert_allclose(
        planes_given(soft, qam, planes)[:, :198].T.ravel(), (ratios - priors).ravel(), atol=1e-3
    )
