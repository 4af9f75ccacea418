import os
import select
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import wavfile

from hw.errors import InputError
from hw.radio import Tuning
from hw.recording import Recording, RecordingSink, RecordingWriter

MORE_THAN_A_PIPE_HOLDS = np.arange(1 << 18).astype(np.complex64)


@pytest.fixture
def feed(monkeypatch):
    """The far end of standard input."""
    near, far = os.pipe()
    with os.fdopen(near) as stdin, os.fdopen(far, "wb") as source:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield source


@pytest.fixture
def drain(monkeypatch):
    """Redirects standard output and gives its far end. Pytest would undo that if it were done here."""
    far, near = os.pipe()
    with os.fdopen(near, "w") as stdout, os.fdopen(far, "rb") as sink:
        yield lambda: monkeypatch.setattr(sys, "stdout", stdout) or sink


def writer(path):
    return RecordingWriter(path, sample_rate_hz=1e6, frequency_hz=None, fields={})


@pytest.mark.parametrize("blocking", [True, False])
def test_standard_input(feed, play, stored, signal, blocking):
    def send():
        with feed:
            feed.write(stored("<i2").tobytes() * 300 + b"\1")

    os.set_blocking(sys.stdin.fileno(), blocking)
    with pytest.raises(InputError, match=r"standard input.*--format.*--rate"):
        Recording("-")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(send)
        assert_array_equal(play("-", format="ci16", rate_hz=1e6)[0], np.tile(signal, 300))


def test_a_wav_header_is_not_taken_for_samples(feed, play, tmp_path):
    wavfile.write(tmp_path / "a.wav", 48000, np.ones((4, 2), np.float32))
    with feed:
        feed.write((tmp_path / "a.wav").read_bytes())
    with pytest.raises(InputError, match="standard input: it is a WAV file"):
        play("-", format="cf32", rate_hz=48000)


def test_stop_releases_a_read_of_silent_standard_input(feed):
    with ThreadPoolExecutor(1) as pool, Recording("-", format="cu8", rate_hz=1e6) as recording:
        waiting = pool.submit(recording.read)
        with pytest.raises(TimeoutError):
            waiting.result(0.1)
        recording.stop()
        assert waiting.result(30) is None


@pytest.mark.parametrize("blocking", [True, False])
def test_standard_output_and_a_reader_that_leaves(drain, blocking):
    far = drain()
    os.set_blocking(sys.stdout.fileno(), blocking)
    with writer("-") as out, ThreadPoolExecutor(1) as pool:
        heard = pool.submit(far.read, MORE_THAN_A_PIPE_HOLDS.nbytes)
        out.write(MORE_THAN_A_PIPE_HOLDS)
        assert heard.result() == MORE_THAN_A_PIPE_HOLDS.tobytes()
        far.close()
        with pytest.raises(InputError, match=r"cannot write standard output.*has ended"):
            out.write(MORE_THAN_A_PIPE_HOLDS)
    assert not sys.stdout.closed


def test_stop_releases_a_write_to_stalled_standard_output(drain):
    far = drain()
    with ThreadPoolExecutor(1) as pool, far, RecordingSink("-", {}) as sink:
        sink.configure(Tuning(1e6, 1e9, 1e6), None)
        sink.start()
        waiting = pool.submit(sink.write, MORE_THAN_A_PIPE_HOLDS)
        assert select.select([far], [], [], 30)[0] and not waiting.done()
        sink.stop()
        assert waiting.result(30) is None
