import hashlib
import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw.errors import InputError
from transceiver.frame.format import CODES, FrameFormat
from transceiver.payload import FileSink, FileSource, fileformat
from transceiver.payload.fileformat import Description, Piece
from transceiver.payload.packets import PacketSource

DATA = np.random.default_rng(2).bytes(300_000)


class Script(PacketSource):
    """Sends whatever packets it is given."""

    CONTENT = "file"

    def __init__(self, packets):
        super().__init__("none")
        self._packets = iter(packets)

    def _next_packet(self):
        return next(self._packets, None)

    def close(self):
        pass


def announced(data, name):
    description = Description(len(data), hashlib.sha256(data).digest(), name)
    return [description.packet(), Piece(description.tag, 0, 0, data.ljust(1024, b"\0")).packet()]


@pytest.fixture(scope="module")
def send(wire, tmp_path_factory):
    def frames(data, name="a.bin", code="none", rounds=1, **options):
        path = tmp_path_factory.mktemp("sent") / name
        path.write_bytes(data)
        with FileSource(path, code, rounds=rounds) as source:
            return wire.frames(source, **options)

    return frames


@pytest.fixture(scope="module")
def receive(wire):
    def sink_after(frames, path, **options):
        with FileSink(path, **options) as sink:
            wire.deliver(frames, sink)
        return sink

    return sink_after


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("size", [0, 1, 1024, 1025, 65536, 224 * 1024, 224 * 1024 + 1])
@pytest.mark.parametrize("code", ["none", "1/2"])
def test_a_file_crosses_though_the_first_frames_are_lost(size, code, send, receive, tmp_path):
    sink = receive(send(DATA[:size], "данные 数据.bin", code)[2:], tmp_path)
    assert contents(tmp_path) == {"данные 数据.bin": DATA[:size]}
    assert sink.complete.is_set()
    assert [sink.counts()[key] for key in ("file_bytes", "file_bytes_received", "payload_bytes")] == [
        size
    ] * 3
    assert next(sink.outcome()).startswith(f"Saved {sink.saved}")


def test_the_smallest_frame_carries_a_file(send, receive, tmp_path):
    receive(send(b"x", format=FrameFormat(51, 16, 4)), tmp_path / "b")
    assert contents(tmp_path) == {"b": b"x"}


def test_a_round_outlasts_a_fade_in_every_segment(send, receive, tmp_path, monkeypatch):
    monkeypatch.setattr(fileformat, "SEGMENT_STRIPES", 2)
    frames = send(DATA * 3 + b"end")
    assert len(frames) * 2564 < 1.12 * 900_000
    receive(frames[:50] + frames[60:300] + frames[310:], tmp_path)
    assert contents(tmp_path) == {"a.bin": DATA * 3 + b"end"}


