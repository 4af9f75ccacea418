"""Each part of the cleaning against a plain statement of it, or against what was put in."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from tests.signals import error_db, noise
from transceiver.arrays import tones
from transceiver.channel.observation import Weights
from transceiver.clean import short_time
from transceiver.clean.balance import image_of
from transceiver.clean.bursts import BURSTS, burst_ratios, find_bursts
from transceiver.clean.hits import count_hits
from transceiver.clean.levels import pilot_levels
from transceiver.clean.narrow import keep_flagged, notch, smooth_cells
from transceiver.clean.neighbours import without_neighbours
from transceiver.clean.phase import phase_of, run_sums, smooth_walk, wanders
from transceiver.clean.ratios import ERASE, WHITEN, WIENER, factors_of
from transceiver.clean.survey import survey
from transceiver.clean.suspicion import has_lines, has_steps, suspect, whiteness
from transceiver.estimate.doppler import fit_tones


def hiss(rng, *shape):
    return noise(rng, *shape).astype(np.complex64)


def tone(frequency, count):
    return np.exp(2j * np.pi * frequency * np.arange(count)).astype(np.complex64)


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


def test_whiteness_is_its_equations(rng):
    rows = hiss(rng, 6, 70) + tone(0.1, 70)
    powers, correlation = whiteness(rows)
    np.testing.assert_allclose(powers, np.mean(np.abs(rows[:, :64].reshape(-1, 16)) ** 2, axis=1), 1e-5)
    lags = [abs(np.mean(rows[::2, :64].conj() * rows[::2, lag : 64 + lag])) for lag in (1, 2, 3)]
    assert correlation == pytest.approx(max(lags), rel=1e-4)


def test_pilots_tell_a_fade_from_a_burst_and_a_narrow_signal(rng):
    fade = 2 * np.abs(np.cos(0.7 * np.arange(65)))
    clean = np.outer(np.eye(16)[5] + 0.5j * np.eye(16)[7], fade) + 0.02 * noise(rng, 16, 65)
    levels = pilot_levels(clean, 0.01)
    assert not (levels.hit.any() or levels.coloured or levels.has_line)
    np.testing.assert_allclose(levels.signal, 1.25 * fade**2, atol=0.3)
    burst = clean.copy()
    burst[:, [20, 21, 50]] += 0.2 * noise(rng, 16, 3)
    assert np.flatnonzero(pilot_levels(burst, 0.01).hit).tolist() == [20, 21, 50]
    assert pilot_levels(clean + 0.1 * np.outer(tone(0.3, 16), noise(rng, 65)), 0.01).coloured
    assert pilot_levels(clean + 0.015 * np.outer(tone(0.3, 16), tone(0.41, 65)), 0.01).has_line


def test_a_faint_echo_is_no_line(rng):
    snapshots = 0.02 * noise(rng, 32, 65)
    snapshots[:16] += 0.25 * noise(rng, 16, 1)
    snapshots[20] += 0.03 * tone(0.2, 65)
    assert not pilot_levels(snapshots, 0.01).has_line


def test_tones_are_fitted_across_the_snapshots_that_are_left_out(rng):
    true = noise(rng, 16, 3) @ np.exp(2j * np.pi * np.outer([-0.22, 0.03, 0.21], np.arange(65)))
    usable = rng.random(65) > 0.25
    fit = fit_tones(np.where(usable, true + 0.05 * noise(rng, 16, 65), 30 * noise(rng, 16, 65)), 0.0, usable)
    assert error_db(fit.gains @ np.exp(2j * np.pi * np.outer(fit.frequencies, np.arange(65))), true) < -35
    assert fit.noise == pytest.approx(0.0025, rel=0.25)


def test_only_a_strong_neighbour_is_filtered_off(rng):
    own = np.fft.ifft(np.fft.fft(hiss(rng, 9000)) * (np.abs(np.fft.fftfreq(9000) - 0.05) < 0.3)).astype(
        np.complex64
    )
    assert without_neighbours(own, 0.05, 0.62)[0] is own
    kept, power = without_neighbours(own + 50 * tone(-0.3311, 9000), 0.05, 0.62)
    assert power == pytest.approx(2500, rel=0.02)
    assert error_db(kept[300:-300], own[300:-300]) < -35


@given(st.floats(0.02, 0.3), st.floats(0, 6.28), st.floats(-6, 4))
def test_the_image_is_measured_at_any_level(size, angle, exponent):
    proper, image = hiss(np.random.default_rng(3), 64_000), size * np.exp(1j * angle)
    heard = ((proper + image * proper.conj() + 0.4) * 10**exponent).astype(np.complex64)
    assert abs(image_of(heard, 0.0, 1000.0, 960, 64) - image) < 0.008


def test_no_image_is_seen_where_there_is_none(rng):
    drifting = 10 * np.repeat(hiss(rng, 16), 4000)
    for extra in (0, 0.5, drifting):
        assert image_of(hiss(rng, 64_000) + np.complex64(extra), 0.0, 1000.0, 960, 64) == 0
    assert image_of(hiss(rng, 100), 0.0, 1000.0, 960, 64) == 0


def test_the_smoother_is_the_dense_solution(rng):
    times, values, variances = np.cumsum(rng.uniform(1, 9, 40)), rng.normal(size=40), rng.uniform(0.1, 2, 40)
    prior = 1 + 0.05 * (np.minimum.outer(times, times) - times[0])
    expected = prior @ np.linalg.solve(prior + np.diag(variances), values)
    np.testing.assert_allclose(smooth_walk(times, values, variances, 0.05), expected, atol=1e-9)


def test_a_random_walk_of_phase_is_followed(rng):
    sent, walk = hiss(rng, 16_000), np.cumsum(rng.normal(0, 0.002, 16_000))
    steady = sent + 0.05 * hiss(rng, 16_000)
    heard = (steady * np.exp(1j * walk)).astype(np.complex64)
    sums = run_sums(heard[None], (heard - sent)[None])[0]
    np.testing.assert_allclose(sums[0], ((heard - sent) * sent.conj()).reshape(-1, 16).sum(axis=1), atol=1e-4)
    assert wanders(heard[None], (heard - sent)[None]) and not wanders(steady[None], (steady - sent)[None])
    # The smoother's error has the variance √(step · noise) / 2, with a noise of σ² / 2 on each sample.
    assert np.var(phase_of(heard, heard - sent) - walk) < 1.5 * (0.002**2 * 0.05**2 / 2) ** 0.5 / 2


@pytest.mark.filterwarnings("error")
def test_large_samples_after_exact_silence_overflow_nothing(rng):
    samples = np.pad(hiss(rng, 3000) * np.float32(1e12), (9000, 0))
    assert np.isfinite(survey(samples, WHITEN, band=0.6).kept).all()
