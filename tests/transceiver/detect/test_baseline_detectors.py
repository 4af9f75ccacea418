"""OTFS's exact H and OFDM's interference against the oversampled waveforms, and what detects with them."""

import numpy as np
import pytest

from tests.signals import error_db, noise
from transceiver.channel.response import Response
from transceiver.detect import sparse_mp
from transceiver.detect.ici import MovingResponse
from transceiver.detect.mp import message_passing
from transceiver.detect.sparse_mp import sparse_message_passing
from transceiver.study.paper.pulse import otfs_matrix
from transceiver.waveform import otfs_relation
from transceiver.waveform.moments import posterior
from transceiver.waveform.multicarrier import Ofdm, Otfs
from transceiver.waveform.otfs_relation import otfs_couplings
from transceiver.waveform.qam import SoftSymbols, levels, map_bits
from transceiver.waveform.relation import GridPaths, channel_matrix

M, N, CP = 32, 16, 6
PATHS = GridPaths(np.array([0.5, 0.6j, -0.5, 0.4]), np.array([0, 2, 2, 5]), np.array([1, -2, 3, 1]))


def through(waveform, grid):
    samples, step = waveform.modulate(grid), waveform.samples_per_symbol
    times = (np.arange(len(samples)) - waveform.origin) / step
    paths = zip(PATHS.gains, PATHS.delays, PATHS.dopplers, strict=True)
    echoes = (
        h * np.roll(samples, d * step) * np.exp(2j * np.pi * k * (times - d) / (M * N)) for h, d, k in paths
    )
    return waveform.demodulate(sum(echoes))


@pytest.fixture
def untruncated(monkeypatch):
    otfs_relation._one_path.cache_clear()
    monkeypatch.setattr(otfs_relation, "SMALLEST", 0)
    yield
    otfs_relation._one_path.cache_clear()


@pytest.mark.parametrize("oversampling", [1, 2, 8])
def test_only_at_the_symbol_rate_does_otfs_have_the_papers_h(oversampling, untruncated, rng):
    grid = noise(rng, M, N)
    received = through(Otfs(M, N, CP, oversampling), grid).ravel()
    assert error_db(otfs_matrix(PATHS, M, N, oversampling) @ grid.ravel(), received) < -100
    miss = error_db(channel_matrix(PATHS, M, N) @ grid.ravel(), received)
    assert miss < -100 if oversampling == 1 else miss > -25


def plain_message_passing(matrix, received, variance, sweeps=30):
    """Gaussian message passing for 4-QAM on a dense matrix, all messages at once."""
    strength, means, doubts = np.abs(matrix) ** 2, np.zeros_like(matrix), np.ones(matrix.shape)
    for _ in range(sweeps):
        others = (matrix * means).sum(1, keepdims=True) - matrix * means
        spread = (strength * doubts).sum(1, keepdims=True) - strength * doubts + variance
        pulls = matrix.conj() * (received[:, None] - others) / spread
        told = np.sqrt(2) * (pulls.sum(0) - pulls)
        means += 0.7 * ((np.tanh(told.real) + 1j * np.tanh(told.imag)) / np.sqrt(2) - means)
        doubts = 1 - np.abs(means) ** 2
    return pulls.sum(0) / (strength / spread).sum(0)


def test_sparse_message_passing_is_the_plain_algorithm(rng, monkeypatch):
    monkeypatch.setattr(sparse_mp, "CERTAIN", -1)  # Both run until they have converged.
    monkeypatch.setattr(sparse_mp, "SETTLED", np.inf)
    bits = rng.integers(0, 2, 2 * M * N, np.uint8)
    received = through(Otfs(M, N, CP), map_bits(bits, 4).reshape(M, N)) + 0.2 * noise(rng, M, N)
    soft = sparse_message_passing(received, otfs_couplings(PATHS, M, N, 2), 0.04, 4)
    expected = plain_message_passing(otfs_matrix(PATHS, M, N).toarray(), received.ravel(), 0.04, 20)
    assert error_db(soft.values.ravel(), expected) < -35
    np.testing.assert_array_equal(soft.bits(4), bits)


def test_sparse_message_passing_keeps_up_with_mp_when_strong_paths_share_a_doppler(rng):
    gains = [-0.32 + 0.15j, 0.13, -0.53 + 0.09j, -0.08j, 0.16, -0.11 - 0.14j, -0.08, -0.04 + 0.06j, 0.13]
    delays, dopplers = [0, 0, 1, 2, 3, 5, 8, 13, 19], [-2, -1, -2, 1, -2, 1, 2, 2, -2]
    paths, m, n = GridPaths(*map(np.array, (gains, delays, dopplers))), 512, 64
    matrix, couplings = channel_matrix(paths, m, n), otfs_couplings(paths, m, n, 1)
    ours = theirs = 0
    for _ in range(12):
        bits = rng.integers(0, 2, 2 * m * n, np.uint8)
        received = (matrix @ map_bits(bits, 4)).reshape(m, n) + 0.08 * noise(rng, m, n)
        ours += np.count_nonzero(sparse_message_passing(received, couplings, 0.08**2, 4).bits(4) != bits)
        theirs += np.count_nonzero(message_passing(received, paths, 0.08**2, 4).bits(4) != bits)
    assert ours <= 2 * theirs + 10


@pytest.mark.parametrize("qam", [4, 16, 64])
def test_posterior_is_bayes_rule(qam, rng):
    values, variance = noise(rng, 3, 7), rng.uniform(0.02, 1, (3, 7))
    points = (levels(qam)[:, None] + 1j * levels(qam)).ravel()
    odds = np.exp(-(np.abs(values[..., None] - points) ** 2) / variance[..., None])
    odds /= odds.sum(-1, keepdims=True)
    means, doubts = posterior(SoftSymbols(values, variance), qam)
    np.testing.assert_allclose(means, odds @ points, atol=1e-3)
    np.testing.assert_allclose(doubts, odds @ np.abs(points) ** 2 - np.abs(odds @ points) ** 2, atol=1e-3)


@pytest.mark.parametrize(("doppler", "left_db"), [(0.15, -33), (-0.3, -28)])
def test_ofdms_interference_is_that_of_the_waveform(doppler, left_db, rng):
    m, waveform = 256, Ofdm(256, 4, 16)
    cells, gains = noise(rng, 4, m), np.exp(-2j * np.pi * 3 * (np.arange(m) - m // 2) / m)
    samples = np.roll(waveform.modulate(cells), 2 * 3)
    times = (np.arange(len(samples)) + 0.5) / 2 - 16
    received = waveform.demodulate(samples * np.exp(2j * np.pi * doppler / m * times))
    moving = MovingResponse(Response(gains[:, None], np.array([doppler / m]), 0), 4, m + 16)
    assert error_db(moving.taps * cells, received) > -13
    assert error_db(moving.taps * cells + moving.interference(cells), received) < left_db
