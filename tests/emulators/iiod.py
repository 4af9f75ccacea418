"""Debian's iiod, the server that a real Pluto runs, between libiio and an emulator."""

import os
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from tests.emulators.guard.radio_guard import PORTS

PROGRAM = Path(sys.prefix, "debian/usr/sbin/iiod")


class Iiod:
    """One iiod for each connection, on its standard input and output, so that it listens nowhere itself."""

    def __init__(self, emulator_port):
        assert PROGRAM.exists(), f"there is no {PROGRAM}; `make test` unpacks it"
        self.processes = []
        self._command = [PROGRAM, "-i", "-u", f"ip:127.0.0.1:{emulator_port}"]
        self._closed = False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.1)
        self.port = self._listener.getsockname()[1]
        os.environ[PORTS] = f"{os.environ.get(PORTS, '')} {self.port}"
        self._thread = threading.Thread(target=self._accept, daemon=True)
        self._thread.start()

    def close(self):
        os.environ[PORTS] = " ".join(port for port in os.environ[PORTS].split() if port != str(self.port))
        self._closed = True
        self._thread.join()
        for process in self.processes:
            process.kill()
            process.wait()

    def _accept(self):
        with self._listener:
            while not self._closed:
                with suppress(TimeoutError), self._listener.accept()[0] as client:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self.processes.append(
                        subprocess.Popen(
                            self._command, stdin=client, stdout=client, stderr=subprocess.DEVNULL
                        )
                    )
