"""Compiling on several cores."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[2]

STEPS = """
import os, pathlib, time
from hw.kernels.jit import kernel

@kernel
def twice(x):
    return 2 * x

def wait_for(name):
    while not list(pathlib.Path().glob(name)):
        time.sleep(0.02)

def first():
    assert twice(1) == 2
    wait_for("worker-*")

def second(then=None):
    assert twice(1.5) == 3
    if os.getpid() != int(os.environ["PARENT"]):
        pathlib.Path(f"worker-{os.getpid()}").touch()
        if then:
            then()

def crash():
    os._exit(1)

def hang():
    time.sleep(600)
"""
UNGUARDED = """
import functools, os, signal, sys, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ["PARENT"] = str(os.getpid())
import steps
from hw.kernels.ahead import Compilers

print("began", flush=True)
compilers = Compilers(2)
if "halt" in sys.argv:
    threading.Thread(target=lambda: (steps.wait_for("worker-*"), compilers.halt())).start()
with compilers.progress as progress:
    compilers.run([[steps.first, functools.partial(steps.second, getattr(steps, sys.argv[1], None))]])
print(progress.kernels, len(steps.twice.stats.cache_hits), progress.text)
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "steps.py").write_text(STEPS)
    (tmp_path / "script.py").write_text(UNGUARDED)
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": paths}

    def start(*words):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen([sys.executable, "script.py", *words], cwd=tmp_path, env=env, **pipes)

    return start


@pytest.mark.parametrize("end", ["well", "crash"])
def test_a_worker_fills_the_cache_without_running_the_script_again(script, tmp_path, end):
    assert script(end).communicate(timeout=300)[0].split() == ["began", "2", "1", "None"]
    assert script(end).communicate(timeout=300)[0].split() == ["began", "0", "2", "None"]
    assert len(list(tmp_path.glob("worker-*"))) == 1


def test_a_halt_does_not_wait_for_a_worker(script):
    assert script("hang", "halt").communicate(timeout=300)[0].split()[-1] == "None"


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_its_parent(script, tmp_path, blow):
    with script("hang") as parent:
        while not (found := list(tmp_path.glob("worker-*"))):
            with pytest.raises(subprocess.TimeoutExpired):
                parent.wait(0.05)
        worker = psutil.Process(int(found[0].name.partition("-")[2]))
        parent.send_signal(blow)
        parent.communicate(timeout=300)
    for _ in range(3000):
        if not psutil.wait_procs([worker], 0.1)[1] or worker.status() == psutil.STATUS_ZOMBIE:
            return
    worker.kill()
    pytest.fail("the worker lives on")
