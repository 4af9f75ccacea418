"""Sweeps through emulated radios, held against theory and against the simulator."""

import csv
import json
import shlex
import signal
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from hw import InputError, RadioError
from tests.hw.drivers.conftest import airs_clock  # noqa: F401
from tests.test_manual import examples
from tests.transceiver.cli.conftest import oddm  # noqa: F401
from transceiver import Link, Settings
from transceiver.study import load_results, plan_radio_sweep, plan_sweep, rounds, run_sweep, watch_sweep
from transceiver.study.desk import Desk
from transceiver.study.plots import sweep_figure
from transceiver.study.shot import build_shot
from transceiver.study.tally import Rate

SMALL = Settings(grid="128x16", spacing="5k", freq="915M", seed=1, frames=20, workers=1)
OPTIONS = "--grid 128x16 --freq 915M --seed 1 --frames 20"
SIMULATED = SMALL.replace(radio="sim:serial=one", emulate=True)

pytestmark = pytest.mark.usefixtures("airs_clock")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def measure(settings, **lists):
    return run_sweep(plan_radio_sweep(settings, errors=0, **lists), settings=settings)


def gains_set(radio):
    """Since it was first muted: it boots at -10 dB, with its transmitter on."""
    states = dropwhile(lambda state: state.tx_gain > -89, (state for _, state in radio.history))
    return {state.tx_gain for state in states if state.tx_on or state.tx_gain != -10}


@pytest.fixture(params=["pluto", "hackrf rtlsdr", "bladerf"])
def desk(request, bench):
    names, bench.air.patience_s = request.param.split(), 10
    radios = [getattr(bench, name)(ppm=ppm) for name, ppm in zip(names, (8, -11), strict=False)]
    yield Settings(freq="915M", tx_radio=radios[0].address, rx_radio=radios[-1].address, emulate=True, seed=1)
    assert radios[0].muted


def test_emulated_noise_is_within_three_tenths_of_a_decibel_of_theory(desk):
    for row in measure(desk.replace(frames=10), snr="4,7,9").points:
        assert 20 * np.log10(-special.ndtri(row["ber"])) == pytest.approx(row["snr_db"], abs=0.3)
        assert row["measured_snr_db"] == pytest.approx(row["snr_db"], abs=0.3) and not row["frames_missed"]


def test_emulated_eva_at_500_km_h_agrees_with_the_simulator(desk):
    settings = desk.replace(channel="eva", speed=500, frames=20)
    simulated = run_sweep(plan_sweep(settings, snr="8,12", errors=0), workers=1).points
    for ours, theirs in zip(measure(settings, snr="8,12").points, simulated, strict=True):
        assert theirs["ber_low"] < ours["ber"] < theirs["ber_high"]
        assert ours["ber"] == pytest.approx(theirs["ber"], rel=0.25)  # The draws are the same.


def test_a_live_emulated_link_on_eva_agrees_with_the_simulated_one(desk, monkeypatch):
    """One seed gives both the same fades."""
    monkeypatch.setattr("transceiver.link.receiver.BACKLOG_S", 30)  # A busy computer must drop nothing.
    settings, rates = desk.replace(channel="eva", speed=500, snr=10, frames=30), []
    for each in (settings, settings.replace(tx_radio=None, rx_radio=None)):
        with Link(each) as link:
            frames = [Rate.of(frame.bit_errors, frame.bits.size, 1) for frame in link.frames()]
        rates.append((sum(frames, Rate()), len(frames), link.wait()))
    (_, count, ours), (rate, _, theirs) = rates
    low, high = rate.interval(30, theirs.bits)
    assert count >= 27 and low < ours.ber < high
    assert ours.snr_db == pytest.approx(theirs.snr_db, abs=0.4)


def test_the_manuals_commands_run_through_a_pluto(oddm, bench):  # noqa: F811
    lines = [
        shlex.split(line, comments=True)
        for block in examples("docs/emulation.md", "sh")
        for line in block.replace("\\\n", "").splitlines()
    ]
    for words in lines:
        pluto = bench.pluto(iiod=True)
        words = [pluto.address if word == "pluto" else word for word in words[1:]]
        signal = "" if "--in" in words else " --grid 128x16"
        status, out, said = oddm(" ".join(words) + f"{signal} --frames 6 --json")
        assert status == 0 and (pluto.muted or pluto.address not in words), (words, said)
        assert out.get("emulated") or out["setups"]
    stored = json.loads(Path("desk.json").read_text())
    assert stored["version"] == 2 and stored["settings"]["channel"] == "tdl-c"
    assert stored["setups"][0]["tx_radio"].startswith("pluto ") and stored["setups"][0]["calibration"] == []
    rows = list(csv.DictReader(Path("desk.csv").read_text().splitlines()))
    assert [(row["waveform"], float(row["snr_db"])) for row in rows] == [
        (waveform, snr) for waveform in ("oddm", "otfs", "ofdm") for snr in range(0, 21, 4)
    ]
    assert float(rows[5]["ber"]) < float(rows[17]["ber"]) < float(rows[12]["ber"])
    assert Path("desk.png").read_bytes().startswith(b"\x89PNG")


