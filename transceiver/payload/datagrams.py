"""UDP in at the sender and UDP out at the receiver, with boundaries and order kept."""

import errno
import os
import socket
import struct
import threading
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hw.errors import InputError
from transceiver.payload.endpoint import Endpoint, parse_endpoint
from transceiver.payload.packets import PacketSink, PacketSource

QUEUE_BYTES = 1 << 20
SOCKET_BYTES = 4 << 20

_DATAGRAM, _TALLY = 3, 4
_HEAD = struct.Struct(">B4sI")
_SEQUENCES = 1 << 32
_ENTRY_BYTES = 64
"""What a waiting datagram costs beyond its length, so that empty ones are bounded too."""
_POLL_S = 0.05
_REMEDIES = {
    errno.EADDRINUSE: "choose another port, or end the program that has this one",
    errno.EADDRNOTAVAIL: "name an address of this computer",
    errno.EACCES: "choose a port from 1024 up",
}


@contextmanager
def _socket_errors(verb: str, endpoint: Endpoint) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause, remedy = (error.strerror or str(error)).lower(), _REMEDIES.get(error.errno or 0)
        raise InputError(f"cannot {verb} {endpoint}: {cause}; {remedy or 'check the address'}") from error


def _open_socket(endpoint: Endpoint, buffer: int) -> tuple[socket.socket, Any]:
    """A socket and the endpoint's address. A name with both kinds of address means its IPv4 one."""
    found = socket.getaddrinfo(endpoint.host, endpoint.port, type=socket.SOCK_DGRAM)
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    udp = socket.socket(family, socket.SOCK_DGRAM)
    with suppress(OSError):
        udp.setsockopt(socket.SOL_SOCKET, buffer, SOCKET_BYTES)
    return udp, address


class DatagramSource(PacketSource):
    """Listens from the moment it is made. Frames go on, idle, when there is nothing to send.

    When more than `queue_bytes` wait for the air, the oldest datagrams are dropped and counted.
    """

    CONTENT = "datagrams"

    def __init__(
        self, listen: str | int | Endpoint, code: str = "none", *, queue_bytes: int = QUEUE_BYTES
    ) -> None:
        super().__init__(code)
        endpoint = parse_endpoint(listen)
        with _socket_errors("listen on", endpoint):
            self._socket, address = _open_socket(endpoint, socket.SO_RCVBUF)
            try:
                self._socket.bind(address)
            except OSError:
                self._socket.close()
                raise
        self.endpoint = Endpoint(*self._socket.getsockname()[:2])
        self._socket.settimeout(_POLL_S)
        self._queue: deque[bytes] = deque()
        self._room = queue_bytes
        self._counts: Counter[str] = Counter()
        self._lock = threading.Lock()
        self._stream, self._sequence, self._tallied = os.urandom(4), 0, -1
        self._failure: InputError | None = None
        self._closing = threading.Event()
        self._listener = threading.Thread(target=self._listen, name="oddm-udp", daemon=True)
        self._listener.start()

    def counts(self) -> dict[str, Any]:
        with self._lock:
            counts = {name: self._counts[name] for name in ("datagrams_sent", "datagrams_dropped")}
            return counts | {"datagrams_queued": len(self._queue)}

    def reset(self) -> None:
        with self._lock:
            self._counts.clear()

    def close(self) -> None:
        self._closing.set()
        self._listener.join()
        self._socket.close()

    def _listen(self) -> None:
        try:
            with _socket_errors("listen on", self.endpoint):
                while not self._closing.is_set():
                    with suppress(TimeoutError):
                        self._enqueue(self._socket.recv(1 << 16))
        except InputError as error:
            self._failure = error

    def _enqueue(self, datagram: bytes) -> None:
        with self._lock:
            self._queue.append(datagram)
            self._room -= len(datagram) + _ENTRY_BYTES
            while self._room < 0 and len(self._queue) > 1:
                self._dequeue("datagrams_dropped")

    def _dequeue(self, count: str) -> bytes:
        datagram = self._queue.popleft()
        self._room += len(datagram) + _ENTRY_BYTES
        self._counts[count] += 1
        return datagram

    def _next_packet(self) -> bytes | None:
        if self._failure:
            raise self._failure
        with self._lock:
            datagram = self._dequeue("datagrams_sent") if self._queue else None
        sequence = self._sequence
        if datagram is not None:
            self._sequence = (sequence + 1) % _SEQUENCES
            return _HEAD.pack(_DATAGRAM, self._stream, sequence) + datagram
        if self._tallied == self._frames:
            return None
        # It keeps the frames coming, and tells the receiver of a loss that no datagram follows.
        self._tallied = self._frames
        return _HEAD.pack(_TALLY, self._stream, sequence)


class DatagramSink(PacketSink):
    """Sends each datagram that arrives intact on to `forward`, and never waits for the network."""

    CONTENT = "datagrams"
    COUNTS = (*PacketSink.COUNTS, "datagrams_received", "datagrams_lost", "datagrams_refused")

    def __init__(self, forward: str | int | Endpoint) -> None:
        super().__init__()
        self.endpoint = parse_endpoint(forward)
        with _socket_errors("forward to", self.endpoint):
            self._socket, self._address = _open_socket(self.endpoint, socket.SO_SNDBUF)
        self._socket.setblocking(False)
        self._stream: bytes | None = None
        self._sequence = 0

    def close(self) -> None:
        self._socket.close()

    def _accept(self, packet: bytes) -> None:
        if len(packet) < _HEAD.size or packet[0] not in (_DATAGRAM, _TALLY):
            return
        kind, stream, sequence = _HEAD.unpack_from(packet)
        skipped = (sequence - self._sequence) % _SEQUENCES
        # A new stream, or a recording that starts again, has lost nothing.
        if stream == self._stream and skipped < _SEQUENCES // 2:
            self._counts["datagrams_lost"] += skipped
        self._stream, self._sequence = stream, sequence + (kind == _DATAGRAM)
        if kind == _DATAGRAM:
            self._counts.update(datagrams_received=1, payload_bytes=len(packet) - _HEAD.size)
            try:
                self._socket.sendto(packet[_HEAD.size :], self._address)
            except OSError:
                self._counts["datagrams_refused"] += 1
