"""The examples, the manual's page, and detectors that were written from the interface alone."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks import mrc
from transceiver import Settings, receive, run_link, transmit
from transceiver.estimate.pilots import PilotBlocks
from transceiver.modem.algorithms import estimator_named
from transceiver.study import plan_sweep, run_sweep

ROOT = Path(__file__).parents[3]
DENSE = Path(__file__).with_name("dense_lmmse.py")
PURSUIT = ROOT / "examples" / "own_estimator.py"
MOVING = Settings(grid="64x16", spacing="15k", channel="eva", speed=500, snr=8, seed=1, frames=20)


@pytest.mark.parametrize("name", ["by_matrix", "by_taps"])
def test_a_dense_lmmse_gives_the_error_rate_of_ours(name):
    detectors = ["lmmse", f"{DENSE}:{name}"]
    ours, dense = (run_link(MOVING.replace(detector=detector)) for detector in detectors)
    assert dense.frames_received == ours.frames_received > 15 and ours.bit_errors > 300
    assert dense.ber == pytest.approx(ours.ber, rel=0.05)
    ours, dense = run_sweep(plan_sweep(MOVING, snr=8, detector=detectors), workers=1).points
    assert ours["bit_errors"] > 300 and dense["ber"] == pytest.approx(ours["ber"], rel=0.05)


@pytest.mark.parametrize(("snr_db", "frames"), [(10, 30), (15, 100)])
def test_mrc_is_within_a_factor_of_two_of_the_published_points(snr_db, frames):
    assert 0.5 < mrc.error_rates(mrc.MRC, snr_db, frames).mean() / mrc.PUBLISHED[snr_db] < 2


@pytest.mark.parametrize("qam", [4, 16, 64])
def test_mrc_decodes_a_link(qam):
    settings = MOVING.replace(grid="128x16", detector=mrc.MRC, qam=qam, code="1/2", snr=30, frames=5)
    summary = run_link(settings)
    assert (summary.frames_received, summary.word_errors) == (5, 0)


def test_the_pursuit_finds_two_tones_and_the_noise(rng):
    gains, dopplers = rng.normal(size=(16, 4)).view(complex), np.array([-0.2, 0.11])
    clean = gains @ np.exp(2j * np.pi * np.outer(dopplers, np.arange(65)))
    found = runpy.run_path(str(PURSUIT))["pursuit"](clean + rng.normal(0, 0.5, (16, 130)).view(complex))
    assert np.sort(found[1]) == pytest.approx(dopplers, abs=1e-3)
    assert found[2] == pytest.approx(0.5, rel=0.15)


@pytest.mark.parametrize("waveform", ["oddm", "otfs"])
def test_the_pursuit_comes_close_to_our_estimator(waveform):
    settings = MOVING.replace(grid="128x32", waveform=waveform, detector="lmmse")
    ours, own = (run_link(settings.replace(estimator=name)) for name in ("tones", f"{PURSUIT}:pursuit"))
    assert own.frames_received == 20 and own.bit_errors != ours.bit_errors
    assert own.ber == pytest.approx(ours.ber, rel=0.4)


def test_an_estimator_sees_the_dopplers_around_zero_wherever_they_are_expected():
    settings = MOVING.replace(estimator=f"{PURSUIT}:pursuit")
    (frame,) = receive(transmit(settings, 1), settings)
    turned = frame.demodulated * np.exp(2j * np.pi * 0.8 / 64 * np.arange(len(frame.demodulated)))
    estimate = estimator_named(settings.estimator)(PilotBlocks(frame.format), turned.astype("c8"), 0.7 / 64)
    assert estimate.channel.mean_doppler * 64 == pytest.approx(0.8, abs=0.01)


def test_the_manuals_page_runs(oddm):
    shutil.copytree(ROOT / "examples", "examples")
    text = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    mine, script = re.findall(r"```python\n(.*?)```", text, re.S)
    Path("mine.py").write_text(mine, encoding="utf-8")
    sys.path.insert(0, str(Path.cwd()))
    exec(script, names := {})
    assert names["summary"].ber == 0 and names["results"].finished
    lines = re.findall(r"^oddm (.*)", text, re.M)
    assert len(lines) == 3
    for line in lines:
        assert oddm("", *shlex.split(line), "--frames", "2", "--grid", "128x16", "--workers", "1")[0] == 0
