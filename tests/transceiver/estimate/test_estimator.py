import numpy as np
import pytest

from tests.signals import error_db, hiss, moving_filter, noise, tone
from transceiver.channel.taps import Channel, Estimate
from transceiver.estimate.doppler import fit_tones
from transceiver.estimate.pilots import PilotBlocks
from transceiver.estimate.spurs import cancel_spurs, most_prominent
from transceiver.frame.format import FrameFormat
from transceiver.frame.grid import lay_out
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.modem.modulator import frame_cells
from transceiver.waveform.relation import channel_matrix


def off_grid_channel(rng, format, paths, fastest):
    lags = np.arange(format.taps)[:, None] - 5 - rng.choice(rng.uniform(0, 18, 6), paths)
    gains = np.sinc(lags) * np.cos(np.pi * lags / 4) / (1 - lags**2 / 4) * noise(rng, paths) / np.sqrt(paths)
    return Channel(gains, fastest / format.m * np.cos(rng.uniform(0, np.pi, paths)), format.m, format.n)


def through(channel, format, grid):
    sequence = np.fft.ifft(grid, axis=1, norm="ortho").T.ravel()
    sent = np.concatenate([sequence[-format.pilot_rows :], sequence])
    return moving_filter(channel, sent, -format.pilot_rows)[format.taps - 1 :]


def a_grid(format):
    return lay_out(format, frame_cells(format, Header(0), known_bits(0, format.content_bits(4))))


@pytest.mark.parametrize("pilot", ["spread", "impulse"])
@pytest.mark.parametrize("snr_db", [5, 20, 35])
@pytest.mark.parametrize(
    ("paths", "fastest", "limit"), [(1, 0, 0.02), (9, 0.01, 0.1), (9, 0.2, 0.22), (200, 0.2, 0.5)]
)
def test_error_is_a_small_part_of_the_noise(pilot, snr_db, paths, fastest, limit, rng):
    format, level = FrameFormat(512, 64, 24, pilot=pilot), 10 ** (-snr_db / 10)
    channel = off_grid_channel(rng, format, paths, fastest)
    clean = through(channel, format, a_grid(format))
    estimate = PilotBlocks(format).by_tones((clean + noise(rng, len(clean)) * level**0.5) * 1e3)
    times = np.arange(0, 512 * 64, 37)
    error = np.mean(np.sum(np.abs(estimate.channel.at(times) / 1e3 - channel.at(times)) ** 2, axis=0))
    assert error < limit * level
    assert estimate.noise / 1e6 == pytest.approx(level, rel=0.15)


@pytest.mark.parametrize("n", [16, 17])
def test_observation_is_the_data_alone(n, rng):
    format = FrameFormat(128, n, 24)
    channel, grid = off_grid_channel(rng, format, 5, 0.2), a_grid(format)
    observation = PilotBlocks(format).observe(through(channel, format, grid), Estimate(channel, 0.1))
    grid[format.data_rows :] = 0
    expected = through(channel, format, grid)[format.taps :].reshape(n, 128)[:, : -format.taps]
    assert error_db(observation.received, expected) < -100


def test_tones_are_found_between_the_bins(rng):
    frequencies, gains = np.array([-0.2013, 0.0377]), noise(rng, 16, 2)
    fit = fit_tones(
        gains @ np.exp(2j * np.pi * np.outer(frequencies, np.arange(65))) + 0.1 * noise(rng, 16, 65)
    )
    np.testing.assert_allclose(np.sort(fit.frequencies[:2]), frequencies, atol=3e-4)
    assert fit.noise == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("shift", [-0.3, 0, 0.1])
def test_tones_that_spread_over_more_than_half_a_cycle_keep_their_places(shift, rng):
    frequencies = np.array([-0.3, -0.05, 0.2, 0.3]) + shift
    gains = np.eye(16, 4) * [0.3, 0.3, 0.3, 1]
    fit = fit_tones(
        gains @ np.exp(2j * np.pi * np.outer(frequencies, np.arange(65))) + 0.01 * noise(rng, 16, 65)
    )
    np.testing.assert_allclose(np.sort(fit.frequencies[:4]), frequencies, atol=1e-3)


def test_a_channels_moments_are_those_of_its_derivative(rng):
    channel = Channel(noise(rng, 16, 3), np.array([-0.3, 0.31, 0.9]) / 64, 64, 20)
    times = 64 * np.arange(20) + 32.0
    taps, slopes = channel.at(times), (channel.at(times + 1e-3) - channel.at(times - 1e-3)) / 2e-3
    energy = np.vdot(taps, taps).real
    np.testing.assert_allclose(channel.tap_energies, np.mean(np.abs(taps) ** 2, axis=1))
    assert channel.mean_doppler == pytest.approx(np.vdot(taps, slopes).imag / (2 * np.pi * energy))
    assert channel.change_rate == pytest.approx(np.vdot(slopes, slopes).real / energy)


def test_a_channel_on_the_grid_gives_the_papers_matrix(rng):
    gains = np.zeros((16, 3), complex)
    gains[[0, 4, 9], [0, 1, 2]] = 1, 0.5j, -0.3
    channel, grid = Channel(gains, np.array([2, -3, 0]) / (64 * 16), 64, 16), noise(rng, 64, 16)
    paths, left_out = channel.strongest_paths(100, 1e-6)
    assert (paths.delays.tolist(), paths.dopplers.tolist()) == ([0, 4, 9], [2, -3, 0])
    assert left_out < 1e-9
    received = np.fft.fft(through(channel, FrameFormat(64, 16, 4), grid)[16:].reshape(16, 64).T, norm="ortho")
    assert error_db(channel_matrix(paths, 64, 16) @ grid.ravel(), received.ravel()) < -100


def test_a_spur_is_what_stands_out_of_its_own_neighbourhood(rng):
    spectrum = (noise(rng, 1000) * np.where(np.arange(1000) < 500, 10, 1)).astype(np.complex64)
    assert most_prominent(spectrum, 100)[1] == 0
    spectrum[987] = 8
    assert most_prominent(spectrum, 100) == (987, 64)


@pytest.mark.parametrize("frequency", [0.0, 0.123456, -0.4321])
def test_a_spur_is_subtracted_from_all_the_symbols(frequency, rng):
    format = FrameFormat(256, 32, 8)
    count = format.taps + 256 * 32
    clean = hiss(rng, count)
    symbols = clean + np.complex64(2 - 1j) * tone(frequency, count)
    assert cancel_spurs(symbols, format) == 1
    assert error_db(symbols, clean) < -30
