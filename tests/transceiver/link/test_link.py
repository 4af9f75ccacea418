import threading

import numpy as np
import pytest

from hw.radio import Tuning
from transceiver import InputError, Link, RadioError, Snapshot, Summary, run_link
from transceiver.frame.header import Header
from transceiver.link import pipeline
from transceiver.link.meters import Meters
from transceiver.modem.chain import Chain


def run(settings, *role, **more):
    with Link(settings, *role, **more) as link:
        return link.wait(120)


def until(link, condition):
    while not condition(seen := link.snapshot()):
        assert not link.join(0.005), seen
    return seen


def fates(summary):
    return summary.frames_sent, summary.frames_received, summary.frames_missed, summary.frames_dropped


def measured(summary):
    return summary.as_dict() | {"wall_s": 0, "real_time_factor": 0}


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    for thread in threading.enumerate():
        if thread.name.startswith("oddm-"):
            thread.join(30)
            assert not thread.is_alive()


@pytest.mark.parametrize("frames", [1, 25])
def test_every_frame_arrives(small, frames):
    summary = run_link(small.replace(frames=frames))
    assert fates(summary) == (frames, frames, 0, 0)
    assert (summary.bits, summary.ber) == (frames * small.frame_format.content_bits(4), 0)
    assert summary.bits == pytest.approx(summary.bit_rate * summary.signal_s)
    assert summary.real_time_factor == summary.signal_s / summary.wall_s


def test_two_radios_show_their_crystals_with_the_right_signs(small):
    summary = run_link(small.replace(tx_radio="sim:ppm=10", rx_radio="sim:ppm=-10", frames=60))
    assert summary.cfo_hz == pytest.approx(20e-6 * small.frequency_hz, rel=0.01)
    assert summary.clock_ppm == pytest.approx(20, abs=3)


def test_a_seed_repeats_the_run_with_any_number_of_workers(small):
    noisy = small.replace(channel="eva", speed=120, snr=8, frames=40, tx_radio="sim:ppm=9")
    first, *others = (measured(run_link(noisy.replace(workers=workers))) for workers in (1, 2, 5))
    assert first["bit_errors"] > 0
    assert others == [first, first]
    assert measured(run_link(noisy.replace(seed=2))) != first


def test_duration_is_seconds_of_signal(small):
    frame_s = small.frame_format.samples / small.sample_rate_hz
    assert 0.2 <= run_link(small.replace(duration=0.2)).signal_s < 0.2 + frame_s


def test_a_paced_link_takes_its_time_and_accounts_for_every_frame(small):
    summary = run_link(small.replace(duration=0.3, paced=True))
    assert summary.wall_s >= 0.3
    assert summary.frames_received > 0
    assert summary.frames_sent == sum(fates(summary)[1:])


def test_frames_are_awaited_through_a_long_latency(small, cable):
    assert fates(run(small.replace(frames=3), radio=cable(loop=True, delay=1_500_000))) == (3, 3, 0, 0)


def test_frames_lost_at_either_end_are_missed(small, cable):
    radio = cable(loop=True, lose={0, 1, 8, 9})
    sent, received, missed, dropped = fates(run(small.replace(frames=10), radio=radio))
    assert (sent, dropped, received + missed) == (10, 0, 10)
    assert missed in (4, 5)  # The frame before a loss has its tail cut.


def test_frames_after_a_long_fade_still_get_their_chance(small, cable):
    assert run(small.replace(frames=150), radio=cable(loop=True, lose=range(3, 147))).frames_received >= 5


def test_a_dead_link_ends_with_every_frame_missed(small):
    assert fates(run_link(small.replace(frames=5, snr=-40))) == (5, 0, 5, 0)


def test_a_stop_leaves_frames_in_flight_out_of_the_missed(small):
    with Link(small) as link:
        until(link, lambda seen: seen.summary.frames_received > 10)
    summary = link.wait()
    assert summary.frames_missed == 0
    assert summary.frames_in_flight == summary.frames_sent - summary.frames_received > 0


def test_a_snapshot_that_the_end_overtakes_does_not_pass_for_the_last(small, monkeypatch):
    summarize = Meters.summary

    def overtaken(meters):
        summary = summarize(meters)
        link.stop()
        assert link.join(120)
        return summary

    with Link(small) as link:
        until(link, lambda seen: seen.state == "locked")
        monkeypatch.setattr(Meters, "summary", overtaken)
        assert [link.snapshot().state == "finished" for _ in range(2)] == [False, True]


def test_missed_frames_show_while_nothing_arrives(small):
    with Link(small.replace(snr=-40)) as link:
        assert until(link, lambda seen: seen.summary.frames_missed).state == "searching"


@pytest.mark.parametrize("method", ["read", "write", "finish"])
def test_a_radio_that_fails_is_muted_and_closed_and_the_summary_stays(small, cable, method):
    radio = cable(loop=True)
    works = getattr(radio, method)

    def fail(*arguments):
        if method == "finish" or link.snapshot().summary.frames_received > 3:
            until(link, lambda seen: seen.summary.frames_received > 3)
            raise RadioError("unplugged")
        return works(*arguments)

    setattr(radio, method, fail)
    link = Link(small.replace(frames=20 if method == "finish" else None), radio=radio)
    with pytest.raises(RadioError, match="unplugged"):
        link.start().wait(120)
    assert radio.calls == ["start", "stop", "close"]
    assert link.snapshot().state == "failed"
    assert link.snapshot().summary.frames_received > 3


