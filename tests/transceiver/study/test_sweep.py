"""Sweeps from Python: their error rates, their stopping, and where they run."""

import json
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest
from scipy import special

from transceiver import InputError, Settings
from transceiver.study import Results, load_results, plan_sweep, run_sweep
from transceiver.study.runner import advance
from transceiver.study.workers import open_workers

SMALL = Settings(grid="128x16", spacing="10k", seed=1, frames=20)
MOVING = SMALL.replace(channel="eva", speed=500)


def points(settings, **options):
    return run_sweep(plan_sweep(settings, **options), workers=1).points


@pytest.fixture
def rayleigh(tmp_path):
    (path := tmp_path / "flat.csv").write_text("delay_us,power_db\n0,0\n")
    return str(path)


@pytest.mark.parametrize(("qam", "snr"), [(4, 6), (16, 13)])
def test_every_waveform_meets_theory_in_noise(qam, snr):
    d = np.sqrt(10 ** (snr / 10) * 3 / (qam - 1))
    theory = special.ndtr(-d) * (1 if qam == 4 else 0.75)
    for row in points(SMALL.replace(qam=qam), snr=snr, waveform="oddm,oddm-filtered,otfs,ofdm", csi="known"):
        assert row["bound"] == pytest.approx(theory, rel=1e-3)
        assert row["ber"] == row["bit_errors"] / row["bits"] == pytest.approx(theory, rel=0.1)


@pytest.mark.parametrize("deep_fades", [False, True])
def test_flat_fading_has_rayleighs_error_rate(rayleigh, deep_fades):
    settings = SMALL.replace(channel=rayleigh, frames=200, grid="64x16")
    (row,) = points(settings, snr=10, csi="known", errors=0, deep_fades=deep_fades)
    assert row["ber_low"] < (1 - np.sqrt(5 / 6)) / 2 < row["ber_high"] < 2.5 * row["ber_low"]
    assert row["ber"] == pytest.approx(row["bound"], rel=0.04)


def test_receivers_rank_as_their_knowledge_does_on_the_same_channels():
    known, pilot, linear, _ = points(MOVING, snr=12, csi="known,pilot", detector="ep,lmmse")
    (whole,) = points(MOVING, snr=12, sync=True, ppm=-48)
    assert known["bound"] == pilot["bound"] == linear["bound"] == whole["bound"]
    assert known["bound"] < known["ber"] < min(pilot["ber"], linear["ber"])
    assert whole["frames_missed"] == 0
    assert whole["ber"] == pytest.approx(pilot["ber"], rel=0.3)


def test_cancelling_interference_takes_ofdm_from_its_floor_to_rayleighs_rate():
    cancelled, one_tap = points(MOVING.replace(speed=700), snr=25, waveform="ofdm", detector="ep,lmmse")
    assert cancelled["ber"] < 3 / (2 * 10**2.5) < one_tap["ber"] / 2


def test_a_frame_that_is_not_found_counts_as_guesses():
    (row,) = points(SMALL.replace(frames=3), snr=-30, sync=True)
    assert (row["frames"], row["frames_missed"], row["ber"]) == (3, 3, 0.5)


def test_the_threshold_estimator_nears_the_known_channel_as_its_pilot_grows():
    settings = MOVING.replace(on_grid=True, pilot="impulse", detector="mp")
    (known,) = points(settings, snr=10, csi="known")
    strong, weak = (points(settings, snr=10, estimator="threshold", pilot_snr=db)[0] for db in (50, 20))
    assert strong["ber"] == pytest.approx(known["ber"], rel=0.08)
    assert weak["ber"] > 1.5 * known["ber"]


def test_a_code_clears_the_errors_that_it_should():
    hopeless, easy = points(SMALL.replace(code="1/2"), snr="-2,5")
    assert (hopeless["wer"], easy["wer"], easy["coded_ber"]) == (1, 0, 0)
    assert easy["ber"] > 0.03
    assert 0 < easy["coded_ber_high"] < easy["wer_high"] < 0.2


