"""Each detector against a dense NumPy statement of its equations."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from tests.signals import error_db, moving_filter, noise
from transceiver import InputError, SoftSymbols
from transceiver.channel.observation import Observation, Weights
from transceiver.channel.taps import Channel
from transceiver.detect import ep, mp
from transceiver.detect.plain_ep import plain_ep, posterior
from transceiver.estimate.decided import refit
from transceiver.modem.algorithms import detector_named
from transceiver.waveform.qam import map_bits
from transceiver.waveform.relation import GridPaths, channel_matrix

M, N, TAPS, ROWS = 150, 20, 16, 119


def symbols(rng, qam, *shape):
    bits = rng.integers(0, 2, np.prod(shape) * int(np.log2(qam)), np.uint8)
    return bits, map_bits(bits, qam).reshape(shape)


def echoes(channel, grid):
    periods = np.pad(np.fft.ifft(grid, axis=1, norm="ortho").T, ((0, 0), (0, M - ROWS)))
    return moving_filter(channel, periods.ravel(), 0).reshape(N, M)[:, : ROWS + TAPS - 1]


def observed(rng, qam, snr_db, fastest=0.1, sent=None):
    gains = np.zeros((TAPS, 6), complex)
    gains[[2, 3, 5, 5, 9, 15], range(6)] = np.exp(2j * np.pi * rng.random(6)) / np.sqrt(6)
    channel, level = Channel(gains, rng.uniform(-fastest, fastest, 6) / M, M, N), 10 ** (-snr_db / 10)
    bits, grid = sent or symbols(rng, qam, ROWS, N)
    received = echoes(channel, grid) + noise(rng, N, ROWS + TAPS - 1) * level**0.5
    return bits, grid, Observation(received, channel, level)


NONE = np.zeros(0, complex)


def assert_same(soft, plain):
    assert error_db(soft.values, plain.values) < -40
    np.testing.assert_allclose(soft.variance, plain.variance, rtol=0.03)


@pytest.mark.parametrize(("qam", "snr_db"), [(4, 9), (16, 17), (64, 24), (256, 31)])
def test_ep_is_its_equations(qam, snr_db, rng):
    _, grid, observation = observed(rng, qam, snr_db)
    known = grid.ravel()[:50]
    assert_same(ep.lmmse(observation), plain_ep(observation, qam, 1))
    beliefs = ep.ep(observation, qam, known)
    assert_same(beliefs, plain_ep(observation, qam, beliefs.passes, known))
    assert beliefs.passes > 2


@pytest.mark.parametrize("where", ["time", "band", "both"])
def test_ep_with_weights_is_its_equations(where, rng):
    bits, _, clean = observed(rng, 4, 12)
    by_time, by_band = np.ones(clean.received.shape, np.float32), np.ones((N, 256), np.float32)
    by_time[3:5], by_time[11, 40:90], by_band[:, 60:80], by_band[7, 200:] = 0, 0.3, 0, 0.5
    weights = Weights(None if where == "band" else by_time, None if where == "time" else by_band, clean.noise)
    erased = clean.received * (1 if where == "band" else by_time)
    observation = Observation(erased, clean.channel, 0.3, weights)
    beliefs = ep.ep(observation, 4, NONE)
    assert_same(beliefs, plain_ep(observation, 4, beliefs.passes))
    if where == "time":
        untold = ep.ep(Observation(erased, clean.channel, clean.noise), 4, NONE)
        assert np.sum(beliefs.bits(4) != bits) < np.sum(untold.bits(4) != bits) / 3


def test_ep_stops_when_its_variance_is_enough(rng):
    observation = observed(rng, 16, 19)[2]
    variances = [plain_ep(observation, 16, passes).variance.mean() for passes in (1, 2, 3)]
    for passes, variance in enumerate(variances, 1):
        assert ep.ep(observation, 16, NONE, enough=1.02 * variance).passes == passes


def test_known_symbols_bring_ep_to_the_matched_filter_bound_in_one_pass(rng):
    _, grid, observation = observed(rng, 64, 12)
    start = ep.ep(observation, 64, NONE)
    helped = ep.ep(observation, 64, NONE, replace(start, helped=(grid, np.zeros(ROWS))))
    assert helped.passes == start.passes + 1
    assert error_db(helped.values, grid) == pytest.approx(-12, abs=0.5)
    assert error_db(start.values, grid) > -10.5


def test_correlations_and_the_posterior_variance_are_their_equations(rng):
    observation = observed(rng, 4, 7)[2]
    beliefs = ep.ep(observation, 4, NONE)
    mean, variance = posterior(beliefs, 4)
    residual, sent = (
        observation.received - echoes(observation.channel, mean),
        np.fft.ifft(mean, norm="ortho").T,
    )
    expected = [np.mean(residual[:, lag : lag + ROWS] * sent.conj(), axis=1) for lag in range(TAPS)]
    assert error_db(ep.correlations(observation, beliefs), np.transpose(expected)) < -40
    assert beliefs.posterior_variance == pytest.approx(variance.mean(), rel=0.01)


@pytest.mark.parametrize("edge_snr_db", [12, 0])
def test_ep_with_an_edge_is_its_equations(edge_snr_db, rng):
    bits, grid, main = observed(rng, 4, 7)
    first, edge = ep.ep(main, 4, NONE), observed(rng, 4, edge_snr_db, sent=(bits, grid))[2]
    left = edge.received - echoes(edge.channel, posterior(first, 4)[0])
    weight = min(main.noise * 0.9 / np.mean(np.abs(left) ** 2), 1)
    soft = ep.ep(main, 4, NONE, first, ep.Edge(edge, 0.9))
    assert_same(soft, plain_ep(main, 4, soft.passes - first.passes, None, first, (edge, weight)))
    assert np.sum(soft.bits(4) != bits) < np.sum(first.bits(4) != bits)


@pytest.mark.parametrize("snr_db", [6, 12])
def test_decisions_mend_a_wrong_channel(snr_db, rng):
    true, times = observed(rng, 4, snr_db)[2], np.arange(M * N)
    gains = true.channel.gains + noise(rng, TAPS, 6) * (0.5 * true.noise / (6 * TAPS)) ** 0.5
    wrong = Observation(true.received, Channel(gains, true.channel.dopplers, M, N), 1.5 * true.noise)
    beliefs = ep.ep(wrong, 4, NONE)
    mended = refit(wrong, ep.correlations(wrong, beliefs), beliefs.posterior_variance)[0]
    before, after = (error_db(c.at(times), true.channel.at(times)) for c in (wrong.channel, mended))
    assert after < before - (3 if snr_db == 6 else 8)


def test_lmmse_is_close_to_the_dense_solution(rng):
    _, grid, observation = observed(rng, 4, 12)
    taps = observation.channel.at(np.arange(M * N)).reshape(TAPS, N, M)
    periods, gain = [], 0
    for n in range(N):
        h = np.zeros((ROWS + TAPS - 1, ROWS), complex)
        for lag in range(TAPS):
            h[lag + np.arange(ROWS), np.arange(ROWS)] = taps[lag, n, lag : lag + ROWS]
        weights = np.linalg.solve(h.conj().T @ h + observation.noise * np.eye(ROWS), h.conj().T)
        periods.append(weights @ observation.received[n])
        gain += np.trace(weights @ h).real / grid.size
    best = error_db(np.fft.fft(np.transpose(periods), norm="ortho") / gain, grid)
    assert error_db(ep.lmmse(observation).values, grid) < best + 0.4


@pytest.mark.parametrize("detector", ["lmmse", "ep", "mp"])
def test_soft_outputs_know_their_own_reliability(detector, rng):
    """Of the bits with likelihood ratio L, one in 1 + e^|L| should be wrong."""
    errors = predicted = 0
    for _ in range(10):
        bits, _, observation = observed(rng, 4, 7)
        soft = detector_named(detector)(observation, 4, NONE)
        errors += np.sum(soft.bits(4) != bits)
        predicted += np.sum(special.expit(-np.abs(soft.llrs(4))))
    assert errors > 300
    assert 0.75 < predicted / errors < 1.3


def test_no_result_depends_on_the_order_of_calls(rng):
    (_, grid, first), (_, _, second) = observed(rng, 16, 16, 0.3), observed(rng, 4, 8)
    known = grid.ravel()[:90]
    start = ep.ep(first, 16, known)
    calls = [
        lambda: ep.lmmse(first).values,
        lambda: ep.ep(first, 16, known).values,
        lambda: ep.ep(second, 4, NONE).values,
        lambda: ep.correlations(second, start),
        lambda: ep.ep(first, 16, known, start, ep.Edge(second, 0.5)).values,
    ]
    expected = [call() for call in calls]
    for before, after in itertools.product(range(len(calls)), repeat=2):
        calls[before]()
        np.testing.assert_array_equal(calls[after](), expected[after])


def test_an_observation_holds_its_documented_relations(rng):
    _, grid, observation = observed(rng, 4, 200)
    sent, taps = (
        np.pad(np.fft.ifft(grid, axis=1, norm="ortho").T, ((0, 0), (0, TAPS - 1))),
        observation.taps(),
    )
    assert (observation.rows, taps.shape) == (ROWS, (N, ROWS + TAPS - 1, TAPS))
    heard = sum(taps[..., lag] * np.roll(sent, lag, axis=1) for lag in range(TAPS))
    assert error_db(heard, observation.received) < -100
    exact, sparse = observation.matrix(), observation.matrix(0.01)
    assert error_db(exact @ grid.ravel(), observation.grid.ravel()) < -100
    assert -23 < error_db(sparse @ grid.ravel(), observation.grid.ravel()) < -19.5
    assert sparse.nnz < 0.7 * exact.nnz


def plain_mp(y, matrix, level, qam, m, n, sweeps):
    h = matrix.toarray()
    mean, variance, seen = np.zeros_like(h), np.ones(h.shape), np.zeros(m * n, complex)
    for k, first in [(k, first) for _ in range(sweeps) for first in range(0, m, 16) for k in range(n)]:
        residual, spread = y - np.sum(h * mean, axis=1), level + np.sum(np.abs(h) ** 2 * variance, axis=1)
        for cell in np.arange(first, min(first + 16, m)) * n + k:
            at = np.flatnonzero(h[:, cell])
            gain, old = h[at, cell], mean[at, cell]
            weight = 1 / (spread[at] - np.abs(gain) ** 2 * variance[at, cell])
            pulls, precisions = gain.conj() * (residual[at] + gain * old) * weight, np.abs(gain) ** 2 * weight
            seen[cell], others = pulls.sum() / precisions.sum(), precisions.sum() - precisions
            new, new_variance = posterior(SoftSymbols((pulls.sum() - pulls) / others, 1 / others), qam)
            square = 0.7 * (new_variance + np.abs(new) ** 2) + 0.3 * (variance[at, cell] + np.abs(old) ** 2)
            mean[at, cell] = 0.7 * new + 0.3 * old
            variance[at, cell] = square - np.abs(mean[at, cell]) ** 2
    return seen.reshape(m, n)


PATHS = GridPaths(np.array([0.7, 0.5j, -0.4, 0.3 + 0.1j]), np.array([0, 2, 2, 9]), np.array([1, 0, -2, 1]))


@pytest.mark.parametrize(("m", "qam"), [(32, 4), (37, 16)])
def test_mp_is_its_equations_with_wrapped_rows(m, qam, rng, monkeypatch):
    monkeypatch.setattr(mp, "MOST_SWEEPS", 2)
    matrix = channel_matrix(PATHS, m, 6)
    y = matrix @ symbols(rng, qam, m * 6)[1] + 0.2 * noise(rng, m * 6)
    soft = mp.message_passing(y.reshape(m, 6), PATHS, 0.04, qam)
    assert error_db(soft.values, plain_mp(y, matrix, 0.04, qam, m, 6, 2)) < -60


def test_mp_nears_the_matched_filter_bound_on_the_grid(rng):
    bits, x = symbols(rng, 4, 512 * 64)
    y = channel_matrix(PATHS, 512, 64) @ x + noise(rng, len(x)) * 0.1**0.5
    ber = np.mean(mp.message_passing(y.reshape(512, 64), PATHS, 0.1, 4).bits(4) != bits)
    assert special.ndtr(-np.sqrt(10 ** (10.3 / 10))) < ber < special.ndtr(-np.sqrt(10 ** (8.8 / 10)))


def test_mp_refuses_delays_off_the_grid():
    with pytest.raises(InputError, match="delay"):
        mp.message_passing(np.zeros((8, 4), complex), PATHS, 0.1, 4)
