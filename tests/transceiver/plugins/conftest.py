from pathlib import Path

import pytest

from transceiver.cli.main import main
from transceiver.study import store

MINE = """
import numpy as np
from transceiver import SoftSymbols

def mine(observation, qam):
    taps = observation.taps()
    lag, rows = np.abs(taps).sum(axis=(0, 1)).argmax(), observation.rows
    s = observation.received[:, lag : lag + rows] / taps[:, lag : lag + rows, lag]
    return SoftSymbols(np.fft.fft(s.T, norm="ortho"), observation.noise)

def negated(observation, qam):
    return SoftSymbols(-mine(observation, qam).values, 1)

class Odd(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")
        self.unpicklable = (letter for letter in first)

def helper():
    raise Odd("this", "that")

def broken(*_):
    helper()

def stuck(*_):
    import pathlib, time
    pathlib.Path("stuck").touch()
    time.sleep(600)
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    """The user's folder, with `mine.py` in it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(store.platformdirs, "user_cache_path", lambda name: tmp_path / "cache")
    Path("mine.py").write_text(MINE)
    return tmp_path / "mine.py"


@pytest.fixture
def oddm(capsys):
    def run(line, *words):
        with pytest.raises(SystemExit) as end:
            main([*line.split(), *words])
        return end.value.code, *capsys.readouterr()

    return run
