"""A kernel that is first used while a radio streams would stall it for seconds."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from transceiver import Link, Settings, run_link
from transceiver.clean import survey
from transceiver.clean.narrow import notch
from transceiver.cli import display
from transceiver.link import first_run

LATE_KERNELS = """
import gc, json, sys
from hw.kernels.jit import is_kernel
from numba.core.dispatcher import Dispatcher
from transceiver import Settings, run_link
from transceiver.link import first_run
from transceiver.link.radios import Radios

def loaded():
    found = [k for k in gc.get_objects() if issubclass(type(k), Dispatcher) and is_kernel(k)]
    return {f"{k.py_func.__module__}.{k.__name__}{s}" for k in found for s in k.signatures}

# It prepares as if it were paced, and runs unpaced: a busy machine would spare the very work in question.
first_run.cannot_wait = lambda *_: True
start, before = Radios.start, []
Radios.start = lambda radios: (before.append(loaded()), start(radios))
for trouble in json.loads(sys.argv[2]):
    given = {"channel": "eva", "speed": 500, "snr": 22, "grid": "256x32"} | json.loads(sys.argv[1]) | trouble
    assert run_link(Settings(frames=4, seed=1, **given)).preambles_found, given
print(sorted(loaded() - before[0]))
"""
TROUBLES = [
    {},
    {"qam": 4, "snr": 9},
    {"code": "3/4", "qam": 16, "snr": 13, "tx_radio": "sim:ppm=20", "rx_radio": "sim:ppm=-20"},
    {"code": "1/2", "qam": 4, "snr": 2},
    {"code": "5/6", "qam": 256, "snr": 24, "feedback": False},
    {"qam": 16, "radio": "sim:burst_db=20"},
    {"qam": 16, "code": "3/4", "snr": 15, "radio": "sim:burst_db=20,narrow_db=10"},
    {"qam": 64, "snr": 35, "channel": "awgn", "speed": 0},
    {"qam": 64, "snr": 35, "radio": "sim:rx_dc_dbfs=-20"},
    {"qam": 64, "snr": 35, "radio": "sim:linewidth_hz=50"},
    {"qam": 16, "radio": "sim:neighbour_db=30,click_db=30"},
    {"qam": 64, "snr": 35, "radio": "sim:spur_dbfs=-50,rx_iq_db=1,rx_iq_deg=6,phase_noise_deg=2"},
]


@pytest.mark.parametrize(
    "receiver",
    [
        {},
        {"waveform": "oddm-filtered", "detector": "lmmse"},
        {"detector": "mp", "pilot": "impulse", "estimator": "threshold", "grid": "128x16"},
        {"waveform": "otfs"},
        {"waveform": "ofdm"},
    ],
    ids=str,
)
def test_every_kernel_is_ready_before_the_radio_starts(receiver):
    command = [sys.executable, "-c", LATE_KERNELS, json.dumps(receiver), json.dumps(TROUBLES)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr


@pytest.mark.parametrize("paced", [False, True])
def test_only_a_run_by_the_clock_compiles_what_is_rare_ahead(monkeypatch, small, paced):
    def rare():
        pass

    planned, run = [], first_run.Compilers.run
    monkeypatch.setattr(first_run, "rare_steps", lambda _: [rare])
    monkeypatch.setattr(
        first_run.Compilers, "run", lambda it, rounds: (planned.extend(rounds), run(it, rounds))
    )
    with Link(small.replace(paced=paced, frames=1)) as link:
        link.wait(600)
    assert ([rare] in planned) == paced


def test_progress_reaches_the_snapshot_and_the_terminal(monkeypatch, small, capsys):
    seen, link = [], Link(small.replace(frames=1))

    def compiling(compilers, _):
        compilers.progress.steps, compilers.progress.kernels = (2, 7), 31
        seen.append(link.snapshot())
        compilers.progress.steps = None

    monkeypatch.setattr(first_run.Compilers, "run", compiling)
    with link:
        link.wait(600)
    assert (seen[0].state, link.snapshot().compiled) == ("compiling", None)
    with display.status_display(Settings()) as show:
        show(seen[0])
        show(replace(seen[0], compiled="too soon for another line"))
    assert capsys.readouterr().err == "compiling, first run only: 2 of 7 steps done, 31 kernels\n"


def test_a_clean_link_has_no_use_for_the_survey_even_where_its_signal_ends(monkeypatch):
    """Its kernels would add a fifth to the first run."""
    surveys = []
    monkeypatch.setattr(first_run, "rare_steps", lambda _: [])
    monkeypatch.setattr(survey, "notch", lambda *given: (surveys.append(len(given[0])), notch(*given))[1])
    assert run_link(Settings(frames=5, seed=1)).frames_received == 5
    assert not surveys
    run_link(Settings(frames=2, seed=1, radio="sim:narrow_db=10"))
    assert surveys
