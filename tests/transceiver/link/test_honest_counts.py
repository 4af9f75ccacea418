"""Counts and settings say what happened, and nothing else."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from hw.radio import Block
from transceiver import InputError, Link, run_link
from transceiver.blas import one_blas_thread
from transceiver.link import pipeline, receiver
from transceiver.link.pool import OrderedPool
from transceiver.payload import CodedBitsSink


def until(link, condition):
    while not condition(seen := link.snapshot()):
        assert not link.join(0.005), seen
    return seen


def run(settings, *role, **more):
    with Link(settings, *role, **more) as link:
        link.wait(120)
    return link.snapshot()


def silence(small, frames):
    return [Block(np.zeros(small.frame_format.samples, np.complex64)) for _ in range(frames)]


@pytest.mark.parametrize(
    "changes", [{"tx_gain": 0, "rx_gain": 140}, {"tx_gain": 140, "rx_gain": 3, "snr": -30}]
)
def test_a_refused_update_changes_nothing(small, changes):
    settings = small.replace(tx_gain=-30, rx_gain=40)
    with Link(settings) as link:
        until(link, lambda seen: seen.state == "locked")
        with pytest.raises(InputError, match="140"):
            link.update(settings.replace(**changes)).result(120)
        link.reset()
        seen = until(link, lambda seen: seen.summary.frames_received > 3)
    assert (seen.tx_tuning.gain_db, seen.rx_tuning.gain_db, link.settings) == (-30, 40, settings)


def test_the_safe_gain_can_be_gone_back_to(small):
    with Link(small) as link:
        safe_db = until(link, lambda seen: seen.state == "locked").tx_tuning.gain_db
        for asked, expected in ((safe_db + 9, safe_db + 9), (None, safe_db)):
            link.update(small.replace(tx_gain=asked)).result(120)
            assert link.snapshot().tx_tuning.gain_db == expected


@pytest.mark.parametrize("paced", [False, True])
def test_no_snapshot_after_an_update_counts_a_frame_from_before_it(small, paced):
    bad = small.replace(snr=3, paced=paced)
    bits = small.frame_format.content_bits(16)
    with Link(bad) as link:
        for _ in range(3):
            link.update(bad).result(120)
            until(link, lambda seen: seen.summary.bit_errors)
            link.update(bad.replace(snr=35, qam=16)).result(120)
            while (summary := link.snapshot().summary).frames_received < 4:
                assert (summary.bit_errors, summary.bits % bits) == (0, 0) or summary.underflows
                assert (summary.snr_db or 99) > 20 and not link.join(0.001)


def test_an_update_before_the_start_holds_for_every_frame(small):
    link = Link(small.replace(frames=4))
    link.update(small.replace(frames=4, qam=16))
    assert link.start().wait(120).bits == 4 * small.frame_format.content_bits(16)


def test_frames_lost_after_an_update_are_missed_and_no_older_ones(small):
    with Link(small.replace(frames=None)) as link:
        until(link, lambda seen: seen.summary.frames_received > 5)
        link.update(small.replace(snr=-40)).result(120)
        summary = until(link, lambda seen: seen.summary.frames_missed > 5).summary
    assert summary.frames_received == summary.bits == 0 and summary.missed_share == 1
    assert summary.frames_sent == summary.frames_missed + summary.frames_in_flight


def test_a_sender_that_dies_fails_max_missed(small, cable, air):
    seen = run(
        small.replace(max_ber=0, max_missed=0.5), "rx", radio=cable(air(range(2)) + silence(small, 18))
    )
    assert (seen.summary.ber, seen.summary.missed_share, seen.summary.passed) == (0, 18 / 20, False)
    assert seen.summary.locked_share == pytest.approx(0.1, abs=0.01)
    assert any("last 18 frames' time" in notice for notice in seen.notices)


def test_only_the_time_from_the_first_frame_counts_and_a_restart_hides_no_gap(small, cable, air):
    stream = silence(small, 7) + air(range(5, 8)) + silence(small, 4) + air(range(3))
    summary = run(small.replace(max_missed="40%"), "rx", radio=cable(stream)).summary
    assert (summary.frames_missed, summary.missed_share, summary.passed) == (0, 4 / 10, True)


def test_another_senders_frames_are_not_ours_though_they_begin_at_zero_too(small, cable, air):
    radio = cable(loop=True, lose=range(99))
    write, theirs = radio.write, iter(air(range(10)))
    radio.write = lambda samples: (write(samples[:0]), radio._blocks.append(next(theirs)))
    seen = run(small.replace(frames=10), radio=radio)
    assert (seen.summary.frames_received, seen.summary.frames_missed, seen.summary.frames_foreign) == (
        0,
        10,
        10,
    )
    assert any("Another sender" in notice for notice in seen.notices)


def test_each_stage_has_its_count(small, cable, air, rng):
    blocks, start = air(range(6)), 2 * small.frame_format.grid_start
    blocks[2].samples[start:] = 0.2 * rng.standard_normal(len(blocks[2].samples) - start)
    blocks[4].samples[: 32 + 2 * small.frame_format.sync_symbols] = 0
    summary = run(small, "rx", radio=cable(blocks)).summary
    assert (summary.preambles_found, summary.headers_failed, summary.frames_received) == (5, 1, 5)
    assert summary.frames_hurried == 0 and summary.locked_share > 0.98


@pytest.mark.parametrize(("noise", "hurried"), [(0.0, 0), (0.4, 5)])
def test_a_frame_is_hurried_only_if_it_would_have_had_more(
    small, cable, air, rng, monkeypatch, noise, hurried
):
    monkeypatch.setattr(OrderedPool, "is_behind", True)
    blocks = air(range(5))
    for block in blocks:
        block.samples[:] += 0.2 * noise * rng.standard_normal(2 * len(block.samples)).view(complex)
    summary = run(small, "rx", radio=cable(blocks, paced=True)).summary
    assert (summary.frames_received, summary.frames_hurried) == (5, hurried)


def test_run_link_says_when_a_limit_is_missed(small):
    with pytest.warns(RuntimeWarning, match="above --max-ber"):
        assert run_link(small.replace(frames=3, snr=3, max_ber=1e-3)).passed is False
    with warnings.catch_warnings(action="error"):
        assert run_link(small.replace(frames=3, max_ber=1e-3, max_missed=0)).passed is True
        assert run_link(small.replace(frames=3, snr=3)).passed is None


def test_a_sink_that_is_an_empty_container_is_used(small):
    class Kept(list):
        take, counts = list.append, dict

        def unpack(self, reception):
            return reception.header.number

    run(small.replace(frames=3), sink=(kept := Kept()))
    assert kept == [0, 1, 2]


@pytest.mark.parametrize("method", ["unpack", "take"])
@pytest.mark.parametrize("paced", [True, False])
def test_a_blocked_sink_does_not_prevent_the_end(small, cable, air, monkeypatch, method, paced):
    monkeypatch.setattr(receiver, "DRAIN_S", 0.2)
    monkeypatch.setattr(pipeline, "ABANDON_S", 0.1)
    sink, blocked, let_go = CodedBitsSink(), threading.Event(), threading.Event()
    setattr(sink, method, lambda _: (blocked.set(), let_go.wait(300)))
    radio = cable(air(range(6)), paced=paced)
    link = Link(small, "rx", radio=radio, sink=sink).start()
    try:
        assert blocked.wait(120)
        if not paced:  # A file is held back for as long as it takes, until it is stopped.
            link.stop()
        summary = link.wait(120)
    finally:
        let_go.set()
    assert radio.calls[-1] == "close"
    assert not paced or summary.frames_received + summary.frames_dropped == 6


def blas_threads():
    return {library["num_threads"] for library in threadpool_info()}


@pytest.fixture
def two_blas_threads(small):
    """Set by a thread that ends, since threadpoolctl ignores all others while that one lives."""
    run_link(small.replace(frames=1))  # Which loads every library.
    with ThreadPoolExecutor(1) as other:
        limit = other.submit(threadpool_limits, 2).result()
    yield
    with limit:
        pass


def test_overlapping_links_give_the_linear_algebra_its_threads_back(small, two_blas_threads):
    with Link(small) as first:
        until(first, lambda seen: seen.state == "locked")
        with Link(small) as second:
            until(second, lambda seen: seen.state == "locked")
            first.stop(), first.wait(120)
            assert blas_threads() == {1}
    assert blas_threads() == {2}


def test_the_threads_come_back_while_the_first_users_thread_lives_on(two_blas_threads):
    first, second = one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as other:
        other.submit(first.__enter__).result()
        with second:
            other.submit(first.__exit__, None, None, None).result()
            assert blas_threads() == {1}
        assert blas_threads() == {2}
