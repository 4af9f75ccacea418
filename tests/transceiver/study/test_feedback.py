"""Sweeps with and without the decoder in the detector's loop, and at 256-QAM."""

import json
from pathlib import Path

import pytest
from scipy.special import erfc

from transceiver import Settings
from transceiver.cli.main import main
from transceiver.study import load_results, plan_sweep, run_sweep, store

RELEASED = Path(__file__).parents[2] / "released/1/sweep.json"
ITS_COMMAND = "sweep --grid 64x32 --code 1/2 --channel eva --speed 120 --snr 4,10 --seed 1 --workers 1 --json"
CACHED_AS = "885acb3345213b3e.json"
"""By release 1, with --frames 20."""


@pytest.fixture
def oddm(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(store.platformdirs, "user_cache_path", lambda name: tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as end:
            main(line.split(" "))
        out, err = capsys.readouterr()
        return end.value.code, json.loads(out) if out and "--json" in line else out, err

    return run


def half_done(path):
    stored = json.loads(RELEASED.read_text())
    stored["settings"]["frames"] = 20
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(stored))


@pytest.mark.parametrize(("name", "option"), [("old.json", " --out old"), (f"sweeps/{CACHED_AS}", "")])
@pytest.mark.parametrize("choice", ["", " --no-feedback"])
def test_a_coded_sweep_of_release_1_goes_on_without_feedback(oddm, tmp_path, name, option, choice):
    half_done(tmp_path / name)
    status, results, said = oddm(f"{ITS_COMMAND} --frames 20{option}{choice}")
    assert status == 0 and "resuming at 50%" in said
    assert ("stays without feedback" in said) == (not choice)
    assert results["version"] == 1 and "feedback" not in results["settings"]
    first, whole = (oddm(f"{ITS_COMMAND} --frames {frames} --no-feedback")[1] for frames in (10, 20))
    before = json.loads(RELEASED.read_text())
    errors = [[point["bit_errors"] for point in r["points"]] for r in (results, before, whole, first)]
    assert all(now - then == to_20 - to_10 for now, then, to_20, to_10 in zip(*errors, strict=True))
    assert not list(tmp_path.glob("sweeps/*"))


def test_a_program_resumes_it_too():
    settings = Settings(grid="64x32", code="1/2", channel="eva", speed=120, frames=10)
    assert not load_results(RELEASED, plan_sweep(settings, snr="4,10")).plan.feedback


@pytest.mark.parametrize(("first", "then"), [("", " --no-feedback"), (" --no-feedback", "")])
def test_sweeps_with_and_without_are_never_mixed(oddm, first, then):
    line = f"{ITS_COMMAND} --frames 1 --out x"
    status, results, _ = oddm(line + first)
    assert (status, results["settings"]["feedback"], results["version"]) == (0, not first, 1 if first else 2)
    status, _, said = oddm(line + then)
    assert status == 2 and "other settings (feedback)" in said


def test_an_uncoded_plan_knows_nothing_of_it():
    on, off = (plan_sweep(Settings(seed=1, feedback=feedback)) for feedback in (True, False))
    assert on == off and "feedback" not in on.identity


def test_feedback_saves_words_and_leaves_the_detector_unfinished():
    settings = Settings(grid="128x32", qam=64, code="3/4", channel="etu", speed=300, frames=20, seed=2)
    on, off = (
        run_sweep(plan_sweep(settings.replace(feedback=feedback), snr="20,27", errors=0), workers=1).points
        for feedback in (True, False)
    )
    assert on[0]["word_errors"] < off[0]["word_errors"]
    assert on[1]["bit_errors"] > off[1]["bit_errors"]


def test_256_qam_meets_its_bound_and_is_plotted(oddm, tmp_path):
    line = "sweep --grid 128x32 --qam 256 --csi known --snr 27 --frames 20 --errors 0 --seed 1 --workers 1"
    status, results, _ = oddm(f"{line} --out x --json")
    (point,) = results["points"]
    nearest_neighbours = 15 / 64 * erfc((1.5 * 10**2.7 / 255) ** 0.5)
    assert status == 0 and (tmp_path / "x.png").stat().st_size
    assert point["bound"] == pytest.approx(nearest_neighbours, rel=0.01)
    assert point["ber"] == pytest.approx(nearest_neighbours, rel=0.15)
