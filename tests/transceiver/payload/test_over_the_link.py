import numpy as np
import pytest

from benchmarks.cases import REFERENCE
from transceiver import Settings
from transceiver.frame.header import Header
from transceiver.link.link import Link
from transceiver.payload import AnySink, CodedBitsSink, CodedBitsSource, FileSink, FileSource, warm_up


class Unlisted:
    """A sink whose counts stay out of the link's summary."""

    counts = dict

    def __init__(self, sink):
        self.unpack, self.take, self.reset = sink.unpack, sink.take, sink.reset


def run(settings, source, sink):
    warm_up()
    with Link(settings, source=source, sink=Unlisted(sink)) as link:
        return link.wait()


@pytest.mark.parametrize(("qam", "snr"), [(4, 5), (16, 11), (64, 16.5)])
def test_the_code_clears_the_errors_of_a_noisy_link(qam, snr):
    sink = CodedBitsSink()
    run(Settings(qam=qam, snr=snr, seed=1, frames=6), CodedBitsSource("1/2"), sink)
    counts = sink.counts()
    assert counts["ber"] > 0.02
    assert counts["words"] >= 90
    assert counts["coded_ber"] == counts["wer"] == 0


def test_a_file_crosses_the_reference_case_in_one_round(tmp_path, rng):
    (tmp_path / "sent").write_bytes(data := rng.bytes(2_000_000))
    with FileSource(tmp_path / "sent", "1/2") as source, FileSink(tmp_path / "got") as sink:
        run(REFERENCE.replace(seed=55), source, sink)
    assert (tmp_path / "got").read_bytes() == data


def test_a_link_ends_when_its_receiver_has_the_file(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(50_000))
    with (
        FileSink(tmp_path / "got") as sink,
        FileSource(tmp_path / "sent", rounds=None, until=sink.complete.is_set) as source,
    ):
        run(Settings(seed=1), source, AnySink(file=sink))
    assert (tmp_path / "got").read_bytes() == bytes(50_000)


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
