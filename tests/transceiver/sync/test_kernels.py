import numpy as np
import pytest

from tests.signals import error_db, noise, textbook_pulse
from transceiver.frame.format import FrameFormat
from transceiver.sync.capture import Capture, matched_filter
from transceiver.sync.preamble import repetition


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
    symbols = matched_filter(Capture((clean + 3j).astype(np.complex64), 0, grid_time, stretch, 0.07), format)
    times = grid_time + 2 * stretch * np.arange(-16, 4000)
    places = np.floor(times).astype(int)[:, None] + np.arange(-32, 34)
    turned = clean * np.exp(-2j * np.pi * 0.07 * np.arange(len(clean)))
    expected = np.sum(turned[places] * textbook_pulse((places - times[:, None]) / 2, 0.25), axis=1)
    assert error_db(symbols * np.linalg.norm(expected) / np.linalg.norm(symbols), expected) < -55


def test_matched_filter_refuses_to_read_past_its_samples():
    with pytest.raises(ValueError, match="whole frame"):
        matched_filter(Capture(np.zeros(8300, np.complex64), 0, 300, 1, 0), FrameFormat(200, 20, 4))
