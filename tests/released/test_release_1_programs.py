"""Programs written against the first release still run: one of a user's, and all in its manual."""

import json
import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from transceiver import study

STORED = Path(__file__).with_name("1")
PROGRAM = runpy.run_path(str(STORED / "program.py"))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("waveform", PROGRAM["WAVEFORMS"])
def test_a_users_source_and_sink_and_all_of_a_reception(waveform):
    PROGRAM["own_source_and_sink"](waveform)


@pytest.mark.parametrize("part", PROGRAM["PARTS"], ids=lambda part: part.__name__)
def test_the_rest_of_a_users_program(part):
    part()


@pytest.fixture
def example(capsys):
    """Runs a page's Python as a script, and gives its variables and its output."""

    def run(page):
        names = {"__name__": "__main__"}
        exec((STORED / "manual" / f"{page}.txt").read_text(encoding="utf-8"), names)
        return names, capsys.readouterr().out

    return run


def test_the_readme(example):
    frames, ber, snr_db = map(float, example("README")[1].split())
    assert (frames, snr_db) == (50, pytest.approx(13.69, abs=0.1))
    assert 0 < ber < 2e-5  # It was 1.4e-5.


def test_the_waveform_and_the_detector(example):
    names, printed = example("architecture")
    assert (float(printed), names["soft"].values.shape) == (0, (512, 64))


def test_a_calibration(example):
    names, printed = example("calibration")
    assert re.fullmatch(
        r"Applied the calibration of sim .*receive IQ in the samples\.", names["radio"].notices[0]
    )
    assert "dBc" in printed


def test_a_link_that_is_run_and_one_that_is_steered(example):
    """The second runs by the clock, so its counts are not judged."""
    names, printed = example("commands")
    frames, ber = map(float, printed.split()[:2])
    assert frames == 20
    assert 0 < ber < 3.5e-5  # It was 2.3e-5.
    assert names["link"].snapshot().state == "finished"
    assert printed.splitlines()[-1].startswith("Summary(frames_sent=")


def test_a_file(example):
    Path("photo.jpg").write_bytes(photo := bytes(range(256)) * 20)
    complete, goodput = example("data")[1].split()
    assert (complete, Path("copy.jpg").read_bytes()) == ("True", photo)
    assert 1e5 < float(goodput) < 1.1e6


def test_a_recording(example):
    assert example("recordings")[1] == "1000000.0 1000 False\n"
    meta = json.loads(Path("tone.sigmf-meta").read_bytes())
    assert (meta["global"]["oddm:note"], meta["annotations"][0]["core:label"]) == ("bench", "tone")


def test_the_simulator(example):
    names, printed = example("simulator")
    dopplers_hz = [-266.1, 254.0, 164.7, 253.1, -101.1, -236.5, 125.2, -224.6, -254.0]
    assert list(map(float, printed.strip("[]\n").split())) == pytest.approx(dopplers_hz, abs=0.1)
    assert 0 < len(names["faded"]) - len(names["samples"]) < 200  # The last echoes.
    levels = [np.mean(np.abs(names[name]) ** 2) for name in ("samples", "faded")]
    assert levels == pytest.approx([0.072, 0.1856], rel=0.02)


def test_a_sweep(example, monkeypatch):
    """It is cut to one worker and ten frames a point."""
    run_sweep = study.run_sweep
    monkeypatch.setitem(vars(study), "run_sweep", lambda plan: run_sweep(replace(plan, frames=10), workers=1))
    rates = json.loads(example("sweeps")[1])
    assert rates[:6] == pytest.approx([0.2473, 0.1545, 0.04644, 0.001732, 1.8e-5, 0], rel=0.05, abs=2e-5)
    assert rates[6:] == pytest.approx([0.2505, 0.1613, 0.08572, 0.03933, 0.01642, 0.006927], rel=0.05)
    assert [point["ber"] for point in study.load_results("eva.json").points] == pytest.approx(rates)
