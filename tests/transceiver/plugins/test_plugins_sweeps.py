"""The user's own detector and estimator in sweeps: their files, resuming, and other processes."""

import csv
import importlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.transceiver.study.test_sweep import SCHEDULER, WORKER
from transceiver import InputError, PluginError, Settings, SoftSymbols
from transceiver.study import Results, load_results, plan_sweep, run_sweep
from transceiver.study.plots import sweep_figure
from transceiver.study.runner import advance
from transceiver.study.store import CacheStore, Store
from transceiver.study.workers import open_workers

SMALL = Settings(grid="64x16", spacing="10k", seed=1, frames=20)
SWEEP = "sweep --grid 64x16 --spacing 10k --seed 1 --frames 20 --snr 6"
PURSUIT = f"{Path(__file__).parents[3] / 'examples' / 'own_estimator.py'}:pursuit"
SCRIPT = """
from transceiver import Settings, SoftSymbols
from transceiver.study import plan_sweep, run_sweep
from mine import mine

def signed(sign):
    return lambda observation, qam: SoftSymbols(sign * mine(observation, qam).values, 1)

def own(observation, qam):
    return mine(observation, qam)

if __name__ == "__main__":
    settings = Settings(grid="64x16", spacing="10k", seed=1, frames=2)
    results = run_sweep(plan_sweep(settings, snr=25, detector=[own, signed(1), signed(-1)]), workers=2)
    results.save("script.json")
"""


def half_done(plan):
    whole = run_sweep(plan_sweep(SMALL.replace(frames=10), snr=6, detector=plan.detectors), workers=1)
    return Results(plan, whole.tallies)


def test_a_name_stays_text_in_every_file(oddm, mine):
    names = ["=1+1 $\\nope$.py:mine", "_hidden.py:negated"]
    for name in names:
        Path(name.partition(":")[0]).write_text(mine.read_text())
    status, out, _ = oddm(f"{SWEEP} --workers 1 --out a --json --detector", ",".join(["ep", *names]))
    assert status == 0
    ours, same, negated = points = json.loads(out)["points"]
    assert [point["detector"] for point in points] == ["ep", *names]
    assert same["ber"] == pytest.approx(ours["ber"], rel=0.2) and same["ber"] + negated[
        "ber"
    ] == pytest.approx(1)
    rows = csv.DictReader(Path("a.csv").read_text().splitlines())
    assert [row["detector"] for row in rows] == ["ep", f"'{names[0]}", names[1]]
    legend = sweep_figure(load_results("a.json")).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["ep", *names, "matched-filter bound"]


def test_a_sweep_resumes_only_with_the_same_code(oddm, mine):
    plan = plan_sweep(SMALL, snr=6, detector="mine.py:mine")
    whole, line = run_sweep(plan, workers=1), f"{SWEEP} --workers 1 --detector mine.py:mine --json"
    for path in ("a.json", "b.json"):
        half_done(plan).save(path)
    (cache := CacheStore(plan, False)).results = half_done(plan)
    cache.save()
    assert CacheStore(plan, False).results.progress == 0.5
    status, out, err = oddm(f"{line} --out a")
    assert status == 0 and "resuming at 50%" in err and json.loads(out)["points"] == whole.points
    assert run_sweep(load_results("b.json", plan), workers=1) == whole

    mine.write_text(mine.read_text() + "# Edited.")
    edited = plan_sweep(SMALL, snr=6, detector="mine.py:mine")
    assert CacheStore(edited, False).results.progress == 0
    assert Store(Path("b.json"), edited, force=True).results.progress == 0
    with pytest.raises(InputError, match="has changed"):
        load_results("b.json", edited)
    for name in "ab":
        status, _, err = oddm(f"{line} --out {name}")
        assert status == 2 and "the code of mine.py:mine has changed" in err


