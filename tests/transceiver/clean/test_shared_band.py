"""The whole receiver between simulated radios with ordinary faults, counting every word that was sent."""

import numpy as np
import pytest

from benchmarks.cases import Case
from benchmarks.shared_band import AT_SPEED, BASE, BOTH, ROWS, crowded
from hw import Interferers
from tests.signals import noise
from transceiver import Settings, receive, transmit

DENSE = Settings(qam=64, snr=35, seed=1, tx_radio="sim:ideal,ppm=5", rx_radio="sim:ideal,ppm=-5")
WAVEFORMS = ["oddm", "otfs", "ofdm"]


@pytest.mark.parametrize("keys", ROWS.values())
def test_words_arrive_under_each_kind_and_the_kind_is_named(keys):
    outcome = crowded(BASE, keys, 25).receive()
    assert outcome.arrived >= (0.95 if "burst" in keys else 0.99)
    kinds = [kind for hits in outcome.hits if hits for kind in hits.kinds]
    assert max(kinds, key=kinds.count).startswith(keys.partition("_")[0])


@pytest.mark.parametrize("profile", ["pluto", "paper", "narrow"])
def test_bursts_and_a_narrow_signal_at_once_at_speed(profile):
    assert crowded(AT_SPEED.replace(profile=profile), BOTH, 50).receive().arrived >= 0.9


@pytest.mark.parametrize(
    "keys",
    ["burst_db=6,burst_s=50us,burst_duty=15%", "burst_db=40,burst_s=2ms", "narrow_db=3,narrow_duty=30%"],
)
def test_other_lengths_and_levels_do_as_well(keys):
    assert crowded(BASE.replace(channel="eva", speed=200), keys, 25).receive().arrived >= 0.9


@pytest.mark.parametrize(
    "changes",
    [{"waveform": "otfs"}, {"waveform": "ofdm"}, {"pilot": "impulse"}, {"detector": "lmmse"}],
    ids=str,
)
def test_every_receiver_gets_the_cleaning(changes):
    assert crowded(BASE.replace(**changes), BOTH, 15).receive().arrived >= 0.9


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_it_reports_what_was_put_in(waveform, rng):
    settings = Settings(waveform=waveform, code="1/2")
    sent, length = transmit(settings, 3), settings.frame_format.samples
    heard = sent + 0.02 * noise(rng, len(sent))
    heard[length + 9000 :][: length // 10] += 0.2 * 200**0.5 * noise(rng, length // 10)
    heard[2 * length :] += 2 * np.exp(
        0.7j * np.arange(len(sent) - 2 * length) + 3j * np.sin(np.arange(len(sent) - 2 * length) / 200)
    )
    first, second, third = receive(heard, settings)
    assert (first.interference, first.hit_time, first.hit_band, first.sir_db) == (None, 0, 0, None)
    assert (second.hit_time, second.hit_band) == (pytest.approx(0.1, abs=0.015), 0)
    assert second.sir_db == pytest.approx(-10, abs=1)
    assert third.hit_time < 0.02 < third.hit_band < 0.12
    assert [frame.word_errors for frame in (first, second, third)] == [0, 0, 0]


@pytest.mark.parametrize("under", [[0], [2], [0, 1, 2], [1, 2, 3, 4, 5]])
def test_a_preamble_under_a_burst_costs_no_frame(under, rng):
    settings = Settings(code="1/2")
    sent, length = transmit(settings, 7), settings.frame_format.samples
    heard = sent + 0.02 * noise(rng, len(sent))
    for number in under:
        heard[number * length :][:1100] = 20 * noise(rng, 1100)
    assert [(frame.number, frame.word_errors) for frame in receive(heard, settings)] == [
        (n, 0) for n in range(7)
    ]


@pytest.mark.parametrize("dbc", [-60, -42, -38, -34, -32, -30, -28, -26, -20, -10])
@pytest.mark.parametrize("key", ["rx_dc_dbfs", "tx_dc_dbfs"])
def test_dc_and_leakage_cost_no_error_at_any_level(key, dbc):
    side = key[:2] + "_radio"
    settings = DENSE.replace(**{side: f"{getattr(DENSE, side)},{key}={dbc - 14}"})
    outcome = Case(settings, 8).receive()
    assert outcome.errors == [0] * 8


@pytest.mark.parametrize(
    "changes",
    [
        {"tx_radio": "sim", "rx_radio": "sim"},
        {"rx_radio": "sim:ideal,ppm=-5,rx_iq_db=1,rx_iq_deg=6"},
        {"rx_radio": "sim:ideal,ppm=5,rx_iq_db=1,rx_iq_deg=6"},
        {"rx_radio": "sim:ideal,spur_dbfs=-42,spur_hz=123456"},
        {"rx_radio": "sim:ideal,spur_dbfs=-44,spur_hz=123456"},
        {"rx_radio": "sim:ideal,linewidth_hz=10"},
    ],
    ids=str,
)
def test_ordinary_faults_cost_no_error(changes):
    assert Case(DENSE.replace(**changes), 10).receive().errors == [0] * 10


def test_phase_noise_is_followed_between_the_pilots():
    """The pilots alone leave the variance 2π · 50 Hz · 200 µs / 6, and a BER of 8e-3."""
    assert Case(DENSE.replace(rx_radio="sim:ideal,linewidth_hz=50"), 30).receive().ber < 8e-4


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(("channel", "speed"), [("epa", 5), ("epa", 400), ("etu", 300), ("two", 0)])
def test_nothing_is_removed_in_clean_air(waveform, channel, speed, tmp_path):
    if channel == "two":
        (channel := tmp_path / "echo.txt").write_text("delay_ns power_db doppler_hz\n0 0 0\n2700 0 3\n")
    for qam, code, snr_db in ((4, "1/2", 4), (16, "none", 22), (64, "none", 32)):
        settings = DENSE.replace(waveform=waveform, channel=channel, speed=speed, qam=qam, snr=snr_db)
        assert set(Case(settings, 5, code).receive().hits) == {None}


@pytest.mark.parametrize("keys", [BOTH, *list(ROWS.values())[3:]])
def test_interference_alone_gives_no_frames(keys, rng):
    heard = Interferers(keys, 2.56e6, symbol_rate_hz=1.28e6, signal_power=0.04, seed=1).draw(500_000)
    with pytest.warns(RuntimeWarning, match="no frame"):
        assert list(receive(heard + 0.01 * noise(rng, len(heard)), failed=True)) == []
