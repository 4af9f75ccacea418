"""`oddm sweep` and `oddm paper`, as a user meets them."""

import csv
import json
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal as spectra

from transceiver.cli.main import main
from transceiver.cli.paper import paper
from transceiver.cli.sweep import sweep
from transceiver.study import load_results, run_sweep, store
from transceiver.study.paper import PARTS, experiments
from transceiver.study.paper.pulse import ambiguity_on_grid
from transceiver.study.tables import describe
from transceiver.waveform.oddm import Waveform

SWEEP = "sweep --grid 128x16 --spacing 10k --workers 1 --frames 10"
KEYS = {"waveform", "detector", "csi", "speed_kmh", "snr_db", "frames", "bits", "bit_errors"}
KEYS |= {"ber", "ber_low", "ber_high", "bound"}
DOCS = Path(__file__).parents[3] / "docs"


@pytest.fixture
def oddm(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(store.platformdirs, "user_cache_path", lambda name: tmp_path / "cache")

    def run(line):
        with pytest.raises(SystemExit) as end:
            main(line.split(" "))
        out, err = capsys.readouterr()
        return end.value.code, json.loads(out) if out and "--json" in line else out, err

    return run


def test_a_sweep_gives_json_csv_and_a_plot_and_overwrites_nothing(oddm):
    line = f"{SWEEP} --snr 0:5:5,30 --waveform oddm,OFDM --out run"
    status, summary, _ = oddm(f"{line} --json")
    assert status == 0
    assert [(p["waveform"], p["snr_db"]) for p in summary["points"]] == [
        (waveform, snr) for waveform in ("oddm", "ofdm") for snr in (0, 5, 30)
    ]
    assert all(point.keys() >= KEYS for point in summary["points"])
    assert load_results("run.json").points == summary["points"]
    rows = list(csv.DictReader(Path("run.csv").read_text().splitlines()))
    assert [float(row["ber"]) for row in rows] == [point["ber"] for point in summary["points"]]
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")

    Path("run.csv").write_text("edited")
    before = Path("run.json").read_bytes()
    status, text, _ = oddm(line)
    assert status == 0
    assert f"seed {summary['settings']['seed']}" in text
    assert text.count("< ") == 2
    status, _, error = oddm(f"{line} --qam 16")
    assert (status, "qam" in error, "--force" in error) == (2, True, True)
    assert (Path("run.csv").read_text(), Path("run.json").read_bytes()) == ("edited", before)
    assert oddm(f"{SWEEP} --snr 3 --code 1/2 --out run.svg --force")[0] == 0
    assert "wer" in Path("run.csv").read_text()
    assert "<svg" in Path("run.svg").read_text()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--snr 0:20", "START:STOP:STEP"),
        ("--snr 0:20:0", "0:20:2"),
        ("--snr 0:1e30:1e-30", "longer step"),
        ("--snr 1,,2", "snr"),
        ("--snr 0:100:1 --speed 0:100:1", "2,000"),
        ("--frames 1e12", "100000000"),
        ("--waveform oddm,odfm", "ofdm"),
        ("--csi known --sync", "--csi"),
        ("--ppm 3", "--sync"),
        ("--grid 64x16 --code 1/2", "--grid"),
        ("--estimator threshold", "--pilot impulse"),
        ("--pilot-snr 40 --waveform ofdm", "on its own"),
        ("--scheduler tcp://127.0.0.1:1", "--workers"),
        ("--out nowhere/x", "no folder"),
    ],
)
def test_bad_options_name_the_remedy(oddm, options, remedy):
    status, out, error = oddm(f"{SWEEP} {options}")
    assert (status, out) == (2, "")
    assert remedy in error


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "{",
        '{"format": "oddm-sweep", "version": 3}',
        '{"format": "oddm-sweep", "version": 1}',
        "[" * 10**5,
    ],
    ids=range(6),
)
def test_a_foreign_file_is_left_alone(oddm, text):
    Path("x.json").write_text(text)
    status, _, error = oddm(f"{SWEEP} --out x")
    assert (status, Path("x.json").read_text()) == (2, text)
    assert ("upgrade" if "3" in text else "--force") in error


def test_values_may_be_negative(oddm):
    _, summary, _ = oddm(f"{SWEEP} --frames 1 --snr -2:0:2 --sync --ppm -20 --json")
    assert ([p["snr_db"] for p in summary["points"]], summary["settings"]["ppm"]) == ([-2, 0], -20)


def test_a_config_file_gives_what_the_lists_leave_out(oddm):
    Path("a.toml").write_text('snr = 3\nwaveform = "ofdm"\nseed = 5\n')
    _, summary, _ = oddm(f"{SWEEP} --config a.toml --json")
    assert [(p["waveform"], p["snr_db"]) for p in summary["points"]] == [("ofdm", 3)]
    assert summary["settings"]["seed"] == 5


def test_a_channels_name_stays_text(oddm):
    Path(name := r"=$\nope{$.csv").write_text("delay_us,power_db\n0,0\n")
    assert oddm(f"{SWEEP} --snr 3 --channel {name} --out x")[0] == 0
    assert "nope" in describe(load_results("x.json").plan)
    assert "nope" not in Path("x.csv").read_text()


