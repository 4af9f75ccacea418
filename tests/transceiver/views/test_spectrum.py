import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from transceiver.views.spectrum import FLOOR_DB, Spectrum, Waterfall, periodogram

RATE = 2.56e6


def tone(hz, amplitude=1.0, count=8192):
    return (amplitude * np.exp(2j * np.pi * hz / RATE * np.arange(count))).astype(np.complex64)


def noise(rng, count):
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)


@given(st.integers(-255, 255), st.floats(-80, 0))
def test_a_tone_shows_at_its_frequency_and_level(place, level_db):
    spectrum = Spectrum(RATE, 512)
    assert spectrum.add(tone(place * 5e3, 10 ** (level_db / 20)))
    assert spectrum.offsets_hz[spectrum.average_db.argmax()] == pytest.approx(place * 5e3)
    assert spectrum.average_db.max() == pytest.approx(level_db, abs=0.01)


def test_it_is_welchs_estimate(rng):
    samples = noise(rng, 4096)
    options = {"noverlap": 0, "detrend": False, "return_onesided": False, "scaling": "spectrum"}
    _, expected = signal.welch(samples, window="blackman", nperseg=256, **options)
    np.testing.assert_allclose(periodogram(samples, 256), np.fft.fftshift(expected), rtol=1e-4)


def test_noise_fills_the_resolution_bandwidth(rng):
    spectrum = Spectrum(RATE, 256, averages=100)
    for _ in range(50):
        spectrum.add(noise(rng, 50_000))
    assert spectrum.average_db.mean() == pytest.approx(10 * np.log10(spectrum.resolution_hz / RATE), abs=0.1)


def test_the_average_forgets_and_the_peak_holds_until_reset():
    spectrum = Spectrum(RATE, 512, averages=4)
    for amplitude in (1, 1, 1, 1, 0, 0):
        spectrum.add(tone(100e3, amplitude))
    assert spectrum.average_db.max() == pytest.approx(10 * np.log10(0.75**2), abs=0.01)
    assert spectrum.peak_db.max() == pytest.approx(0, abs=0.01)
    spectrum.reset()
    spectrum.add(tone(100e3, 0))
    assert spectrum.average_db.max() == spectrum.peak_db.max() == FLOOR_DB


def test_short_and_broken_blocks_leave_no_trace():
    spectrum, broken = Spectrum(RATE, 512), tone(100e3)
    assert not spectrum.add(broken[:511])
    assert not spectrum.add(broken * np.nan)
    broken[5] = np.inf
    assert spectrum.add(broken)
    assert spectrum.average_db.max() == pytest.approx(0, abs=0.01)


def test_the_waterfall_keeps_to_the_clock_however_spectra_come():
    waterfall = Waterfall(1, span_s=8, rows=8)
    for time_s, level in ((10.5, 1), (11.5, 2), (11.7, 3), (14.5, 4)):
        waterfall.add(np.float32([level]), time_s)
    assert waterfall.levels_db.ravel().tolist() == [4, 4, 4, 3, 1, FLOOR_DB, FLOOR_DB, FLOOR_DB]
    waterfall.add(np.float32([5]), 100)
    assert (waterfall.levels_db == 5).all()
