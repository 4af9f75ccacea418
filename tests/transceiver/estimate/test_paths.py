"""Paths that were put on the samples by FFT, apart from the simulator, come back."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from tests.signals import noise
from transceiver import Settings, receive, transmit
from transceiver.channel.taps import Channel
from transceiver.estimate.paths import resolve_paths
from transceiver.parts import WAVEFORMS

LEAD = 1000


def sounded(settings, paths, snr_db, rng, frames=3):
    """`paths` are (gain, symbols, Doppler bins), and so are those that each frame gives back."""
    sent = np.pad(transmit(settings, frames), LEAD)
    bin_hz, time = settings.spacing_hz / settings.frame_format.n, np.arange(len(sent))
    spectrum, cycles = np.fft.fft(sent), np.fft.fftfreq(len(sent))
    heard = sum(
        gain
        * np.fft.ifft(spectrum * np.exp(-4j * np.pi * cycles * delay))
        * np.exp(2j * np.pi * bins * bin_hz * time / settings.sample_rate_hz)
        for gain, delay, bins in paths
    )
    power = settings.frame_format.rms**2 * sum(abs(path[0]) ** 2 for path in paths)
    heard += noise(rng, len(sent)) * np.sqrt(2 * power / 10 ** (snr_db / 10))
    found = []
    for frame in receive(heard, settings):
        at_s = frame.time_s + settings.frame_format.grid_start / settings.symbol_rate_hz
        turned = [(g * np.exp(-2j * np.pi * hz * at_s), delay_s, hz) for g, delay_s, hz in frame.paths]
        found.append(np.array(turned) * [1, settings.symbol_rate_hz, 1 / bin_hz])
    assert len(found) == frames
    return found


def db(ratio):
    return 20 * np.log10(np.abs(ratio))


@pytest.mark.parametrize(
    ("waveform", "pilot"), [*((name, "spread") for name in WAVEFORMS), ("oddm", "impulse")]
)
@pytest.mark.parametrize("level", [1, 0.1])
def test_two_paths_come_back_at_the_level_that_they_came_in(waveform, pilot, level, rng):
    """The stronger is the later one, and both carry an offset of 3 kHz."""
    paths = np.array([(0.8j * level, 2.97, 39.7), (0.5 * level, 0.37, 35.95)])
    for found in sounded(Settings(waveform=waveform, pilot=pilot), paths, 18, rng):
        assert len(found) == 2
        assert db(found[:, 0] / paths[:, 0]) == pytest.approx([0, 0], abs=0.5)
        assert found[:, 1] == pytest.approx([2.6, 0], abs=0.1)
        assert found[:, 2] == pytest.approx(paths[:, 2], abs=0.1)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_gain_has_the_phase_of_the_moment_that_the_manual_names(waveform, rng):
    for found in sounded(Settings(waveform=waveform), [(0.5j, 0.3, 40.3)], 30, rng):
        assert found[:, 0] == pytest.approx([0.5j], abs=0.02)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("snr_db", [4, 60])
def test_neither_noise_nor_sidelobes_become_paths(waveform, snr_db, rng):
    for _ in range(2):
        path = 1, rng.uniform(0, 1), rng.uniform(-8, 8)
        assert [len(found) for found in sounded(Settings(waveform=waveform), [path], snr_db, rng)] == [1] * 3


def test_an_estimate_on_the_doppler_grid_gives_the_same_paths(rng):
    paths = np.array([(1, 0.85, 5.45), (0.5, 5.27, -2.35)])
    for found in sounded(Settings(pilot="impulse", estimator="threshold"), paths, 18, rng):
        assert found[:, 1:] == pytest.approx(paths[:, 1:] - [0.85, 0], abs=0.1)


def channel_of(paths, m=64, n=32):
    gains, delays, bins = np.array(paths).T
    return Channel(gains * np.sinc(np.arange(16)[:, None] - delays.real), bins.real / (m * n), m, n)


def test_the_fit_is_the_one_of_least_squares(rng):
    """The noise is spread over all Doppler bins, and SciPy starts from the truth."""
    paths = np.array([(1, 5.3, 2.4), (0.5j, 6.1, 2.9), (-0.3, 9.8, -7.2)])
    clean, times = channel_of(paths), 64 * np.arange(1, 33)
    gains = np.hstack([clean.gains, 0.01 * noise(rng, 16, 32)])
    channel = Channel(gains, np.append(clean.dopplers, np.fft.fftfreq(32, 64)), 64, 32)

    def misfit(x):
        tried = channel_of(np.column_stack([x[:3] + 1j * x[3:6], x[6:9], x[9:]]))
        return (tried.at(times) - channel.at(times)).ravel().view(float)

    best = least_squares(misfit, np.concatenate([paths[:, 0].real, paths[:, 0].imag, *paths.real.T[1:]])).x
    gains, delays, dopplers = resolve_paths(channel, np.sinc, 32 * 0.01**2)
    assert np.concatenate([gains.real, gains.imag, delays, dopplers * 64 * 32]) == pytest.approx(
        best, abs=2e-3
    )
    assert delays != pytest.approx(paths[:, 1].real, abs=2e-3)


def test_random_paths_a_cell_apart_all_come_back(rng):
    for _ in range(40):
        count = rng.integers(1, 9)
        cells = np.array(divmod(rng.choice(4 * 9, count, replace=False), 9)).T
        places = 2 * cells + [4, -8] + rng.uniform(-0.5, 0.5, (count, 2))
        sent = 10 ** (-np.arange(count) / 8) * np.exp(2j * np.pi * rng.random(count))
        gains, delays, dopplers = resolve_paths(channel_of(np.column_stack([sent, places])), np.sinc, 1e-4)
        assert gains == pytest.approx(sent, abs=0.01)
        assert np.column_stack([delays, dopplers * 64 * 32]) == pytest.approx(places, abs=0.01)


def test_paths_too_close_to_tell_apart_are_one():
    gains, delays, _ = resolve_paths(channel_of([(1, 5.0, 1), (1j, 5.2, 1)]), np.sinc, 1e-6)
    assert gains == pytest.approx([1 + 1j], abs=0.05)
    assert delays == pytest.approx([5.1], abs=0.02)


def test_a_doppler_keeps_the_alias_of_the_estimate():
    dopplers = resolve_paths(channel_of([(1, 5, 20.5), (0.5, 7, -3)]), np.sinc, 1e-6)[2]
    assert dopplers * 64 * 32 == pytest.approx([20.5, -3], abs=0.01)


@pytest.mark.parametrize(("gain", "variance"), [(0, 0), (np.nan, 1), (1e-3, 1)])
def test_no_channel_has_no_paths(gain, variance):
    assert [len(x) for x in resolve_paths(channel_of([(gain, 5, 0)]), np.sinc, variance)] == [0, 0, 0]
