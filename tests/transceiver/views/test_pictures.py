import numpy as np
import pytest

from transceiver.channel.taps import Channel
from transceiver.views.channel_map import channel_map
from transceiver.views.constellation import Cloud

SYMBOL_RATE = 1.28e6


def test_a_cloud_is_the_histogram_of_its_symbols(rng):
    symbols = rng.normal(0.3, 1, 3000) + 1j * rng.normal(-0.5, 0.4, 3000)
    cloud = Cloud(2, bins=40)
    cloud.add(np.append(symbols, [np.nan, np.inf]))
    expected, *_ = np.histogram2d(symbols.imag, symbols.real, 40, [[-2, 2], [-2, 2]])
    np.testing.assert_array_equal(cloud.counts, expected)
    assert (cloud.brightness().min(), cloud.brightness().max()) == (0, 1)


def test_old_symbols_fade_away():
    cloud = Cloud(2, bins=4, persistence=0.5)
    cloud.add(np.full(8, 1.5 + 1.5j))
    cloud.add(np.full(8, -1.5 + 0.5j))
    assert (cloud.counts[3, 3], cloud.counts[2, 0]) == (4, 8)
    for _ in range(10):
        cloud.add(np.zeros(8, complex))
    assert np.count_nonzero(cloud.counts) == 1


@pytest.mark.parametrize("lead", [0, 3, 6])
def test_paths_show_at_their_delay_doppler_and_power(lead):
    gains = np.zeros((16, 2), complex)
    gains[lead, 0], gains[lead + 4, 1] = 0.5j, 1
    shown = channel_map(Channel(gains, np.array([-700, 1130]) / SYMBOL_RATE, 256, 64), SYMBOL_RATE)
    for tap, delay_s, doppler_hz, level_db in ((lead, 0, -700, -6.02), (lead + 4, 3.125e-6, 1130, 0)):
        column = shown.power_db[:, tap]
        assert shown.delays_s[tap] == pytest.approx(delay_s)
        assert shown.dopplers_hz[column.argmax()] == pytest.approx(doppler_hz, abs=20)
        assert column.max() == pytest.approx(level_db, abs=0.4)
        assert column[abs(shown.dopplers_hz - doppler_hz) > 400].max() < -45


def test_an_empty_channel_gives_a_finite_map():
    shown = channel_map(Channel(np.zeros((16, 1), complex), np.zeros(1), 256, 64), SYMBOL_RATE)
    assert np.isfinite(shown.power_db).all()