def test_bursts_carry_a_sweep_that_usb_cannot(bench):
    pluto = bench.pluto(usb_rate=3e6)
    results = measure(SMALL.replace(spacing="30k", radio=pluto.address, emulate=True), snr=7)
    (row,) = results.points
    assert results.setups[0].bursts and (row["frames"], row["frames_missed"]) == (20, 0)
    assert row["measured_snr_db"] == pytest.approx(7, abs=0.3) and pluto.muted


def test_a_sweep_over_gain_follows_it_and_never_rounds_up(bench):
    pluto = bench.pluto()
    results = measure(SMALL.replace(radio=pluto.address, rx_gain=54, frames=5), tx_gain="-65,-55,-45.1,-89")
    lowest, *rows = results.points
    assert results.setups[0].tx_gains_db == (-89, -65, -55, -45.25) and max(gains_set(pluto)) == -45.25
    assert np.diff([row["measured_snr_db"] for row in rows]) == pytest.approx([10, 9.75], abs=0.6)
    assert (lowest["frames_missed"], lowest["ber"], lowest["measured_snr_db"]) == (5, 0.5, None)
    assert sweep_figure(results).axes[0].get_xlabel() == "Transmit gain, dB"


@pytest.mark.parametrize("pilot", ["spread", "impulse"])
def test_waveforms_are_sent_at_equal_power_on_the_same_draws(pilot):
    settings = SIMULATED.replace(channel="epa", speed=3, pilot=pilot)
    plan, powers = plan_radio_sweep(settings, snr=10, waveform="oddm,otfs,ofdm"), []
    for point in plan.points:
        shot = build_shot(plan, point, range(20), 0)
        frames = shot.samples[shot.body :][2 * shot.format.samples : 22 * shot.format.samples]
        powers.append(10 * np.log10(np.mean(np.abs(frames.reshape(20, -1)) ** 2, axis=1)))
    assert np.ptp(powers[0]) > 8 and np.ptp(powers, axis=0).mean() < 0.5
    assert np.ptp(np.mean(powers, axis=1)) < 0.3


def test_waveforms_take_turns_and_each_goes_first(monkeypatch):
    turns = []

    def noted(plan, point, indices, number):
        turns.append((point.waveform, indices.start))
        return build_shot(plan, point, indices, number)

    monkeypatch.setattr(rounds, "build_shot", noted)
    measure(SIMULATED.replace(frames=45), snr="10,20", waveform="oddm,ofdm", detector="ep,lmmse")
    assert turns == [("oddm", 0), ("ofdm", 0), ("ofdm", 20), ("oddm", 20), ("oddm", 40), ("ofdm", 40)]


@pytest.mark.parametrize("fault", ["overflow", "underflow"])
def test_samples_that_the_computer_loses_cost_no_frame(bench, monkeypatch, fault):
    pluto, listen, faults = bench.pluto(), Desk._listen, [1]

    def disturbed(blocks):
        heard = 0
        for block in blocks:
            heard += len(block.samples) * (np.std(block.samples) > 0.02)
            if heard > 30_000 and faults and faults.pop():
                getattr(pluto, fault)()
            yield block

    monkeypatch.setattr(Desk, "_listen", lambda desk, shot, blocks: listen(desk, shot, disturbed(blocks)))
    (row,) = measure(SMALL.replace(radio=pluto.address, rx_gain=54, grid="128x64")).points
    assert not faults and (row["frames"], row["frames_missed"], row["bit_errors"]) == (20, 0, 0)


def test_a_cancelled_sweep_mutes_and_resumes_from_its_file(bench, tmp_path):
    pluto = bench.pluto()
    settings = SMALL.replace(radio=pluto.address, emulate=True, frames=40, rx_gain=60)
    plan = plan_radio_sweep(settings, snr="6,9", errors=0, simulate=True)
    with closing(watch_sweep(plan, settings=settings)) as steps:
        results = next(results for results in steps if results.progress)
    assert pluto.muted and results.progress == 0.5
    results.save(tmp_path / "a.json")
    loaded = load_results(tmp_path / "a.json")
    assert loaded == results
    with pytest.raises(InputError, match="transmits"):
        run_sweep(loaded)
    with pytest.raises(InputError, match="other radios"):
        run_sweep(loaded, settings=settings.replace(radio="sim"))
    rows = run_sweep(loaded, settings=settings).points
    simulated = run_sweep(plan_sweep(settings, snr="6,9", errors=0), workers=1).points
    assert [(row["frames"], row["simulated_ber"]) for row in rows] == [(40, row["ber"]) for row in simulated]
    assert "simulated" in [text.get_text() for text in sweep_figure(loaded).axes[0].get_legend().get_texts()]


