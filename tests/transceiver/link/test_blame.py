"""A run that goes wrong names the true cause, and its shares hide nothing."""

import threading
import time

import numpy as np
import pytest

from hw.pluto.radio import PlutoRadio
from hw.radio import Block
from transceiver import Link, Settings, SoftSymbols, run_link
from transceiver.link import own_code, pipeline, receiver
from transceiver.link.verdict import failure


def test_a_short_duration_in_bursts_begins_when_the_buffer_is_loaded(bench, monkeypatch):
    repeat = PlutoRadio.repeat
    monkeypatch.setattr(PlutoRadio, "repeat", lambda *given: (time.sleep(0.6), repeat(*given)))
    summary = run_link(
        Settings(profile="paper", radio=bench.pluto(wide=True).address, rx_gain=54, duration=0.5)
    )
    assert summary.frames_received >= 15 and (summary.frames_missed, summary.bit_errors) == (0, 0)


@pytest.fixture
def release(monkeypatch):
    for module, name in ((own_code, "STUCK_S"), (pipeline, "ABANDON_S"), (receiver, "DRAIN_S")):
        monkeypatch.setattr(module, name, 0.3)
    yield (event := threading.Event())
    event.set()


def plain(observation, qam):
    values = observation.grid[: observation.rows]
    return SoftSymbols(values, np.ones(values.shape))


def until(link, condition):
    while not condition(seen := link.snapshot()):
        assert not link.join(0.02), link.snapshot()
    return seen


@pytest.mark.parametrize("kind", ["detector", "estimator"])
def test_stuck_code_is_named_while_it_runs_and_its_frames_are_dropped(kind, small, release):
    def stuck(*_):
        release.wait()

    settings = small.replace(paced=True, **{kind: stuck})
    with Link(settings) as link:
        seen = until(link, lambda seen: (seen.summary.frames_dropped or 0) > 250)
    assert seen.summary.frames_missed == 0
    assert [notice for notice in seen.notices if f"your {kind}" not in notice] == [] != list(seen.notices)
    end = link.snapshot()
    assert end.summary.frames_dropped > 250
    assert "stuck has not returned" in failure(end.summary, settings, end.mismatch)


def test_every_frame_behind_stuck_code_is_dropped_by_the_end(small, cable, air, release):
    settings = small.replace(detector=lambda *_: release.wait())
    with Link(settings, "rx", radio=cable(air(range(20)), paced=True)) as link:
        summary = link.wait()
    assert (summary.frames_received, summary.frames_missed, summary.frames_dropped) == (0, 0, 20)
    assert "your detector" in failure(summary, settings, link.snapshot().mismatch)


def test_a_slow_detector_is_named_in_the_notices_and_the_verdict(small):
    def slow(observation, qam):
        time.sleep(0.01)
        return plain(observation, qam)

    settings = small.replace(spacing="15k", paced=True, detector=slow, workers=1, max_missed=0.01)
    with Link(settings) as link:
        until(link, lambda seen: seen.summary.frames_received)
        seen = until(
            link, lambda seen: seen.summary.frames_dropped and (seen.summary.missed_share or 0) > 0.05
        )
    assert any("slow cannot keep up" in notice for notice in seen.notices)
    assert "slow cannot keep up" in failure(seen.summary, settings, seen.mismatch)


def test_code_that_never_ran_is_not_blamed_for_silence(small):
    settings = small.replace(detector=plain, snr=-30, frames=3)
    with Link(settings) as link:
        summary = link.wait()
    assert "your" not in failure(summary, settings, link.snapshot().mismatch)


def test_frames_lost_in_an_overflow_lower_the_locked_share(small, cable, air):
    before, after = air(range(10)), air(range(40, 50))
    blocks = [*before, Block(after[0].samples, gap=True), *after[1:]]
    with Link(small, "rx", radio=cable(blocks)) as link:
        summary = link.wait()
    assert summary.frames_received + summary.frames_missed == 50
    assert summary.locked_share == pytest.approx(0.4)
