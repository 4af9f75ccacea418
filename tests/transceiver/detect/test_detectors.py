"""Each detector against a dense NumPy statement of its equations."""

import numpy as np
import pytest
from scipy import special

from tests.signals import error_db, moving_filter, noise
from transceiver import InputError
from transceiver.detect import ep, mp
from transceiver.detect.moving_filter import plan_blocks
from transceiver.detect.passes import CAUTION, TRUNCATION
from transceiver.estimate.channel import Channel, Observation
from transceiver.estimate.decided import refit
from transceiver.waveform.qam import levels, map_bits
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


def posterior(seen, variance, qam):
    points = (levels(qam)[:, None] + 1j * levels(qam)).ravel()
    odds = special.softmax(
        -(np.abs(seen[..., None] - points) ** 2) / np.asarray(variance)[..., None], axis=-1
    )
    return odds @ points, odds @ np.abs(points) ** 2 - np.abs(odds @ points) ** 2


def plain_ep(observation, qam, known, passes, earlier=None, edge=None, edge_weight=0):
    """`earlier` is what an earlier call returned, to go on from."""
    edge = edge or observation
    channel, level = observation.channel, observation.noise
    drift = channel.change_rate / 12
    blocks = plan_blocks(ROWS, TAPS, ((3e-4 + 0.2 * level / channel.energy) / drift) ** 0.5)
    starts = np.arange(blocks.number) * blocks.hop
    centre = np.average(np.arange(TAPS), weights=channel.tap_energies)
    mismatch, block_of_row = (
        channel.energy * (TRUNCATION + drift * blocks.hop**2),
        np.arange(ROWS) // blocks.hop,
    )

    def response(channel):
        middles = starts + blocks.hop / 2 + np.average(np.arange(TAPS), weights=channel.tap_energies)
        taps = channel.at((np.arange(N)[:, None] * M + middles).ravel()).T.reshape(N, -1, TAPS)
        return np.fft.fft(taps, blocks.size)

    def matched(branch, belief):
        padded = np.pad(
            branch.received - echoes(branch.channel, belief), ((0, 0), (blocks.lead, blocks.size))
        )
        return response(branch.channel).conj() * np.fft.fft(
            padded[:, starts[:, None] + np.arange(blocks.size)]
        )

    def block_means(by_row):
        return np.bincount(block_of_row, by_row) / np.bincount(block_of_row)

    strength = np.abs(response(channel)) ** 2 + edge_weight * np.abs(response(edge.channel)) ** 2
    belief, variance, caution = np.zeros((ROWS, N), complex), np.ones(blocks.number), 1
    for _ in range(passes):
        if earlier:
            (seen, spread), caution = earlier, CAUTION
            mean, variances = posterior(seen, spread, qam)
            doubt = block_means(
                np.mean(variances * (np.arange(ROWS * N) >= len(known)).reshape(ROWS, N), axis=1)
            )
            share = doubt[block_of_row, None] / spread
            belief = np.ascontiguousarray((mean - share * seen) / (1 - share))
            belief.reshape(-1)[: len(known)] = known
            residual = observation.received - echoes(channel, belief)
            excess = block_means(np.mean(np.abs(residual) ** 2, axis=0)[round(centre) :][:ROWS]) - level
            variance = np.maximum(np.maximum(excess, 1e-3 * level) / channel.energy, doubt)
        weights = 1 / (variance[:, None] * (strength + caution * mismatch) + level)
        gain = np.mean(weights * strength, axis=(0, 2))
        update = np.fft.ifft(weights * (matched(observation, belief) + edge_weight * matched(edge, belief)))
        update = update[..., blocks.lead : blocks.lead + blocks.hop] / gain[:, None]
        seen = belief + np.fft.fft(update.reshape(N, -1)[:, :ROWS].T, norm="ortho")
        earlier = seen, np.tile((1 / gain - variance)[block_of_row, None], N)
    return earlier


@pytest.mark.parametrize(("qam", "snr_db"), [(4, 9), (16, 17), (64, 24)])
def test_ep_is_its_equations(qam, snr_db, rng):
    _, grid, observation = observed(rng, qam, snr_db)
    equalizer, known = ep.Equalizer(N, ROWS, TAPS), grid.ravel()[:50]
    for step in (lambda: equalizer.lmmse(observation), lambda: equalizer.ep(qam, known)):
        soft = step()
        seen, spread = plain_ep(observation, qam, known, equalizer.passes)
        assert error_db(soft.values, seen) < -40
        np.testing.assert_allclose(soft.variance, spread, rtol=0.03)
    assert equalizer.passes > 2