def test_a_results_file_loads_no_code(oddm, mine):
    half_done(plan_sweep(SMALL, snr=6, detector="mine.py:mine")).save("a.json")
    mine.write_text("import pathlib\npathlib.Path('mark').touch()")
    results = load_results("a.json")
    assert results.points[0]["detector"] == "mine.py:mine"
    with pytest.raises(InputError, match=r"mine\.py:mine.*load_results\(path, plan\)"):
        run_sweep(results, workers=1)
    assert oddm(f"{SWEEP} --out a")[0] == 2
    results.save("b.json")
    assert Path("a.json").read_text() == Path("b.json").read_text()
    assert not Path("mark").exists()


def test_the_cache_keeps_the_names_of_release_1():
    assert CacheStore(plan_sweep(Settings(channel="eva", seed=1)), True).path.name == "1db362547e73d2ca.json"


def test_an_estimator_that_would_never_run_is_refused():
    with pytest.raises(InputError, match="never run"):
        plan_sweep(SMALL, estimator=PURSUIT, csi="known")


def test_a_scripts_functions_and_closures_reach_other_processes():
    Path("script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "script.py"], check=True)
    closure = "__main__:signed.<locals>.<lambda>"
    found = {point["detector"]: point["ber"] for point in load_results("script.json").points}
    assert found == {"__main__:own": 0, closure: 0, f"{closure} #2": 1}


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and a worker, in a folder that holds none of the user's files."""
    (folder := tmp_path / "elsewhere").mkdir()
    with ExitStack() as stack:

        def launch(*arguments):
            command = [sys.executable, "-c", *arguments]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            return process.stdout.readline().decode().strip()

        address = launch(SCHEDULER)
        assert address.startswith("tcp://127.0.0.1:") and launch(WORKER, address, "steady")
        yield address


@pytest.mark.parametrize("place", ["processes", "cluster"])
def test_workers_give_the_same_counts_and_the_same_errors(place, request, mine):
    real, lock = Settings(detector="mine.py:mine").detector.function, threading.Lock()
    Path("picky.py").write_text(
        "import os\nassert os.getpid() == int(open(__file__ + 'id').read())\nf = print"
    )
    Path("picky.pyid").write_text(str(os.getpid()))

    def flat(observation, qam):
        return SoftSymbols(observation.grid[: observation.rows], 1)

    plan = plan_sweep(SMALL, snr=6, detector=["ep", "mine.py:mine", flat], estimator=PURSUIT)
    failures = {
        "mine.py:broken": r"(?s)mine.py:broken raised.*in helper\n +raise Odd.*this and that",
        "picky.py:f": r"(?s)picky.py cannot be loaded.*AssertionError",
        lambda *given: lock and real(*given): "cannot be sent to other processes",
    }
    scheduler = request.getfixturevalue("cluster") if place == "cluster" else None
    with open_workers(2, scheduler) as workers:
        list(advance(results := Results.empty(plan), workers))
        assert results == run_sweep(plan, workers=1)
        for detector, cause in failures.items():
            with pytest.raises(PluginError, match=cause):
                list(advance(Results.empty(plan_sweep(SMALL, snr=6, detector=detector)), workers))
        if scheduler:  # Its worker outlives the edit, with the old module imported.
            list(advance(Results.empty(plan_sweep(SMALL, snr=6, detector="mine:mine")), workers))
            mine.write_text(mine.read_text() + "# Edited.")
            importlib.reload(sys.modules["mine"])
            with pytest.raises(PluginError, match="another version of mine"):
                list(advance(Results.empty(plan_sweep(SMALL, snr=6, detector="mine:mine")), workers))


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_a_sweep_whose_detector_never_returns(workers):
    oddm = Path(sys.executable).with_name("oddm")
    line = f"{SWEEP} --workers {workers} --detector mine.py:stuck --out a"
    with subprocess.Popen([oddm, *line.split()], stderr=subprocess.PIPE, text=True) as process:
        try:
            while not Path("stuck").exists() and process.poll() is None:
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            err = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 1 and "stopped at 0%" in err and "Traceback" not in err
