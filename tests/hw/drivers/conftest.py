import time
from types import SimpleNamespace

import pytest


@pytest.fixture(params=["pluto", "soapy"])
def make(request, bench):
    return getattr(bench, request.param)


@pytest.fixture
def airs_clock(bench, monkeypatch):
    """The SoapySDR driver follows its queues by the clock, and the air's stands still for a busy computer."""
    monkeypatch.setattr("hw.soapy.streams.time", SimpleNamespace(monotonic=bench.air.now, sleep=time.sleep))
