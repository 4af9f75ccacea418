"""The whole receiver, from a simulated radio's samples, against closed forms."""

import pytest

from benchmarks.cases import REFERENCE, Case

IDEAL = {"tx_radio": "sim:ideal", "rx_radio": "sim:ideal"}
PROFILES = ["paper", "pluto", "narrow"]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("pilot", ["spread", "impulse"])
def test_awgn_with_crystals_48_ppm_apart(profile, pilot):
    case = Case(REFERENCE.replace(profile=profile, pilot=pilot, channel="awgn", speed=0, snr=8), 12)
    outcome = case.receive()
    assert outcome.numbers == list(range(12))
    assert -0.15 < case.gap_db(outcome.ber) < 0.3
    assert outcome.snr_db == pytest.approx(8, abs=0.3)
    assert outcome.clock_ppm == pytest.approx(48, abs=1)
    assert outcome.offsets_hz[-1] == pytest.approx(48e-6 * case.settings.frequency_hz, abs=10)


@pytest.mark.parametrize("snr", [0, 15, 30])
def test_reported_snr_with_the_default_radio(snr):
    settings = REFERENCE.replace(
        profile="pluto", channel="awgn", speed=0, snr=snr, tx_radio="sim", rx_radio="sim"
    )
    assert Case(settings, 8).receive().snr_db == pytest.approx(snr, abs=1)


@pytest.mark.parametrize(
    ("changes", "frames", "limit_db"),
    [
        ({}, 150, 0.5),
        ({"seed": 2, "tx_radio": "sim:ideal,ppm=24,clock_ppm=-90"}, 60, 1.5),
        ({"speed": 120, "snr": 10, "waveform": "oddm-filtered"}, 40, 2),
        ({"on_grid": True, "detector": "mp", "snr": 10}, 15, 2),
        ({"profile": "pluto", "channel": "etu"}, 100, 1.5),
        ({"profile": "pluto", "speed": 700, "seed": 3}, 100, 1.5),
        ({"speed": 1000, "snr": 12}, 20, 1.5),
        ({"profile": "pluto", "channel": "epa"}, 100, 1.5),
        ({"profile": "pluto", "pilot": "impulse", "speed": 120}, 100, 1.5),
        ({"profile": "narrow", "channel": "epa", "speed": 30}, 100, 2),
        ({"grid": (100, 21), "channel": "etu", "speed": 120}, 200, 2),
        ({"grid": (2048, 160), "spacing": 7500, "speed": 120, "snr": 10}, 4, 2),
    ],
)
def test_no_frame_is_missed_and_the_gap_to_the_bound_is_small(changes, frames, limit_db):
    case = Case(REFERENCE.replace(**changes), frames)
    outcome = case.receive()
    assert outcome.numbers == list(range(frames))
    assert 0 < case.gap_db(outcome.ber) < limit_db


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(("qam", "snr"), [(16, 32), (64, 40)])
def test_dense_constellations_have_no_floor_at_500_kmh(profile, qam, snr):
    outcome = Case(REFERENCE.replace(profile=profile, qam=qam, snr=snr, **IDEAL), 60).receive()
    assert len(outcome.numbers) == 60
    assert outcome.ber < 1e-5


def test_detectors_rank_as_expected_off_the_grid():
    ber = {d: Case(REFERENCE.replace(detector=d, snr=12), 8).receive().ber for d in ("ep", "mp", "lmmse")}
    assert ber["ep"] < ber["mp"] < ber["lmmse"] < 0.03