def test_without_a_file_the_cache_holds_an_interrupted_sweep(oddm, monkeypatch):
    from transceiver.study import runner

    whole = runner.advance

    def interrupted(results, workers):
        for count in whole(results, workers):
            if results.progress:
                signal.raise_signal(signal.SIGINT)
            yield count

    line = f"{SWEEP} --frames 100 --errors 0 --snr 3,4 --json"
    with monkeypatch.context() as patch:
        patch.setattr(runner, "advance", interrupted)
        status, part, error = oddm(line)
    assert (status, part["finished"], "resume" in error) == (1, False, True)
    status, summary, log = oddm(line)
    assert (status, summary["settings"], "resuming" in log) == (0, part["settings"], True)
    assert not list(Path("cache").rglob("*.json"))


def test_a_killed_sweep_leaves_a_file_that_resumes(tmp_path):
    line = f"{SWEEP} --workers 2 --frames 1e6 --errors 0 --snr 3 --out x"
    command = [sys.executable, "-m", "transceiver", *line.split()]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        while not (tmp_path / "x.json").exists() and process.poll() is None:
            time.sleep(0.05)
        process.kill()
        process.communicate(timeout=120)  # The pipe closes only when the workers have gone too.
    stored = load_results(tmp_path / "x.json")
    frames = stored.tallies[0].frames
    stored.plan = replace(stored.plan, frames=frames + 10)
    assert run_sweep(stored, workers=1) == run_sweep(stored.plan, workers=1)


@pytest.mark.parametrize("arguments", ["sweep --help", "paper --help", "sweep --snr x", "paper --only x"])
def test_help_and_bad_options_load_no_numpy(arguments, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "transceiver", *arguments.split()]
    imports = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert "click" in imports
    assert not any(name in imports for name in ("numpy", "distributed", "matplotlib"))


def test_the_manual_names_every_option_and_shows_every_figure():
    manual = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("sweeps.md", "results.md"))
    assert [p.opts[0] for p in sweep.params + paper.params if p.opts[0] not in manual] == []
    assert all(f"images/results/{part}.png" in manual for part in PARTS)
    assert {path.stem for path in (DOCS / "images" / "results").iterdir()} == set(PARTS)


@pytest.mark.parametrize("profile", ["paper", "pluto", "narrow"])
def test_what_tx_writes_is_55_db_down_and_20_under_otfs(oddm, profile):
    down = {}
    for waveform in ("oddm", "otfs"):
        assert (
            oddm(f"tx --profile {profile} --waveform {waveform} --frames 4 --out {waveform}.sigmf-meta")[0]
            == 0
        )
        samples = np.fromfile(f"{waveform}.sigmf-data", np.complex64)
        f, density = spectra.welch(samples, 2, "hann", 2048, detrend=False, return_onesided=False)
        outside = density[np.abs(np.abs(f) - 0.8) < 0.01].max()
        down[waveform] = 10 * np.log10(density[np.abs(f) < 0.3].mean() / outside)
    assert down["oddm"] >= max(55, down["otfs"] + 20)


def test_the_ambiguity_function_is_a_delta_only_for_a_long_enough_pulse():
    def highest(q):
        levels = np.abs(ambiguity_on_grid(Waveform(64, 4, q=q)))
        assert levels[63, 3] == pytest.approx(1, abs=1e-5)
        return np.sort(levels.ravel())[-2]

    assert highest(16) < 1e-3 < 0.02 < highest(1)


@pytest.fixture
def tiny_experiments(monkeypatch):
    real = experiments.experiments

    def tiny(seed, full):
        plans = real(seed, full).items()
        return {name: replace(plan, grid=(128, 16), cp=6, frames=2) for name, plan in plans}

    monkeypatch.setattr(experiments, "experiments", tiny)


def test_a_forced_paper_resumes_unless_it_is_finished(oddm, tiny_experiments, monkeypatch):
    from transceiver.study import runner

    line, whole, begun = "paper --out p --only baselines --workers 1 --force", runner.advance, []
    monkeypatch.setattr(runner, "advance", lambda *both: begun.append(both) or whole(*both))
    monkeypatch.setattr("transceiver.study.plots.save_figure", lambda *_: None)
    assert (oddm(line)[0], len(begun)) == (0, 4)
    Path("p/sweeps/one-tap.json").unlink()
    assert (oddm(line)[0], len(begun)) == (0, 5)
    assert (oddm(line)[0], len(begun)) == (0, 9)


def test_paper_writes_every_part(oddm, tiny_experiments, monkeypatch):
    monkeypatch.setattr("transceiver.study.paper.pulse.CHANNELS", 1)
    monkeypatch.setattr("transceiver.study.paper.sent.FRAMES", 2)
    status, summary, _ = oddm("paper --out p --workers 1 --json")
    assert status == 0
    assert json.loads(Path("p/results.json").read_text()) == summary
    text = Path("p/results.md").read_text(encoding="utf-8")
    assert all(f"({part}.png)" in text and Path(f"p/{part}.png").stat().st_size for part in PARTS)
    assert summary["pulse"]["energy"] == pytest.approx(1, abs=1e-5)
    assert summary["pulse"]["filtered_error_db"] == pytest.approx(-49, abs=1)
    oddm_db, otfs_db, exact_db = summary["matrix"]["error_db"].values()
    assert oddm_db < -55 < exact_db < otfs_db - 3
    assert summary["peaks"]["papr_db"]["ODDM, impulse pilot"] == pytest.approx(10 * np.log10(63), abs=1)
    status, _, error = oddm("paper --out p --only pulse")
    assert (status, "--force" in error) == (2, True)