def test_other_radios_cannot_finish_a_sweep():
    results = measure(SIMULATED, snr=10)
    results.plan, results.setups = (
        replace(results.plan, frames=40),
        [replace(results.setups[0], tx_radio="x")],
    )
    with pytest.raises(InputError, match="began with 'x'"):
        run_sweep(results, settings=SIMULATED)


def test_a_signal_mutes_a_sweep_that_is_on_the_air(bench, tmp_path):
    pluto = bench.pluto()
    line = f"sweep --radio {pluto.address} --emulate --grid 128x16 --snr 20 --frames 99999 --out a"
    command = [sys.executable, "-m", "transceiver", *line.split()]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            while not ((tmp_path / "a.json").exists() and not pluto.muted):
                with pytest.raises(subprocess.TimeoutExpired):
                    child.wait(0.02)
        finally:
            child.send_signal(signal.SIGTERM)
        _, said = child.communicate()
    assert child.returncode == 1 and "run the same command again" in said and pluto.muted


def test_a_dead_cable_and_a_failing_detector_end_the_sweep_muted(bench):
    pluto = bench.pluto()
    settings = SMALL.replace(radio=pluto.address, rx_gain=54, frames=2)
    with pytest.raises(InputError, match="ZeroDivisionError"):
        measure(settings, detector=lambda *_: 1 / 0)
    bench.air.loss_db = 200
    with pytest.raises(RadioError, match="check the cable"):
        measure(settings)
    assert pluto.muted


def test_an_snr_that_the_radios_cannot_reach_is_reported(oddm):  # noqa: F811
    status, out, said = oddm(f"sweep {OPTIONS} --radio sim --emulate --snr 10,70 --out a")
    assert status == 0 and "the points from 70 dB up got no noise" in said and "emulated awgn" in out
    results = load_results("a.json")
    assert list(sweep_figure(results).axes[0].lines[1].get_xdata()) == [results.points[1]["radio_snr_db"]]


def test_results_name_the_calibration_that_was_applied(oddm):  # noqa: F811
    from calibration.cli import main

    with pytest.raises(SystemExit):
        main(["dc", "--radio", "sim:serial=one", "--freq", "915M"])
    _, out, _ = oddm(f"sweep {OPTIONS} --radio sim:serial=one")
    assert "through sim one" in out and "Applied the calibration of sim one" in out
    assert "not calibrated" in oddm(f"sweep {OPTIONS} --radio sim:serial=one --no-calibration")[1]


def test_a_radio_that_only_a_config_file_names_is_not_opened(oddm, bench):  # noqa: F811
    pluto = bench.pluto()
    Path("a.toml").write_text(f'radio = "{pluto.address}"\nemulate = true\n')
    status, out, _ = oddm(f"sweep {OPTIONS} --config a.toml --snr 5 --workers 1 --json")
    assert (status, out["version"], pluto.sent) == (0, 1, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--emulate", "name one with --radio"),
        ("--tx-gain -30,-20", "name one with --radio"),
        ("--radio sim --channel eva --snr 5", "--channel and --snr only with --emulate"),
        ("--radio sim --emulate --snr 1,2 --tx-gain -30,-20", "either --snr or --tx-gain"),
        ("--radio sim --csi known", "--csi is for simulated sweeps"),
        ("--radio sim --scheduler tcp://127.0.0.1:1", "--scheduler is for simulated sweeps"),
        ("--tx-radio sim", "needs both ends"),
        ("--radio sim --tx-gain -20,99", "gain of 99 dB"),
        ("--radio sim --tx-gain 0:1", "tx-gain: '0:1' is not a range"),
    ],
)
def test_bad_options_are_refused_by_name(oddm, options, message):  # noqa: F811
    status, _, said = oddm(f"sweep {OPTIONS} {options}")
    assert status == 2 and message in said


@pytest.mark.parametrize("damage", [{"measured": []}, {"setups": [{}]}, {"measured": [{"snrs": -1.0}]}])
def test_a_damaged_file_is_refused(tmp_path, damage):
    measure(SIMULATED.replace(frames=2), snr=10).save(path := tmp_path / "a.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(InputError, match="does not hold"):
        load_results(path)
