"""Sweeps on channels whose gains change within a frame, on replays, and with other pulses."""

import dataclasses

import numpy as np
import pytest
from scipy import special, stats

from hw import InputError
from transceiver import Settings, run_link
from transceiver.study import load_results, plan_sweep, run_sweep
from transceiver.study.draws import Draw

SMALL = Settings(grid="128x16", spacing=10e3, seed=1, frames=4, speed=500)


def draws(settings, count, **options):
    plan = plan_sweep(settings, **{"snr": 10} | options)
    return [Draw(plan, plan.points[0], index) for index in range(count)]


@pytest.mark.parametrize(
    "changes",
    [{"channel": "tdl-d"}, {"channel": "ntn-tdl-b", "speed": 0}, {"channel": "hst", "freq": 30e9}],
    ids=str,
)
def test_the_truth_is_the_channel_that_the_samples_met(changes):
    times = np.linspace(-50, 2100, 301)
    for draw in draws(SMALL.replace(**changes), 30):
        truth = draw.truth(777, 0, -50, 2100)
        told = truth.gains[:, None] * (truth.spectra @ np.exp(2j * np.pi * np.outer(truth.dopplers, times)))
        np.testing.assert_allclose(told.T, draw.gains(777 + 2 * times), atol=1e-3)


def test_draws_with_jakess_spectrum_are_rayleigh_and_correlate_as_the_bessel_function():
    lags = np.array([0, 300, 800, 1400, 2500])
    found = draws(SMALL.replace(channel="tdl-a"), 200)
    gains = np.concatenate([draw.gains(100 + lags) / np.sqrt(draw.powers) for draw in found], axis=1)
    assert stats.kstest(abs(gains[0]) ** 2, stats.expon.cdf).pvalue > 0.01
    bessel = special.j0(2 * np.pi * 500 / 3.6 / 299_792_458 * 2.45e9 * lags / 2.56e6)
    np.testing.assert_allclose(gains @ gains[0].conj() / gains.shape[1], bessel, atol=0.04)


@pytest.mark.parametrize("deep_fades", [False, True])
def test_the_bound_on_one_slow_jakes_path_is_rayleighs(tmp_path, deep_fades):
    (tmp_path / "flat").write_text("0,0\n")
    settings = SMALL.replace(channel=tmp_path / "flat", doppler_spectrum="jakes", speed=1)
    bounds = [draw.weight * draw.bound(2048) for draw in draws(settings, 1000, deep_fades=deep_fades)]
    assert np.mean(bounds) == pytest.approx((1 - (5 / 6) ** 0.5) / 2, rel=0.15)


@pytest.mark.parametrize("rolloff", [0.05, 0.6])
def test_the_bound_has_the_energy_that_the_pulse_gathers(rolloff):
    (draw,) = draws(SMALL.replace(channel="etu", speed=0, rolloff=rolloff), 1, snr=0)
    f = np.linspace(-1, 1, 20_001)
    spectrum = np.cos(np.pi / 2 * np.clip((abs(f) - 0.5) / rolloff + 0.5, 0, 1)) ** 2
    response = np.exp(-2j * np.pi * np.outer(f, draw.delays)) @ draw.gains(0)
    energy = np.average(abs(response) ** 2, weights=spectrum)
    assert draw.bound(0) == pytest.approx(special.ndtr(-(energy**0.5)), rel=1e-4)


@pytest.mark.parametrize("channel", ["tdl-c", "tdl-e", "hst"])
def test_every_waveform_can_be_told_the_channel(channel):
    """At 500 km/h, OFDM would have errors from what its subcarriers leak."""
    settings = SMALL.replace(channel=channel, delay_spread="300ns", qam=16, frames=2)
    plan = plan_sweep(settings, snr=45, speed=200, csi="known", waveform="oddm,otfs,ofdm")
    assert [point["ber"] < 2e-3 for point in run_sweep(plan, workers=1).points] == [True] * 3


def test_the_new_settings_tell_sweeps_apart_and_are_stored(tmp_path):
    plain = SMALL.replace(channel="eva", frames=1)
    changes = {}, {"rolloff": 0.3}, {"doppler_spectrum": "jakes"}, {"channel": "hst"}, {"channel": "tdl-d"}
    plans = [plan_sweep(plain.replace(**change), snr=8) for change in changes]
    sightless = dataclasses.replace(plans[-1].paths[0], cosine=None), *plans[-1].paths[1:]
    assert len({plan.identity for plan in (*plans, dataclasses.replace(plans[-1], paths=sightless))}) == 6
    assert plan_sweep(plain.replace(rolloff=0.25, doppler_spectrum="single"), snr=8) == plans[0]
    for plan, version in zip(plans, (1, 2, 2, 2, 2), strict=True):
        results = run_sweep(plan, workers=1)
        results.save(tmp_path / "a.json", overwrite=True)
        assert (load_results(tmp_path / "a.json").plan, results.as_dict()["version"]) == (plan, version)


def test_a_sweep_replays_an_export_row_by_row(tmp_path):
    name = str(tmp_path / "a.h5")
    run_link(SMALL.replace(channel="etu", snr=30, frames=3, export=name))
    settings = SMALL.replace(channel=name, speed=0)
    rows = settings.scene.load().replay
    for index, draw in enumerate(draws(settings, 4)):
        gains, delays_s, dopplers_hz = rows.row(index % 3)
        np.testing.assert_allclose(
            draw.gains(256), gains * np.exp(2j * np.pi * dopplers_hz * 1e-4), atol=1e-6
        )
        np.testing.assert_allclose(draw.delays, delays_s * 1.28e6)
    plan = plan_sweep(settings, snr=25, csi="known,pilot")
    assert [point["bit_errors"] for point in run_sweep(plan, workers=1).points] == [0, 0]

    (tmp_path / "a.h5").unlink()
    run_link(SMALL.replace(channel="eva", frames=3, export=name))
    with pytest.raises(InputError, match="has changed since this sweep began"):
        run_sweep(plan, workers=1)
