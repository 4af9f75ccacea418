"""An emulated radio's server on 127.0.0.1, and the ways in which its cable fails."""

import os
import socket
import threading
import time
from collections import defaultdict, deque
from contextlib import suppress

from tests.emulators.air import Frontend
from tests.emulators.guard.radio_guard import PORTS


class Emulator(Frontend):
    """`log` holds each (name, value) that a client set. `script["read"]` and `script["write"]` hold
    what the next transfers do: a negative code to return, or a count of samples to stop short at.
    """

    def __init__(self, air, serial, **state):
        super().__init__(air, **state)
        self.serial, self.log, self.script = serial, [], defaultdict(deque)
        self.unplugged = self.silent = self._closed = False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.1)
        self._connections = []
        self.port = self._listener.getsockname()[1]
        os.environ[PORTS] = f"{os.environ.get(PORTS, '')} {self.port}"
        threading.Thread(target=self._accept, daemon=True).start()

    def unplug(self):
        self.unplugged = True
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self):
        os.environ[PORTS] = " ".join(port for port in os.environ[PORTS].split() if port != str(self.port))
        self._closed = True
        self.unplug()

    def scripted(self, transfer):
        return self.script[transfer].popleft() if self.script[transfer] else None

    def wait(self, condition, timeout_s):
        deadline = time.monotonic() + timeout_s
        while not condition():
            if self.unplugged or time.monotonic() >= deadline:
                return False
            time.sleep(0.004)
        return True

    def _accept(self):
        with self._listener:
            while not self._closed:
                with suppress(TimeoutError):
                    connection, _ = self._listener.accept()
                    self._connections.append(connection)
                    threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection):
        with suppress(OSError), connection, connection.makefile("rb") as stream:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.converse(self._commands(stream), stream.read, connection.sendall)

    def _commands(self, stream):
        while not self.unplugged and (line := stream.readline()):
            if line.strip() and not self.silent:
                yield line.decode().split()
