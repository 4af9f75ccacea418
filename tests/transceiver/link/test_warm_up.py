"""A kernel that is first used while a radio streams would stall it for seconds."""

import json
import subprocess
import sys

import pytest

LATE_KERNELS = """
import gc, json, sys
from numba.core.dispatcher import Dispatcher
from transceiver import Settings, run_link
from transceiver.link.radios import Radios

def loaded():
    kernels = [k for k in gc.get_objects() if type(k) in Dispatcher.__subclasses__()]
    return {f"{k.py_func.__module__}.{k.__name__}{s}" for k in kernels for s in k.signatures}

start, before = Radios.start, set()
Radios.start = lambda radios: (before.update(loaded()), start(radios))
given = {"snr": 22} | json.loads(sys.argv[1])
summary = run_link(Settings(channel="eva", speed=500, frames=6, seed=1, **given))
assert before and summary.frames_received
print(sorted(loaded() - before))
"""


@pytest.mark.parametrize(
    "settings",
    [
        {"code": "3/4", "snr": 10, "tx_radio": "sim:ppm=20", "rx_radio": "sim:ppm=-20"},
        {"detector": "mp", "qam": 16, "pilot": "impulse", "grid": "128x16"},
        {"waveform": "otfs", "qam": 64, "code": "1/2"},
        {"waveform": "ofdm", "qam": 16},
    ],
    ids=str,
)
def test_every_kernel_is_ready_before_the_radio_starts(settings):
    done = subprocess.run(
        [sys.executable, "-c", LATE_KERNELS, json.dumps(settings)], capture_output=True, text=True
    )
    assert done.stdout.strip() == "[]", done.stderr
