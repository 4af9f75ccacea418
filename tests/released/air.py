"""A short transmission of each kind. `python -m tests.released.air FOLDER` stores them, for a release."""

import socket
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

from hw import RecordingSink
from transceiver import Link, Settings
from transceiver.payload import DatagramSource, FileSource

SMALL = {"grid": "64x16", "frames": 2}
TEST_BITS = {
    "oddm-64": {"qam": 64},
    "oddm-impulse": {"pilot": "impulse"},
    "oddm-filtered-1of2": {"waveform": "oddm-filtered", "qam": 16, "code": "1/2"},
    "oddm-odd-grid-5of6": {"grid": "75x13", "qam": 64, "code": "5/6"},
    "oddm-long-prefix": {"grid": "128x8", "spacing": "35k", "frames": 1},
    "otfs": {"waveform": "otfs"},
    "otfs-impulse-2of3": {"waveform": "otfs", "pilot": "impulse", "qam": 16, "code": "2/3"},
    "ofdm": {"waveform": "ofdm"},
    "ofdm-odd-grid-3of4": {"waveform": "ofdm", "grid": "75x13", "qam": 64, "code": "3/4"},
}
CASES = {name: Settings(**SMALL | changes) for name, changes in TEST_BITS.items()} | {
    "datagrams": Settings(grid="64x32", waveform="otfs", qam=16, code="3/4", frames=2),
    "file": Settings(grid="128x16", waveform="ofdm", qam=64, code="5/6", frames=2),
}
FULL_SIZE = {
    f"{profile}-{waveform}": Settings(profile=profile, waveform=waveform, qam=16, code="2/3", frames=1)
    for profile in ("pluto", "paper", "narrow")
    for waveform in ("oddm", "oddm-filtered", "otfs", "ofdm")
}
STRIDE = 101
"""Of those, only every so many samples are stored."""
DATAGRAMS = [b"first", b"", bytes(range(256)) * 2, b"last"]
FILE_NAME, FILE = "zahlen ü.txt", "".join(f"{i**3}\n" for i in range(130)).encode()


def _waiting_datagrams(code):
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        address = spare.getsockname()
    with mock.patch("os.urandom", lambda count: b"\x5a" * count):  # The stream's number.
        source = DatagramSource(address[1], code)
    with socket.socket(type=socket.SOCK_DGRAM) as user:
        for datagram in DATAGRAMS:
            user.sendto(datagram, address)
    while source.counts()["datagrams_queued"] < len(DATAGRAMS):
        time.sleep(0.001)
    return source


def send(name, folder):
    """The samples of a case, as this code sends them."""
    settings, source, path = (CASES | FULL_SIZE)[name], None, folder / f"{name}.cf32"
    if name == "datagrams":
        source = _waiting_datagrams(settings.code)
    elif name == "file":
        (folder / FILE_NAME).write_bytes(FILE)
        source = FileSource(folder / FILE_NAME, settings.code)
    with Link(settings, "tx", radio=RecordingSink(path, {}), source=source) as link:
        link.wait(120)
    if source:
        source.close()
    return np.fromfile(path, "<c8")


def store(folder):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        for name in CASES:
            steps = np.round(send(name, Path(scratch)).view("<f4") * 32768)
            assert np.abs(steps).max() < 32768, name
            steps.astype("<i2").tofile(folder / f"{name}.cs16")
        np.savez(folder / "excerpts.npz", **{name: send(name, Path(scratch))[::STRIDE] for name in FULL_SIZE})


if __name__ == "__main__":
    store(Path(sys.argv[1]))
