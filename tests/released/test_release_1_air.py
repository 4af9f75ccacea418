"""A station of the first release and one of today understand each other."""

import socket
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hw import Recording
from tests.released.air import CASES, DATAGRAMS, FILE, FILE_NAME, FULL_SIZE, STRIDE, TEST_BITS, send
from transceiver import Link

STORED = Path(__file__).with_name("1") / "air"
STEP = 2.0**-15


def receive(name, **changes):
    settings = CASES[name].replace(qam=4, code="none", frames=None, **changes)  # The headers tell those.
    recording = Recording(STORED / f"{name}.cs16", rate_hz=settings.sample_rate_hz)
    with Link(settings, "rx", radio=recording) as link:
        summary = link.wait(120)
    assert (summary.frames_received, summary.frames_missed) == (CASES[name].frames, 0)
    return summary, link.snapshot().reception.header


@pytest.mark.parametrize("name", CASES)
def test_the_sender_makes_the_same_samples(name, tmp_path):
    stored = np.fromfile(STORED / f"{name}.cs16", "<i2") * STEP
    assert_allclose(send(name, tmp_path).view("<f4"), stored, rtol=0, atol=0.6 * STEP)


@pytest.mark.parametrize("name", FULL_SIZE)
def test_the_sender_makes_the_same_samples_in_each_profile(name, tmp_path):
    with np.load(STORED / "excerpts.npz") as excerpts:
        assert_allclose(send(name, tmp_path)[::STRIDE], excerpts[name], rtol=0, atol=0.1 * STEP)


@pytest.mark.parametrize("name", TEST_BITS)
def test_test_bits_arrive(name):
    sent, (summary, header) = CASES[name], receive(name)
    assert (header.number, header.qam, header.code) == (sent.frames - 1, sent.qam, sent.code)
    assert (summary.bits, summary.bit_errors) == (sent.frames * sent.frame_format.content_bits(sent.qam), 0)
    if sent.code != "none":
        assert summary.words >= sent.frames
        assert (summary.coded_ber, summary.word_errors) == (0, 0)


def test_datagrams_arrive():
    with socket.socket(type=socket.SOCK_DGRAM) as user:
        user.bind(("127.0.0.1", 0))
        user.settimeout(60)
        summary, _ = receive("datagrams", udp_out=user.getsockname()[1])
        assert (summary.datagrams_received, summary.datagrams_lost) == (len(DATAGRAMS), 0)
        assert [user.recv(2000) for _ in DATAGRAMS] == DATAGRAMS


def test_a_file_arrives(tmp_path):
    receive("file", save=tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == FILE
