import numpy as np
import pytest
from scipy import stats

from hw.sim.noise import Noise


def test_it_is_the_box_muller_transform_of_split_mix():
    seed = np.random.SeedSequence(1)
    z = seed.generate_state(1, np.uint64) + np.arange(100_000, dtype=np.uint64) * 0x9E3779B97F4A7C15
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9
    z = (z ^ z >> 27) * 0x94D049BB133111EB
    z ^= z >> 31
    expected = np.sqrt(-np.log(((z >> 24) + 0.5) / 2**40)) * np.exp(2j * np.pi * (z & 0xFFFFFF) / 2**24)
    noise = Noise(seed)
    np.testing.assert_allclose(np.r_[noise.draw(33), noise.draw(99_967)], expected, atol=3e-5)


def test_the_tails_are_gaussian():
    noise, limits = Noise(np.random.SeedSequence(2)), np.array([1, 2, 3, 4, 4.5, 5])
    counts = np.zeros(len(limits))
    for _ in range(32):
        deviations = abs(noise.draw(1 << 19).view(np.float32)) * np.float32(2**0.5)
        counts += [np.count_nonzero(deviations > float(limit)) for limit in limits]
    expected = 2**25 * 2 * stats.norm.sf(limits)
    assert np.all(abs(counts - expected) < 3.5 * np.sqrt(expected))


def test_it_is_white_and_circular_and_does_not_repeat():
    x = Noise(np.random.SeedSequence(3)).draw(1 << 19)
    assert np.mean(abs(x) ** 2) == pytest.approx(1, abs=0.005)
    assert abs(np.mean(x**2)) < 0.006
    correlation = abs(np.fft.ifft(abs(np.fft.fft(x)) ** 2)) / len(x)
    assert correlation[1:].max() < 4.5 / np.sqrt(len(x))
