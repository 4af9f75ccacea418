"""Each part of the cleaning against a plain statement of it, or against what was put in."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.signals import error_db, hiss, noise, tone
from transceiver.clean.balance import image_of
from transceiver.clean.levels import pilot_levels
from transceiver.clean.neighbours import without_neighbours
from transceiver.clean.phase import phase_of, run_sums, smooth_walk, wanders
from transceiver.clean.suspicion import whiteness
from transceiver.estimate.doppler import fit_tones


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
