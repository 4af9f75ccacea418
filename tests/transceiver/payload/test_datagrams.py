import socket
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw.errors import InputError
from transceiver import Settings
from transceiver.link.link import Link
from transceiver.payload import DatagramSink, DatagramSource
from transceiver.payload.endpoint import Endpoint, parse_endpoint

ANY_PORT = Endpoint("127.0.0.1", 0)


class Peer(socket.socket):
    """The user's program at both ends."""

    def __init__(self):
        super().__init__(type=socket.SOCK_DGRAM)
        self.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.bind(ANY_PORT)
        self.settimeout(30)
        self.port = self.getsockname()[1]

    def offer(self, datagrams, source):
        for datagram in datagrams:
            before, deadline = sum(source.counts().values()), time.monotonic() + 30
            self.sendto(datagram, source.endpoint)
            while sum(source.counts().values()) == before:
                assert time.monotonic() < deadline
                time.sleep(1e-4)

    def collect(self, sink):
        return [self.recv(1 << 16) for _ in range(sink.counts()["datagrams_received"])]


@pytest.fixture
def ends():
    with Peer() as peer, DatagramSource(ANY_PORT) as source, DatagramSink(peer.port) as sink:
        yield peer, source, sink


def test_boundaries_are_kept_from_empty_to_the_largest(ends, wire, rng):
    peer, source, sink = ends
    datagrams = [rng.bytes(size) for size in (0, 1, 1316, 65507, 0, 9000)]
    peer.offer(datagrams, source)
    wire.deliver(wire.frames(source, 40), sink)
    assert peer.collect(sink) == datagrams
    assert (sink.counts()["payload_bytes"], sink.counts()["datagrams_lost"]) == (75824, 0)


def test_frames_go_on_without_data_and_a_datagram_takes_the_next(ends, wire):
    peer, source, sink = ends
    assert len(wire.frames(source, 5)) == 5
    peer.offer([b"now"], source)
    wire.deliver(wire.frames(source, 1), sink)
    assert peer.collect(sink) == [b"now"]


def test_every_datagram_is_delivered_intact_or_counted_as_lost(ends, wire):
    peer, source, sink = ends
    wire.deliver(wire.frames(source, 1), sink)

    @given(st.sampled_from(["none", "3/4"]), st.floats(0, 1), st.floats(0, 1), st.integers(0, 99))
    def check(code, loss, damage, seed):
        rng, source.code = np.random.default_rng(seed), code
        datagrams = [rng.bytes(rng.integers(8, 3000)) for _ in range(12)]
        sink.reset()
        peer.offer(datagrams, source)
        *frames, idle = wire.frames(source, 22)
        wire.deliver([*wire.spoil(frames, rng, loss, damage), idle], sink)
        delivered = peer.collect(sink)
        assert delivered == [datagram for datagram in datagrams if datagram in delivered]
        assert sink.counts()["datagrams_lost"] == 12 - len(delivered)

    check()


def test_a_full_queue_drops_the_oldest_and_counts_them(wire):
    datagrams = [bytes([i]) * 936 for i in range(10)]
    with (
        Peer() as peer,
        DatagramSource(ANY_PORT, queue_bytes=3000) as source,
        DatagramSink(peer.port) as sink,
    ):
        peer.offer(datagrams, source)
        wire.deliver(wire.frames(source, 3), sink)
        assert peer.collect(sink) == datagrams[7:]
    assert source.counts() == {"datagrams_sent": 3, "datagrams_dropped": 7, "datagrams_queued": 0}


def test_a_restarted_sender_or_recording_loses_nothing(ends, wire):
    peer, source, sink = ends
    peer.offer([b"a", b"b"], source)
    frames = wire.frames(source, 2)
    with DatagramSource(ANY_PORT) as other:
        wire.deliver(wire.frames(other, 1) + frames[1:] + frames, sink)
    assert (peer.collect(sink), sink.counts()["datagrams_lost"]) == ([b"a", b"b"], 0)


def test_fuzzed_packets_are_ignored_or_forwarded_as_they_are(ends, rng):
    peer, _, sink = ends
    for _ in range(1000):
        packet = (bytes([rng.integers(6)]) + rng.bytes(20))[: rng.integers(20)]
        sink.reset()
        sink._accept(packet)
        assert peer.collect(sink) == ([packet[9:]] if len(packet) >= 9 and packet[0] == 3 else [])
    sink._accept(b"\3" + bytes(70_000))
    assert sink.counts()["datagrams_refused"] == 1


def test_datagrams_cross_a_running_link(ends):
    peer, source, sink = ends
    source.code, datagrams = "2/3", [bytes([i]) * 700 * i for i in range(8)]
    peer.offer(datagrams, source)
    sink.counts = dict
    with Link(Settings(seed=1, frames=12), source=source, sink=sink) as link:
        link.wait()
    assert [peer.recv(1 << 16) for _ in datagrams] == datagrams


def test_a_port_in_use_is_refused():
    with Peer() as peer, pytest.raises(InputError, match=rf"listen on 127.0.0.1:{peer.port}.*another port"):
        DatagramSource(peer.port)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        (5000, "127.0.0.1:5000"),
        (" :5000\n", "127.0.0.1:5000"),
        ("UDP://@:5000", "127.0.0.1:5000"),
        ("localhost：５０００", "localhost:5000"),
        ("0.0.0.0:1", "0.0.0.0:1"),
        ("[::1]:65535", "[::1]:65535"),
    ],
)
def test_addresses_as_people_type_them(text, meant):
    assert str(parse_endpoint(text)) == meant


@pytest.mark.parametrize(
    "text", ["", "host", "0", "65536", "::1:5", "[x]:5", "127.1:5", "a..b:5", "tcp://a:5"]
)
def test_bad_addresses_are_refused(text):
    with pytest.raises(InputError, match="UDP"):
        parse_endpoint(text)