def test_a_late_joiner_finishes_on_the_next_round(send, receive, tmp_path):
    frames, calls = send(DATA, rounds=2), []
    receive(frames[len(frames) // 4 : len(frames) * 3 // 4 + 1], tmp_path, on_saved=lambda: calls.append(1))
    assert (contents(tmp_path), calls) == ({"a.bin": DATA}, [1])


def test_a_later_run_resumes_with_another_code_and_a_torn_log(send, receive, tmp_path):
    sink = receive(send(DATA)[:80], tmp_path / "out")
    (log,) = tmp_path.iterdir()
    missing = 300_000 - sink.counts()["file_bytes_received"]
    assert 100_000 < missing < 110_000
    assert str(log) in next(sink.outcome())
    assert (sink.saved, sink.counts()["file_complete"]) == (None, False)
    kept = bytearray(log.read_bytes()[:-100])
    kept[5000] ^= 1
    log.write_bytes(kept)
    frames = send(DATA, "renamed", "3/4", qam=16)
    receive(frames[len(frames) // 2 :], tmp_path / "out")
    assert contents(tmp_path) == {"out": DATA}


def test_the_log_is_as_the_manual_says(send, receive, tmp_path):
    receive(send(DATA)[:1], tmp_path)
    identity = len(DATA).to_bytes(8) + hashlib.sha256(DATA).digest()
    tag = hashlib.sha256(identity).digest()[:8]
    records = [bytes([0, 0, 0, stripe, 0]) + DATA[1024 * stripe :][:1024] for stripe in (0, 1)]
    body = b"".join(record + zlib.crc32(tag + record).to_bytes(4) for record in records)
    assert contents(tmp_path) == {f"oddm-{tag.hex()}.pieces": b"oddm pieces\x01" + identity + body}


def test_a_log_of_another_version_is_refused_and_left(send, receive, tmp_path):
    frames = send(DATA)
    receive(frames[:9], tmp_path)
    (log,) = tmp_path.iterdir()
    log.write_bytes(newer := log.read_bytes().replace(b"pieces\x01", b"pieces\x02", 1) + b"x")
    with pytest.raises(InputError, match=r"version 1.*move it away"):
        receive(frames, tmp_path)
    assert contents(tmp_path) == {log.name: newer}


def test_a_changed_file_never_mixes_with_kept_pieces(send, receive, tmp_path):
    old, new = send(DATA), send(DATA[::-1])
    assert not receive(old[:70] + new[60:], tmp_path).saved
    receive(new[:70], tmp_path)
    assert contents(tmp_path)["a.bin"] == DATA[::-1]
    receive(old[60:], tmp_path)
    assert contents(tmp_path) == {"a.bin": DATA[::-1], "a (2).bin": DATA}


def test_two_runs_may_share_a_folder(send, wire, tmp_path):
    with FileSink(tmp_path / "one") as one, FileSink(tmp_path / "two") as two:
        for frame in send(DATA):
            wire.deliver([frame], one)
            wire.deliver([frame], two)
    assert contents(tmp_path) == {"one": DATA, "two": DATA}


@given(st.integers(0, 40_000), st.sampled_from(CODES), st.floats(0, 0.6), st.floats(0, 1), st.integers(0, 99))
def test_no_wrong_byte_is_delivered(send, receive, wire, tmp_path_factory, size, code, loss, damage, seed):
    folder, frames = tmp_path_factory.mktemp("got"), send(DATA[:size], code=code)
    sink = receive(wire.spoil(frames, np.random.default_rng(seed), loss, damage), folder)
    if not sink.saved:
        assert all(name.endswith(".pieces") for name in contents(folder))
        receive(frames, folder)
    assert contents(folder) == {"a.bin": DATA[:size]}


def test_a_wrong_piece_with_a_good_crc_is_caught_by_the_hash(wire, receive, tmp_path):
    description, piece = announced(b"right", "a")
    wrong = piece.replace(b"right", b"wrong")
    sink = receive(wire.frames(Script([description, wrong])), tmp_path)
    assert contents(tmp_path) == {}
    assert "failed its hash" in next(sink.outcome())
    receive(wire.frames(Script([description, wrong, piece])), tmp_path)
    assert contents(tmp_path) == {"a": b"right"}


def test_a_claimed_size_takes_no_memory_or_disk(wire, receive, tmp_path):
    huge = Description(1 << 40, bytes(32), "huge")
    frames = wire.frames(Script([huge.packet(), Piece(huge.tag, huge.stripes - 1, 0, bytes(1024)).packet()]))
    receive(frames, tmp_path)
    tracemalloc.start()
    sink = receive(frames, tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sink.counts()["file_bytes"] == 1 << 40
    assert peak < 1 << 20
    assert [len(log) for log in contents(tmp_path).values()] == [52 + 1033]


def test_fuzzed_packets_make_no_file_and_stop_none(wire, receive, tmp_path, rng):
    description = Description(50_000, bytes(32), "fuzz")
    packets = []
    for _ in range(1500):
        piece = Piece(description.tag, int(rng.integers(2)), int(rng.integers(256)), bytes(1024))
        packet = bytearray((description, piece)[rng.integers(2)].packet())
        packet[rng.integers(16)] ^= int(rng.choice([0, 1, 3, 128]))
        packets.append(bytes(packet[: rng.choice([None, None, rng.integers(60)])]))
    receive(wire.frames(Script([*packets, *announced(b"good", "a")])), tmp_path)
    assert {name: data for name, data in contents(tmp_path).items() if "pieces" not in name} == {"a": b"good"}


@pytest.mark.parametrize("name", ["../x", "..\\x", "{outside}", "x", ".x", "C:\\x"])
def test_a_name_from_the_air_stays_in_the_folder_and_replaces_nothing(name, wire, receive, tmp_path):
    folder, outside = tmp_path / "in", tmp_path / "x"
    folder.mkdir()
    (folder / "x").symlink_to(outside)
    frames = wire.frames(Script(announced(b"data", name.format(outside=outside))))
    assert receive(frames, folder, overwrite=True).saved == folder / "x (2)"
    assert list(tmp_path.iterdir()) == [folder]


def test_nothing_is_overwritten_unasked(send, wire, receive, tmp_path):
    with FileSink(tmp_path / "b") as sink:
        (tmp_path / "b").write_bytes(b"mine")
        wire.deliver(send(b"new"), sink)
    assert contents(tmp_path) == {"b": b"mine", "b (2)": b"new"}
    with pytest.raises(InputError, match="already exists"):
        FileSink(tmp_path / "b")
    receive(send(b"newer"), tmp_path / "b", overwrite=True)
    assert contents(tmp_path)["b"] == b"newer"


def test_a_file_that_changes_stops_the_sender(wire, tmp_path):
    (path := tmp_path / "a").write_bytes(DATA)
    with FileSource(path) as source, pytest.raises(InputError, match="changed while"):
        path.write_bytes(DATA[:-1] + b"?")
        wire.frames(source)


def test_the_sender_knows_the_round_of_each_frame(wire, tmp_path):
    (path := tmp_path / "a").write_bytes(b"abc")
    with FileSource(path, rounds=12) as source:
        assert 96 <= (count := len(wire.frames(source))) <= 110
    assert source.counts() == {"file_bytes": 3, "file_round": 12, "file_bytes_sent": 3}
    assert [source.round_of(number) for number in (0, 7, 12, count - 1)] == [1, 1, 2, 12]


def test_bad_paths_are_refused_at_once(tmp_path):
    for make, path, cause in (
        (FileSource, tmp_path / "none", "cannot read"),
        (FileSource, tmp_path, "is a folder"),
        (FileSource, "a\0", "not a file name"),
        (FileSink, tmp_path / "none" / "a", "no folder"),
        (FileSink, f"{tmp_path}/none/", "no folder"),
        (FileSink, "a\0", "not a file name"),
    ):
        with pytest.raises(InputError, match=cause):
            make(path)
    assert list(FileSink(tmp_path).outcome()) == []
