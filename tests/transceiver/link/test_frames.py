"""`transmit`, `receive` and `Link.frames`, with readers of every habit."""

import socket
import threading
import time

import numpy as np
import pytest
from click.testing import CliRunner

from transceiver import InputError, Link, RadioError, receive, transmit
from transceiver.cli.tx import tx
from transceiver.link import feeds

HELD = 4


@pytest.fixture
def short_queue(monkeypatch):
    monkeypatch.setattr(feeds, "HELD_SYMBOLS", 1)


def numbers(frames):
    return [frame.number for frame in frames]


def until(condition):
    while not condition():
        time.sleep(0.005)


def link_threads():
    return {thread for thread in threading.enumerate() if thread.name.startswith("oddm-")}


@pytest.mark.parametrize("waveform", ["oddm", "ofdm"])
def test_transmit_gives_what_the_command_writes_and_a_recording_brings_its_settings(
    waveform, small, tmp_path
):
    out = tmp_path / "sent.sigmf-meta"
    words = f"--grid 128x16 --spacing 4k --waveform {waveform} --qam 16 --code 1/2 --frames 3 --out".split()
    assert CliRunner().invoke(tx, [*words, str(out)]).exit_code == 0
    samples = transmit(small.replace(waveform=waveform, qam=16, code="1/2"), frames=3)
    assert samples.dtype == np.complex64
    assert samples.tobytes() == out.with_suffix(".sigmf-data").read_bytes()
    seen = [(f.number, f.qam, f.code, f.bit_errors, f.word_errors, set(f.message)) for f in receive(out)]
    assert seen == [(number, 16, "1/2", 0, 0, {0}) for number in range(3)]


def test_a_frame_says_where_it_lay_and_what_was_wrong(small, air):
    samples = np.concatenate([np.zeros(777), *(block.samples for block in air([5, 6], flips=3))])
    first, second = receive(samples * np.exp(2j * np.pi * 900 * np.arange(len(samples)) / 1.024e6), small)
    assert (first.number, first.bit_errors, first.word_errors, first.code) == (5, 3, None, "none")
    assert (first.start, second.start) == (777 + 32, 777 + 32 + small.frame_format.samples)
    assert first.time_s == pytest.approx(809 / 1.024e6)
    assert first.cfo_hz == pytest.approx(900, abs=1)
    assert np.flatnonzero(first.bits != first.sent_bits).tolist() == [0, 1, 2]
    assert first.message[:2] == b"\xe0\0"


@pytest.mark.parametrize("code", ["none", "2/3"])
def test_a_file_shows_in_the_message_and_is_saved(code, small, tmp_path):
    (tmp_path / "in").write_bytes(text := b"delay and Doppler " * 20)
    samples = transmit(small.replace(send=tmp_path / "in", code=code))
    frames = list(receive(samples, small.replace(save=tmp_path / "out")))
    assert any(text[:50] in frame.message for frame in frames)
    assert {(f.bit_errors, f.sent_bits, f.word_errors) for f in frames} == {
        (None, None, {"2/3": 0}.get(code))
    }
    assert (tmp_path / "out").read_bytes() == text


def test_a_datagram_shows_in_the_message(small):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        port = sender.getsockname()[1]
    with (
        Link(small.replace(udp_in=port, code="1/2")) as link,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        for frame in link.frames():
            sender.sendto(b"over the air", ("127.0.0.1", port))
            if b"over the air" in frame.message or frame.number > 500:
                break
    assert b"over the air" in frame.message


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.ones(9), "must be complex"),
        (None, "must be complex"),
        (np.ones((2, 9), complex), r"shape \(2, 9\)"),
        ([[1j], [1j, 1j]], "different lengths"),
        ("absent.sigmf-meta", "cannot read absent"),
    ],
)
def test_bad_samples_are_refused_at_the_call(samples, cause):
    with pytest.raises(InputError, match=cause):
        receive(samples)


def test_bad_calls_are_refused(small):
    with pytest.raises(InputError, match=r"call receive\(samples, settings\)"):
        receive(small, np.ones(9, complex))
    with pytest.raises(InputError, match="must be a Settings, not int"):
        transmit(5)
    with pytest.raises(InputError, match="needs an end"):
        transmit(small)
    with pytest.raises(InputError, match="receives no frames"):
        Link(small, "tx").frames()
    with pytest.raises(RuntimeError, match="not been started"):
        next(Link(small).frames())