def test_an_error_in_a_worker_reaches_the_caller(small, cable, monkeypatch):
    monkeypatch.setattr(pipeline, "warm_up", lambda *_: None)
    monkeypatch.setattr(Chain, "receive", lambda *_, **__: 1 / 0)
    radio = cable(loop=True)
    with pytest.raises(ZeroDivisionError):
        run(small, radio=radio)
    assert radio.calls == ["start", "stop", "close"]


def test_a_stop_while_compiling_is_prompt_and_never_starts_the_radio(small, cable, monkeypatch):
    begun, let_go, radio = threading.Event(), threading.Event(), cable(loop=True)
    monkeypatch.setattr(pipeline, "warm_up", lambda *_: (begun.set(), let_go.wait()))
    with Link(small, radio=radio) as link:
        begun.wait()
    let_go.set()
    assert (radio.calls, link.wait().wall_s) == (["close"], 0)


@pytest.mark.parametrize(
    ("info", "message"),
    [
        ({"can_transmit": False}, "cannot transmit"),
        ({"can_receive": False}, "cannot receive"),
        ({"full_duplex": False}, "at once"),
    ],
)
def test_a_radio_that_cannot_fill_its_role_is_refused(small, cable, info, message):
    with pytest.raises(InputError, match=message):
        run(small, radio=cable(**info))


def test_a_radio_that_takes_too_low_a_rate_is_refused(small, cable):
    radio = cable()
    radio.configure = lambda tx, rx: (tx, Tuning(6e5, 1e9, 6e5, 0))
    with pytest.raises(InputError, match=r"runs at 600 kHz.* 640 kHz wide"):
        run(small, radio=radio)
    assert radio.calls == ["close"]


def test_only_a_real_transmitter_is_on_the_air(small, cable):
    for radio, real in ((cable(paced=True, loop=True), True), (None, False)):
        with Link(small, "tx", radio=radio) as link:
            assert until(link, lambda seen: seen.state == "sending").on_air == real
        assert not link.snapshot().on_air


def test_settings_change_live_and_start_a_new_count(small):
    with Link(small.replace(snr=3)) as link:
        until(link, lambda seen: seen.summary.bit_errors)
        link.update(small.replace(snr=35, qam=16, detector="lmmse")).result(120)
        until(link, lambda seen: seen.reception.header.qam == 16 and seen.summary.frames_received > 5)
    summary = link.wait()
    assert (summary.bit_errors, summary.frames_missed) == (0, 0)
    assert summary.snr_db > 25
    assert summary.frames_sent == summary.frames_received + summary.frames_in_flight


def test_gain_and_crystal_change_live(small):
    two = small.replace(tx_radio="sim:ideal", rx_radio="sim:ideal")
    with Link(two) as link:
        before = until(link, lambda seen: seen.state == "locked")
        lower = two.replace(rx_gain=before.rx_tuning.gain_db - 10, tx_radio="sim:ideal,ppm=2")
        link.update(lower).result(120)
        # The threads' timing decides where the jump falls. Within a preamble, the tracker follows it slowly.
        until(link, lambda seen: seen.summary.frames_received > 20)
        link.reset()
        after = until(link, lambda seen: seen.summary.frames_received > 5)
    assert after.level_dbfs - before.level_dbfs == pytest.approx(-10, abs=1)
    assert after.summary.cfo_hz == pytest.approx(2e-6 * small.frequency_hz, rel=0.02)


def test_a_refused_change_leaves_the_link_running(small):
    with Link(small) as link:
        with pytest.raises(InputError, match="grid, radio cannot change"):
            link.update(small.replace(grid="128x32", radio="sim:ideal"))
        with pytest.raises(InputError, match="gain"):
            link.update(small.replace(rx_gain=140)).result(120)
        until(link, lambda seen: seen.summary.frames_received > 3)
    assert link.settings == small
    assert link.update(small).cancelled()


def test_other_content_passes_through_a_source_and_a_sink(small, rng):
    payloads = rng.integers(0, 2, (6, small.frame_format.content_bits(4)), dtype=np.uint8)
    arrived = []

    class Source:
        def fill(self, format, number, qam):
            return (Header(number, qam), payloads[number]) if number < len(payloads) else None

    class Sink:
        take, counts = arrived.append, dict

        def unpack(self, reception):
            return reception.bits

    assert run(small, source=Source(), sink=Sink()).ber is None
    np.testing.assert_array_equal(arrived, payloads)


def test_level_and_clipping_pass_over_samples_that_are_not_finite():
    samples = np.array([1, 0.5j, 0.5, -0.5 + 0.5j, complex("nan+infj")], np.complex64)
    summary = Summary(sample_rate_hz=2.0, symbol_rate_hz=1.0, snr_db=float("nan"))
    seen = Snapshot(state="searching", summary=summary, rx_samples=samples)
    assert (seen.level_dbfs, seen.clipping) == (pytest.approx(-3.01, abs=0.01), 1 / 8)
    assert summary.snr_db is None
