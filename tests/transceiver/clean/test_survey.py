"""Finding bursts and narrow signals: each kernel against SciPy, and the whole against what was put in."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from tests.signals import error_db, hiss, noise, tone
from transceiver.arrays import tones
from transceiver.channel.observation import Weights
from transceiver.clean import short_time
from transceiver.clean.bursts import BURSTS, burst_ratios, find_bursts
from transceiver.clean.hits import count_hits, kept_share
from transceiver.clean.narrow import keep_flagged, notch, smooth_cells
from transceiver.clean.ratios import ERASE, WHITEN, WIENER, factors_of
from transceiver.clean.survey import Survey, survey
from transceiver.clean.suspicion import has_lines, has_steps, suspect
from transceiver.modem import grid_cleaning
from transceiver.ranks import quantile


def plain_cells(samples):
    frames = len(short_time.frame_times(len(samples)))
    return (
        signal.ShortTimeFFT(short_time.WINDOW / 128**0.5, 128, 1, fft_mode="twosided", phase_shift=None)
        .stft(np.pad(samples, (0, 256)), 0, frames)
        .T
    )


@given(st.integers(1, 3000))
def test_the_short_time_transform_is_scipys_and_gives_its_samples_back(count):
    samples = hiss(np.random.default_rng(count), count)
    cells, powers = short_time.analyze(samples, short_time.tables())
    expected = plain_cells(samples)
    assert error_db((cells[:, :, 0] + 1j * cells[:, :, 1]).reshape(-1, 256), expected) < -110
    assert error_db(powers, abs(expected) ** 2) < -110
    rest = short_time.without_cells(samples, cells, np.full_like(powers, 0.25), short_time.tables())
    assert error_db(rest, samples / 4) < -100


def test_a_cell_has_the_variance_of_white_noise(rng):
    powers = short_time.analyze(hiss(rng, 40_000), short_time.tables())[1]
    assert powers[1:-2].mean() == pytest.approx(1, rel=0.02)


def test_a_channels_response_in_each_cell_is_the_dft_of_its_taps(rng):
    taps, added = noise(rng, 20, 7), rng.random(256, np.float32)
    powers, means = short_time.responses(taps, 0.3, added, short_time.tables())
    expected = 0.3 * abs(np.fft.fft(taps.T, 256)) ** 2
    np.testing.assert_allclose(powers, expected + added, 1e-4)
    np.testing.assert_allclose(means, expected.mean(axis=1), 1e-4)


def test_tones_are_exponentials_at_even_times_and_at_others(rng):
    frequencies, times = rng.normal(size=5), np.concatenate([np.arange(-16.0, 9000, 64), rng.normal(size=9)])
    assert error_db(tones(frequencies, times), np.exp(2j * np.pi * np.outer(frequencies, times))) < -180


def test_coarser_bins_are_the_means_around_them(rng):
    fine = rng.random((3, 256), np.float32)
    expected = np.roll(fine, 2, axis=1).reshape(3, 64, 4).mean(axis=2)
    np.testing.assert_allclose(Weights(None, fine, 0.0).in_bins(64), expected, 1e-6)


def test_the_rules_are_their_formulas():
    ratios = np.float32([1, 1.5, 40])
    for rule, expected in ((ERASE, 0.15 / (ratios - 0.85)), (WIENER, 1 / ratios), (WHITEN, ratios**-0.5)):
        np.testing.assert_allclose(factors_of(ratios, rule), expected, 1e-5)


def test_the_smoother_is_scipys(rng):
    values = rng.exponential(size=(9, 256)).astype(np.float32)
    np.testing.assert_allclose(
        smooth_cells(values), ndimage.uniform_filter(values, 3, mode=("nearest", "wrap")), 1e-5
    )


def test_a_notch_is_the_median_over_the_smoothed_power(rng):
    samples, shape = hiss(rng, 4000) + 9 * tone(0.25, 4000), rng.random((33, 256), np.float32)
    _, factors, power = notch(samples, samples, shape, 0.0, 1.0, 1.0, 0.01, WIENER, short_time.tables())
    powers = abs(plain_cells(samples)) ** 2
    smooth = ndimage.uniform_filter(powers, 3, mode=("nearest", "wrap"))
    expected = (1.07 * np.sort(smooth[:, ::4])[:, 32, None] + shape) / smooth
    assert np.all(factors[1:-2, 62:67] < 0.5) and np.all(factors[2:-3, 80:] == 1)
    np.testing.assert_allclose(factors[factors < 1], expected[factors < 1], 1e-3)
    assert power == pytest.approx(np.mean(powers * (1 - factors)), 1e-3)


def test_burst_ratios_are_scipys_moving_means(rng):
    powers = rng.exponential(size=5000).astype(np.float32)
    for first, stop, gain in ((0, 4, 90), (700, 760, 4), (2000, 2700, 1.6), (4990, 5000, 30)):
        powers[first:stop] *= gain
    expected, left = np.ones(5000), powers.astype(float)
    for width, threshold in BURSTS:
        means, found = (
            ndimage.uniform_filter1d(left, w, mode="constant", cval=1) for w in (width, max(width, 9))
        )
        hit = ndimage.maximum_filter1d(means > threshold, 2 * max(6, width // 4) + 1, mode="constant")
        expected[hit], left[hit] = np.maximum(expected, found)[hit], 1
    np.testing.assert_allclose(burst_ratios(powers), expected, 1e-5)


def test_a_measured_floor_is_the_lower_quartile(rng):
    samples, level = hiss(rng, 6400), rng.random(6400, np.float32)
    samples[900:1200] *= 8
    powers = abs(samples) ** 2
    floor = 1.35 * np.sort(powers.reshape(-1, 64).mean(axis=1))[25]
    ratios, power = find_bursts(samples, level, True, 0.0, 0.01)
    np.testing.assert_allclose(ratios, burst_ratios(powers / (floor + level)), 1e-4)
    assert power == pytest.approx(np.mean(powers * (1 - 1 / ratios)), 1e-4)


def test_a_flag_spreads_along_its_skirts_and_one_bin_more():
    ratios = np.array([[1.5, 1.5, 1.5, 2.5, 9, 3, 2.5, 1.5, 1.5, 2.5, 1.5, 1.5]], np.float32)
    assert keep_flagged(ratios, np.zeros(12, bool), 6.0)
    assert ratios[0].tolist() == [1, 1, 1.5, 2.5, 9, 3, 2.5, 1.5, 1, 1, 1, 1]
    for shift in range(12):
        turned = np.roll(np.float32([[1.5, 1.5, 1.5, 2.5, 9, 3, 2.5, 1.5, 1.5, 2.5, 1.5, 1.5]]), shift)
        keep_flagged(turned, np.zeros(12, bool), 6.0)
        assert np.array_equal(turned, np.roll(ratios, shift))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e4])
def test_noise_alone_is_left_as_it_is(scale, rng):
    for _ in range(15):
        samples = hiss(rng, 16_400) * np.float32(scale)
        assert survey(samples, WHITEN, blind=False) is None
        assert not suspect(samples[:15_360].reshape(64, -1), scale**2, 0.0, 1.0, 0.0)
        assert not (has_lines(samples) or has_steps(samples))


@pytest.mark.parametrize(("length", "db"), [(6, 25), (60, 8), (400, 20), (900, 4)])
def test_a_burst_is_found_where_it_lies(length, db, rng):
    samples = hiss(rng, 16_000)
    samples[5000 : 5000 + length] += hiss(rng, length) * 10 ** (db / 20)
    found = survey(samples, ERASE, lambda rest: np.ones(len(rest), np.float32))
    hit = np.flatnonzero(found.by_time < 0.7)
    assert np.mean(found.by_time[5000 : 5000 + length] < 0.7) > 0.9
    assert hit.min() > 4900 - length / 4 and hit.max() < 5100 + 1.25 * length
    hits = count_hits(found, 1.0, 0.0)
    assert hits.kinds == {"clicks" if length < 10 else "bursts"} or length == 60
    assert 10 * np.log10(hits.power * 16_000 / length) == pytest.approx(db, abs=2)
    assert suspect(samples[:15_360].reshape(64, -1), 1.0, 0.0, 1.0, 0.0)


def test_a_narrow_signal_is_notched_even_through_a_burst(rng):
    clean = hiss(rng, 16_000)
    samples = clean + 30 * tone(0.2037, 16_000)
    samples[3000:3400] += 10 * hiss(rng, 400)
    found = survey(samples, ERASE)
    hits = count_hits(found, 1.0, 0.0)
    assert hits.kinds >= {"narrow"} and hits.band_share < 0.07 and 0.025 < hits.time_share < 0.05
    assert error_db(found.kept, clean) < -8


@pytest.mark.filterwarnings("error")
def test_large_samples_after_exact_silence_overflow_nothing(rng):
    samples = np.pad(hiss(rng, 3000) * np.float32(1e12), (9000, 0))
    assert np.isfinite(survey(samples, WHITEN, band=0.6).kept).all()


@given(st.integers(1, 300), st.floats(0, 0.99))
def test_a_quantile_is_that_of_a_sort(count, share):
    values = np.random.default_rng(count).exponential(size=count).round(1).astype(np.float32)
    assert quantile(values, share) == np.sort(values)[int(share * count)]


def test_the_shares_are_those_of_the_factors():
    by_time, by_cell = np.ones(1000, np.float32), np.ones((9, 256), np.float32)
    by_time[:30] = by_time[990:] = by_time[500:535] = by_cell[:, 7:11] = 0.25
    found = Survey(by_time.astype(np.complex64), by_time, by_cell, 1.0, 1.0)
    hits = count_hits(found, 1.0, 0.0)
    assert (hits.time_share, hits.band_share, hits.kinds) == (0.075, 4 / 256, {"clicks", "narrow"})
    assert kept_share(found) == pytest.approx(by_time.mean() * by_cell.mean())


def test_levels_and_factors_reach_their_samples_and_periods(rng):
    powers, crests = rng.random(5, np.float32), 1 + rng.random(250, np.float32)
    p = np.maximum(powers[1:], powers[:-1]).repeat(64)[:250] + 0.1
    levels = grid_cleaning._stepped(powers, 64, 0.1, crests, 0.5, 0.2)
    np.testing.assert_allclose(levels, p + (crests - 1) * (0.5 * p + 0.2), 1e-5)
    by_cell = rng.random((10, 256), np.float32)
    expected = [by_cell[2 * k : 2 * k + 3].mean(axis=0) for k in range(4)]
    np.testing.assert_allclose(grid_cleaning._by_period(by_cell, 16, 256, 4), expected, 1e-5)


@pytest.mark.parametrize("count", [2048, 17_408])
def test_a_burst_neither_makes_a_line_nor_hides_one(count, rng):
    for _ in range(20):
        samples = hiss(rng, count) + np.complex64(3)
        samples[:256] += 100 * hiss(rng, 256)
        assert has_steps(samples) and not has_lines(samples)
        assert has_lines(samples + 2 * tone(0.2, count))