@pytest.mark.parametrize("samples", [np.zeros(0, complex), np.full(20_000, np.nan, complex)])
def test_samples_without_a_frame_draw_a_warning(samples, small):
    with pytest.warns(RuntimeWarning, match="no frame arrived"):
        assert list(receive(samples, small)) == []


def test_a_column_of_any_scale_is_read_and_a_nan_costs_one_frame(small):
    samples = 30_000 * transmit(small, 4).astype(complex)
    samples[9000] = np.nan
    assert numbers(receive(samples[:, None], small)) == [0, 2, 3]


def test_a_failed_frame_comes_only_when_asked_for(small, rng):
    samples, format = transmit(small, 4), small.frame_format
    body = samples[format.samples + 2 * format.grid_start + 64 : 2 * format.samples]
    rng.shuffle(body)
    assert numbers(receive(samples, small)) == [0, 2, 3]
    frames = list(receive(samples, small, failed=True))
    assert numbers(frames) == [0, None, 2, 3]
    assert frames[1].failed_at
    assert frames[1].paths is frames[1].snr_db is frames[1].message is None


def test_leaving_receive_early_ends_its_threads(small, short_queue):
    before, samples = link_threads(), transmit(small, 40)
    assert next(receive(samples, small)).number == 0
    until(lambda: link_threads() <= before)


def test_the_simulator_waits_for_a_slow_reader_while_another_thread_waits_for_the_link(small, short_queue):
    """The thread that waits is the one that asked for the frames, and it waits before they are read."""
    link, seen = Link(small.replace(frames=30)), []
    frames = link.frames()
    reader = threading.Thread(target=lambda: [seen.append(f.number) or time.sleep(0.01) for f in frames])
    with link:
        reader.start()
        until(lambda: seen)
        summary = link.wait()
    reader.join()
    assert (seen, summary.frames_unread) == (list(range(30)), 0)


def test_a_feed_waits_again_once_its_reader_is_another_thread():
    feed = feeds.Feed(1, failed=True)
    feed.set_away(True)
    frame = type("Frame", (), {"failed_at": None})
    feed.put(frame, can_wait=True)
    reader = threading.Thread(target=feed.await_batch, args=(1, 0))
    reader.start()
    reader.join()
    giver = threading.Thread(target=feed.put, args=(frame, True))
    giver.start()
    giver.join(0.1)
    feed.take(1)
    giver.join()
    assert (feed.missed, feed.take(9)) == (0, [frame])


@pytest.mark.parametrize("read", [0, 1])
def test_a_reader_that_waits_for_the_link_does_not_stall_it(read, small, short_queue):
    link = Link(small.replace(frames=30))
    frames = link.frames()
    with link:
        seen = [next(frames) for _ in range(read)]
        summary = link.wait()
    assert numbers([*seen, *frames]) == list(range(HELD + read))
    assert (summary.frames_received, summary.frames_unread) == (30, 30 - HELD - read)


def test_an_abandoned_reader_does_not_stall_the_link(small, short_queue):
    with Link(small.replace(frames=30)) as link:
        link.frames()
        for _ in link.frames():
            break
        until(lambda: link.join(0))
    assert link.wait().frames_received == 30


def test_a_stalled_reader_does_not_stall_the_stop(small, short_queue):
    link = Link(small)
    frames = link.frames()
    link.start()
    until(lambda: (link.snapshot().summary.frames_received or 0) > HELD)
    link.stop()
    until(lambda: link.join(0))
    assert numbers(frames) == list(range(link.wait().frames_received))


def test_a_paced_radio_runs_on_and_the_unread_frames_are_counted(small, cable, air, short_queue):
    link = Link(small, "rx", radio=cable(air(range(20)), paced=True))
    frames = link.frames()
    with link:
        until(lambda: link.join(0))
    summary = link.wait()
    assert len(list(frames)) == HELD
    assert summary.frames_unread == summary.frames_received - HELD > 0


def test_a_reader_that_comes_a_little_late_gets_the_first_frames(small):
    with Link(small.replace(frames=5)) as link:
        assert link.wait().frames_unread is None
        assert numbers(link.frames()) == list(range(5))


def test_the_links_error_ends_the_frames(small, cable, air):
    class Unplugged(cable):
        def read(self):
            if block := super().read():
                return block
            arrived.wait()
            raise RadioError("it was unplugged")

    arrived = threading.Event()
    with (
        Link(small, "rx", radio=Unplugged(air(range(8)))) as link,
        pytest.raises(RadioError, match="unplugged"),
    ):
        for _ in link.frames():
            arrived.set()
