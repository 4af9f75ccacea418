from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from hw.errors import InputError
from hw.sim.fading import Fading, FadingChannel
from hw.sim.paths import Path
from hw.sim.scene import Scene

RATE, CARRIER, STEP = 15.36e6, 5e9, 15e3 / 64
FASTEST = 500 / 3.6 / 299_792_458 * CARRIER
FAST = Scene("eva", 500, seed=1, doppler_step_hz=STEP)


def tone(frequency, positions):
    return np.exp(2j * np.pi * frequency * positions)


def draws(scene, count, paths=None):
    return [Fading(replace(scene, seed=seed), CARRIER, RATE, paths) for seed in range(count)]


@pytest.mark.parametrize("frequency", [0.02, -0.3, 0.4375])
@pytest.mark.parametrize(
    ("scene", "rate"),
    [
        (FAST, RATE),
        (replace(FAST, channel="etu", jakes_spectrum=True), 2e6),
        (replace(FAST, on_grid=True), RATE),
        (replace(FAST, speed_kmh=0), RATE),
        (FAST, 170e3),
    ],
)
def test_the_stream_is_the_sum_over_the_true_paths(scene, rate, frequency):
    fading, start = Fading(scene, CARRIER, rate), 10**10 + 5
    out = FadingChannel(fading, start).process(tone(frequency, np.arange(5000)))
    n = np.arange(200, len(out), 7)
    echoes = fading.gains((start + n) / rate) * tone(frequency, n[:, None] - fading.delays_s * rate)
    assert abs(out[n] - echoes.sum(1)).max() < 10 ** (-60 / 20)


@pytest.mark.parametrize("delay", np.linspace(0, 1, 9) + 11)
def test_a_steady_path_has_its_stated_delay_and_doppler(delay):
    channel = FadingChannel(Fading(Scene(), CARRIER, 1e6, [Path(delay / 1e6, 1, -700)]))
    out = np.r_[channel.process(tone(-0.4375, np.arange(1000))), channel.flush()]
    n = np.arange(50, 980)
    assert abs(out[n] - tone(-0.4375, n - delay) * tone(-700e-6, n)).max() < 10 ** (-66 / 20)
    assert np.sum(abs(out) ** 2) == pytest.approx(1000, abs=2)


@given(st.lists(st.integers(0, 3000), max_size=8))
def test_the_cut_of_the_input_does_not_matter(cuts):
    fading, x = Fading(FAST, CARRIER, 2e6), tone(1e-4, np.arange(3000) ** 2)
    channel = FadingChannel(fading)
    pieces = np.concatenate([channel.process(piece) for piece in np.split(x, sorted(cuts))])
    np.testing.assert_allclose(pieces, FadingChannel(fading).process(x), atol=1e-6)


def test_draws_have_rayleigh_gains_and_jakes_dopplers():
    fadings = draws(FAST, 300)
    powers = np.ravel([abs(fading.gains(1.0)) ** 2 / fading.powers for fading in fadings])
    dopplers = np.ravel([fading.dopplers_hz(1.0) for fading in fadings])
    assert stats.kstest(powers, stats.expon.cdf).pvalue > 0.01
    assert stats.kstest(dopplers, stats.arcsine(-FASTEST, 2 * FASTEST).cdf).pvalue > 0.01


def test_the_full_spectrum_correlates_as_the_bessel_function():
    (fading,) = draws(replace(FAST, jakes_spectrum=True), 1, [Path(0, 1)])
    times, lags = np.random.default_rng(0).uniform(0, 100, 3000), np.linspace(0, 1.5, 12) / FASTEST
    now = fading.gains(times)
    correlation = [np.mean(fading.gains(times + lag) * now.conj()) for lag in lags]
    np.testing.assert_allclose(correlation, special.j0(2 * np.pi * FASTEST * lags), atol=0.08)


def test_a_long_run_has_a_mean_power_of_one():
    fading = Fading(FAST, CARRIER, RATE)
    assert np.mean([fading.energy(t, t) for t in np.arange(1000) * 0.37]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("on_grid", "limit_db"), [(False, -27), (True, -33)])
def test_within_a_frame_a_path_is_one_line(on_grid, limit_db):
    times = 3 + (np.arange(64) - 31.5) / 64 / STEP
    leaks = []
    for fading in draws(replace(FAST, on_grid=on_grid), 20):
        dopplers = fading.dopplers_hz(3.0)
        leaks.append(np.var(fading.gains(times) * tone(-dopplers, times[:, None]), axis=0).sum())
        places = np.r_[dopplers / STEP, fading.delays_s * RATE / 2]
        assert np.allclose(places, np.rint(places)) == on_grid
    assert 10 * np.log10(np.mean(leaks)) < limit_db


def test_150_frames_see_many_fades():
    faded = np.array([abs(f.gains(np.arange(150) / STEP)) ** 2 < f.powers / 2 for f in draws(FAST, 10)])
    fades_a_path = np.sum(faded[:, 1:] & ~faded[:, :-1], axis=1).mean()
    # Rice's rate of level crossings, for a line whose RMS width is 0.02 of the Doppler step.
    assert fades_a_path == pytest.approx(150 * 0.02 * 2 * np.sqrt(np.pi / 2) * np.exp(-0.5), rel=0.15)


def test_speed_zero_is_static_and_a_fade_rate_of_zero_freezes_the_gains():
    still = Fading(replace(FAST, speed_kmh=0), CARRIER, RATE).gains([0, 100])
    frozen = Fading(replace(FAST, fade_rate_hz=0), CARRIER, RATE).gains([0, 100])
    np.testing.assert_allclose(still[0], still[1])
    np.testing.assert_allclose(abs(frozen[0]), abs(frozen[1]))


@pytest.mark.parametrize("seed", range(3))
def test_the_energy_is_what_a_shaped_signal_receives(seed, rng):
    count, fading = 1 << 17, Fading(replace(FAST, seed=seed), CARRIER, RATE)
    edge = np.clip((abs(np.fft.fftfreq(count)) * 2 - 0.375) / 0.25, 0, 1)
    x = np.fft.ifft(np.cos(np.pi / 2 * edge) * tone(1, rng.random(count)))
    gain = np.mean(abs(FadingChannel(fading).process(x)) ** 2) / np.mean(abs(x) ** 2)
    assert gain == pytest.approx(fading.energy(0, count / RATE), rel=0.015)


def test_a_channel_that_cannot_be_simulated_is_refused():
    with pytest.raises(InputError, match="lower the speed"):
        Fading(FAST, CARRIER, 50e3)
    with pytest.raises(InputError, match="doppler_step_hz"):
        Fading(Scene("eva", 500, on_grid=True), CARRIER, RATE)
