"""Interferers in sweeps: their level, and what is stored of them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import special

from transceiver import InputError, Settings
from transceiver.cli.sweep import sweep
from transceiver.study import Results, load_results, plan_sweep, run_sweep
from transceiver.study.draws import Draw

SMALL = Settings(grid="128x16", spacing="10k", seed=1, frames=20)


def test_a_burst_that_never_ends_is_noise_at_its_level():
    plan = plan_sweep(
        SMALL, snr=9, waveform="oddm,ofdm", csi="known", interference="burst_db=-9,burst_duty=1"
    )
    for row in run_sweep(plan, workers=1).points:
        assert row["ber"] == pytest.approx(special.ndtr(-np.sqrt(10**0.9 / 2)), rel=0.1)


def test_each_frame_gets_its_own_bursts_on_top_of_the_same_noise():
    clean, hit = (plan_sweep(SMALL, snr=10, interference=keys) for keys in (None, "burst_db=20"))
    silence = np.zeros(200_000, np.complex64)
    first, second = (
        Draw(hit, hit.points[0], index).add_noise(silence)
        != Draw(clean, hit.points[0], index).add_noise(silence)
        for index in (0, 1)
    )
    assert 0.04 < first.mean() < 0.2 and np.mean(first & second) < 0.04


def test_a_sweep_without_any_keeps_its_name_and_its_file():
    clean, off, hit = (plan_sweep(SMALL, interference=keys) for keys in (None, "burst_db=off", "burst_db=3"))
    assert clean == off and clean.identity == repr(clean) != hit.identity
    stored = [Results.empty(plan).as_dict() for plan in (clean, hit)]
    assert "interfer" not in json.dumps(stored[0]) + repr(clean)
    assert [each["version"] for each in stored] == [1, 2]


def test_the_command_stores_its_keys_and_resumes_no_other_sweep(tmp_path):
    def run(keys):
        words = f"--grid 128x16 --snr 9 --frames 2 --workers 1 --out {tmp_path}/a --interference {keys}"
        return CliRunner().invoke(sweep, words.split())

    assert "among click_db=9 click_s=1e-05" in run("click_s=10us,click_db=9").output
    assert load_results(tmp_path / "a.json").plan.interference == "click_db=9,click_s=1e-05"
    assert "other settings (interference)" in str(run("click_db=10").exception)


def test_a_recording_that_has_changed_is_not_resumed(tmp_path):
    path = tmp_path / "other_1Msps.cf32"
    np.ones(1000, np.complex64).tofile(path)
    plan = plan_sweep(SMALL, snr=10, interference=f"interferer={path}")
    assert run_sweep(replace(plan, frames=1), workers=1).finished
    np.arange(1000, dtype=np.complex64).tofile(path)
    assert plan_sweep(SMALL, snr=10, interference=f"interferer={path}").identity != plan.identity
    with pytest.raises(InputError, match="recording has changed"):
        run_sweep(plan, workers=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [("ppm=3", "unknown interference key"), ("narrow_db=3,narrow_hz=9M", "outside"), (20, "not a text")],
)
def test_bad_keys_are_refused_before_anything_runs(keys, message):
    with pytest.raises(InputError, match=f"interference: .*{message}"):
        plan_sweep(SMALL, interference=keys)