def test_a_point_stops_at_enough_errors_in_enough_frames():
    noisy, middling, clean = points(SMALL.replace(frames=95), snr="0,7,20", errors=2500)
    assert (noisy["frames"], clean["frames"]) == (50, 95)
    assert 50 < middling["frames"] < 95
    assert 2500 <= middling["bit_errors"] < 3000


@pytest.fixture(scope="module")
def reference():
    plan = plan_sweep(MOVING.replace(frames=75), snr="4,16", waveform="oddm,ofdm")
    return run_sweep(plan, workers=1)


def test_an_interrupted_sweep_on_other_workers_gives_the_same_result(reference, tmp_path):
    results = Results.empty(reference.plan)
    with open_workers(1) as workers, closing(advance(results, workers)) as steps:
        next(_ for _ in steps if results.progress > 0.2)
    assert not results.finished
    results.save(tmp_path / "half.json")
    assert run_sweep(load_results(tmp_path / "half.json"), workers=2) == reference


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"bit_errors": 0,', ""),
        ('"bit_errors": 0,', '"bit_errors": -1,'),
        ('"word_errors": 0', '"word_errors": 1'),
        (
            '"coded_bits": 0, "coded_bit_errors": 0, "words": 0',
            '"coded_bits": 8, "coded_bit_errors": 0, "words": 1',
        ),
    ],
)
def test_sums_that_no_sweep_could_give_are_refused(tmp_path, old, new):
    path = tmp_path / "sweep.json"
    run_sweep(plan_sweep(SMALL.replace(frames=1), snr="20,30"), workers=1).save(path)
    head, mark, sums = json.dumps(json.loads(path.read_text())).partition('"sums"')
    assert load_results(path).finished
    path.write_text(head + mark + new.join(sums.rsplit(old, 1)))
    with pytest.raises(InputError, match="does not hold a sweep's results"):
        load_results(path)


def test_seeds_differ():
    assert points(SMALL, snr=3) != points(SMALL.replace(seed=2), snr=3)


# With a TCP address on 127.0.0.1 for every listener, Dask asks for the route to no other host.
SCHEDULER = """
import asyncio, distributed
async def main():
    options = dict(host="127.0.0.1", port=0, protocol="tcp", dashboard=False, dashboard_address="127.0.0.1:0")
    async with distributed.Scheduler(**options) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, pathlib, sys, time, distributed
from transceiver.study import trial
def stall(*_):
    pathlib.Path("stalled").touch()
    time.sleep(300)
if sys.argv[2] == "doomed":
    trial.framed_trial = stall
async def main():
    options = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0", local_directory=".")
    async with distributed.Worker(sys.argv[1], nthreads=2, **options) as worker:
        print(worker.address, flush=True)
        await worker.finished()
asyncio.run(main())
"""


@pytest.fixture
def launch(tmp_path):
    started = []

    def launch(*arguments):
        command = [sys.executable, "-c", *arguments]
        started.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        return started[-1]

    yield launch
    for process in started:
        with process:
            process.kill()


def test_a_cluster_gives_the_same_result_though_a_worker_is_killed_at_work(reference, launch, tmp_path):
    address = launch(SCHEDULER).stdout.readline().strip()
    assert address.startswith("tcp://127.0.0.1:")
    doomed, steady = launch(WORKER, address, "doomed"), launch(WORKER, address, "steady")
    assert all(worker.stdout.readline().startswith("tcp://127.0.0.1:") for worker in (doomed, steady))
    results = Results.empty(reference.plan)
    with open_workers(1, address) as workers:
        for _ in advance(results, workers):
            if results.progress and (tmp_path / "stalled").exists():
                doomed.kill()
    assert doomed.wait(60) != 0
    assert results == reference


def test_a_scheduler_that_goes_is_reported(reference, launch):
    scheduler = launch(SCHEDULER)
    address = scheduler.stdout.readline().strip()
    with pytest.raises(InputError, match="has gone"), open_workers(1, address) as workers:
        for _ in advance(Results.empty(reference.plan), workers):
            scheduler.kill()
            time.sleep(0.1)


def test_without_dask_the_error_names_the_extra(reference, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[cluster\]"):
        run_sweep(reference.plan, scheduler="tcp://127.0.0.1:1")
