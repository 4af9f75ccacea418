import numpy as np
import pytest

from benchmarks.cases import REFERENCE
from transceiver import Link, Settings, receive, run_link
from transceiver.frame.header import Header
from transceiver.modem.modulator import Modulator
from transceiver.payload import AnySink, CodedBitsSource, FileSink, FileSource


@pytest.mark.parametrize(("qam", "snr"), [(4, 5), (16, 11), (64, 16.5)])
def test_the_code_clears_the_errors_of_a_noisy_link(qam, snr):
    summary = run_link(Settings(qam=qam, code="1/2", snr=snr, seed=1, frames=6))
    assert summary.ber > 0.02
    assert summary.words >= 90
    assert summary.coded_ber == summary.wer == 0


def test_a_file_crosses_the_reference_case_in_one_round(tmp_path, rng):
    (tmp_path / "sent").write_bytes(data := rng.bytes(2_000_000))
    run_link(REFERENCE.replace(seed=55, code="1/2", send=tmp_path / "sent", save=tmp_path / "got", rounds=1))
    assert (tmp_path / "got").read_bytes() == data


def test_a_source_and_sink_that_are_given_keep_their_own_code(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(20_000))
    with (
        FileSink(tmp_path / "got") as sink,
        FileSource(tmp_path / "sent", "3/4") as source,
        Link(Settings(seed=1), source=source, sink=sink) as link,
    ):
        summary = link.wait()
    assert (tmp_path / "got").read_bytes() == bytes(20_000)
    assert (summary.file_complete, summary.file_round, summary.wer) == (True, 1, 0)


def test_each_frame_goes_where_its_header_says(wire, tmp_path):
    (tmp_path / "sent").write_bytes(b"abc")
    junk = np.zeros(wire.format.content_bits(4), np.uint8)
    with FileSource(tmp_path / "sent", "1/2") as source, FileSink(tmp_path / "got") as file:
        sink = AnySink(file=file)
        wire.deliver(wire.frames(CodedBitsSource(), 1) + wire.frames(CodedBitsSource("5/6"), 2), sink)
        wire.deliver([*wire.frames(source, 2), (Header(2, 4, "1/2", "datagrams"), junk)], sink)
        too_small = [(Header(0, 4, "1/2", content), junk[:500]) for content in ("test", "file")]
        wire.deliver(too_small, sink)
    expected = {"bits": 3 * len(junk), "ber": 0, "words": 44, "wer": 0, "file_complete": True}
    assert sink.counts().items() >= expected.items()
    assert (sink.unserved, sink.counts()["frames_unserved"]) == ({"datagrams": 1}, 1)
    sink.reset()
    cleared = {"bits": 0, "words": 0, "wer": None, "frames_unserved": 0, "file_bytes_received": 3}
    assert sink.counts().items() >= cleared.items()


def test_a_header_that_names_a_code_too_long_for_its_frame_gives_no_message():
    settings = Settings(grid="80x8", spacing="1k")
    format, modulator = settings.frame_format, Modulator(settings.frame_format)
    bits = np.random.default_rng(1).integers(0, 2, format.content_bits(4), np.uint8)
    sent = [modulator.frame(Header(number, 4, "1/2"), bits) for number in range(3)]
    frames = list(receive(np.concatenate([*sent, modulator.flush()]), settings))
    assert [(frame.code, frame.message, frame.bit_errors) for frame in frames] == [("1/2", None, None)] * 3
