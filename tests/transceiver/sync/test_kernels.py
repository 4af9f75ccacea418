import numpy as np
import pytest

from tests.signals import error_db, noise, textbook_pulse
from transceiver import fourier
from transceiver.frame.format import FrameFormat
from transceiver.frame.preamble import sync_sequence
from transceiver.sync.capture import Capture, matched_filter
from transceiver.sync.history import History
from transceiver.sync.matching import clean_spectrum, matches, repetition
from transceiver.sync.preamble import PreambleFinder
from transceiver.sync.window import earliest_tap


def test_repetition(rng):
    x = noise(rng, 500).astype(np.complex64)
    scores, sums = repetition(x, 30, 50, 0.5)
    windows = np.lib.stride_tricks.sliding_window_view(x, 50)
    early, late = windows[:-30], windows[30:]
    expected = np.sum(early.conj() * late, axis=1)
    energies = [np.sum(np.abs(part) ** 2, axis=1) + 0.5 for part in (early, late)]
    np.testing.assert_allclose(sums, expected, atol=1e-3)
    np.testing.assert_allclose(scores, np.abs(expected) ** 2 / np.prod(energies, axis=0), atol=1e-5)


@pytest.mark.parametrize(("grid_time", "ppm"), [(300.0, 0), (301.37, 50), (300.999, -50)])
def test_matched_filter_derotates_and_resamples(grid_time, ppm, rng):
    format, stretch = FrameFormat(200, 20, 4), 1 + ppm * 1e-6
    clean = noise(rng, 8600)
    clean -= clean.mean()
    symbols, _ = matched_filter(
        Capture((clean + 3j).astype(np.complex64), 0, grid_time, stretch, 0.07), format
    )
    times = grid_time + 2 * stretch * np.arange(-16, 4000)
    places = np.floor(times).astype(int)[:, None] + np.arange(-20, 22)
    turned = clean * np.exp(-2j * np.pi * 0.07 * np.arange(len(clean)))
    expected = np.sum(turned[places] * textbook_pulse((places - times[:, None]) / 2, 0.25), axis=1)
    assert error_db(symbols * np.linalg.norm(expected) / np.linalg.norm(symbols), expected) < -55


def test_matched_filter_refuses_to_read_past_its_samples():
    with pytest.raises(ValueError, match="whole frame"):
        matched_filter(Capture(np.zeros(8300, np.complex64), 0, 300, 1, 0), FrameFormat(200, 20, 4))


def test_clean_spectrum(rng):
    x = (5 * (noise(rng, 500) + 2 + np.exp(0.7j * np.arange(500)))).astype(np.complex64)
    spectrum, level = clean_spectrum(x, 0.03, fourier.plan(512))
    expected = np.fft.fft((x - x.mean()) / x.std() * np.exp(-2j * np.pi * 0.03 * np.arange(500)), 512)
    limit = np.inf
    for _ in range(3):
        limit = 5.5 * np.minimum(np.abs(expected), limit).mean()
    assert np.abs(expected).max() > 2 * limit
    assert level == pytest.approx(x.std(), rel=1e-5)
    assert error_db(spectrum, expected * np.minimum(1, limit / np.abs(expected))) < -90


def test_matches(rng):
    x, templates = noise(rng, 256), noise(rng, 2, 100)
    spectra = (np.fft.fft(x).astype(np.complex64), np.fft.fft(templates, 256).conj().astype(np.complex64))
    expected = sum(np.abs(256 * np.correlate(x, template)) ** 2 for template in templates)
    assert error_db(matches(*spectra, 157, fourier.plan(256)), expected) < -90


def test_a_sighting_gives_the_time_offset_and_spread_of_two_paths():
    format = FrameFormat(512, 64, 24)
    times = np.arange(2048)[:, None] / 2 - np.arange(format.sync_symbols)
    x = sum(g * textbook_pulse(times - t, 0.25) @ sync_sequence(format) for g, t in ((1, 250.3), (2j, 260.3)))
    x = (x * np.exp(2j * np.pi * 0.0101 * np.arange(2048))).astype(np.complex64)
    sighting = PreambleFinder(format).measure(x, 7000, 0.01, 26)
    assert sighting.time == pytest.approx(7000 + 2 * (0.2 * 250.3 + 0.8 * 260.3), abs=0.2)
    assert sighting.offset == pytest.approx(0.0101, abs=3e-6)
    assert sighting.spread == pytest.approx(0.2 * 0.8 * 20**2, rel=0.04)


@pytest.mark.parametrize("taps", [16, 32, 256])
def test_window_has_the_least_cost(taps, rng):
    delays, weights = rng.uniform(-taps / 3, taps / 2, 9), rng.exponential(size=9) ** 4
    starts = np.angle(weights @ np.exp(2j * np.pi * delays)) / (2 * np.pi) + np.arange(-taps - 2, 3)
    places = delays - starts[:, None]
    costs = 4.0 ** -np.maximum(np.minimum(places + 1, 0.7 * (taps - places)), 0) @ weights
    assert earliest_tap(delays, weights, taps) == pytest.approx(starts[costs.argmin()])


def test_a_view_of_the_history_outlasts_any_number_of_later_samples():
    history, views = History(0), {}
    for block in range(300):
        history.append(np.full(100, block, np.complex64))
        if block % 37 == 0:
            views[block] = history[100 * block : 100 * block + 100][10:].view(np.float32)[::2]
        history.forget(100 * block)
    assert {block: set(view) for block, view in views.items()} == {block: {block} for block in views}