def concluded(rng, snr_db):
    """An equalizer after its first look, with what was sent, heard, estimated and expected."""
    bits, grid, observation = observed(rng, 4, snr_db)
    equalizer = ep.Equalizer(N, ROWS, TAPS)
    equalizer.lmmse(observation)
    soft = equalizer.ep(4, grid.ravel()[:0])
    equalizer.conclude()
    return equalizer, (bits, grid), observation, soft, posterior(soft.values, soft.variance, 4)


def test_correlations_and_doubt_are_their_equations(rng):
    equalizer, _, observation, _, (mean, variance) = concluded(rng, 7)
    residual, sent = (
        observation.received - echoes(observation.channel, mean),
        np.fft.ifft(mean, norm="ortho").T,
    )
    expected = [np.mean(residual[:, lag : lag + ROWS] * sent.conj(), axis=1) for lag in range(TAPS)]
    assert error_db(equalizer.correlate(observation), np.transpose(expected)) < -40
    assert equalizer.doubt == pytest.approx(variance.mean(), rel=0.01)


@pytest.mark.parametrize("edge_snr_db", [12, 0])
def test_ep_with_an_edge_is_its_equations(edge_snr_db, rng):
    equalizer, sent, main, first, (mean, _) = concluded(rng, 7)
    edge, passes = observed(rng, 4, edge_snr_db, sent=sent)[2], equalizer.passes
    weight = min(main.noise * 0.9 / np.mean(np.abs(edge.received - echoes(edge.channel, mean)) ** 2), 1)
    equalizer.renew(main, edge, 0.9)
    soft, earlier = equalizer.ep(4, mean.ravel()[:0]), (first.values, first.variance)
    seen, spread = plain_ep(main, 4, [], equalizer.passes - passes, earlier, edge, weight)
    assert error_db(soft.values, seen) < -40
    np.testing.assert_allclose(soft.variance, spread, rtol=0.03)
    assert np.sum(soft.bits(4) != sent[0]) < np.sum(first.bits(4) != sent[0])


@pytest.mark.parametrize("snr_db", [6, 12])
def test_decisions_mend_a_wrong_channel(snr_db, rng):
    _, grid, true = observed(rng, 4, snr_db)
    gains = true.channel.gains + noise(rng, TAPS, 6) * (0.5 * true.noise / (6 * TAPS)) ** 0.5
    wrong = Observation(true.received, Channel(gains, true.channel.dopplers, M, N), 1.5 * true.noise)
    equalizer, times = ep.Equalizer(N, ROWS, TAPS), np.arange(M * N)
    equalizer.lmmse(wrong)
    equalizer.ep(4, grid.ravel()[:0])
    equalizer.conclude()
    mended = refit(wrong, equalizer.correlate(wrong), equalizer.doubt)[0]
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
    assert error_db(ep.Equalizer(N, ROWS, TAPS).lmmse(observation).values, grid) < best + 0.4


@pytest.mark.parametrize("detector", ["lmmse", "ep", "mp"])
def test_soft_outputs_know_their_own_reliability(detector, rng):
    """Of the bits with likelihood ratio L, one in 1 + e^|L| should be wrong."""
    errors = predicted = 0
    for _ in range(10):
        bits, grid, observation = observed(rng, 4, 7)
        equalizer = ep.Equalizer(N, ROWS, TAPS)
        soft = equalizer.lmmse(observation)
        if detector != "lmmse":
            known = grid.ravel()[:0]
            soft = equalizer.ep(4, known) if detector == "ep" else mp.detect_mp(observation, 4, known)
        errors += np.sum(soft.bits(4) != bits)
        predicted += np.sum(special.expit(-np.abs(soft.llrs(4))))
    assert errors > 300
    assert 0.75 < predicted / errors < 1.3


def test_an_equalizer_keeps_nothing_from_the_frame_before(rng):
    (_, grid, first), (_, _, second) = observed(rng, 16, 30, 0.3), observed(rng, 4, 8)
    used, fresh = ep.Equalizer(N, ROWS, TAPS), ep.Equalizer(N, ROWS, TAPS)
    used.lmmse(first)
    used.ep(16, grid.ravel()[:90])
    used.conclude()
    used.renew(first, second, 0.5)
    used.ep(16, grid.ravel()[:90])
    results = [(e.lmmse(second), e.ep(4, grid.ravel()[:0]))[1].values for e in (used, fresh)]
    np.testing.assert_array_equal(*results)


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
            new, new_variance = posterior((pulls.sum() - pulls) / others, 1 / others, qam)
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
