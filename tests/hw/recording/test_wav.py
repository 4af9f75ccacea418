import struct
import wave

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import wavfile

from hw.errors import InputError
from hw.recording import Recording


@pytest.mark.parametrize("code", ["u1", "i2", "i4", "f4", "f8"])
def test_files_from_scipy(tmp_path, stored, play, signal, code):
    path = tmp_path / "baseband_433920000Hz_12-30-05_01-05-2024.WAV"
    wavfile.write(path, 2_400_000, stored(code).reshape(-1, 2))
    with path.open("ab") as file:
        file.write(b"LIST\x08\0\0\0not data")
    samples, _, recording = play(path)
    assert_array_equal(samples, signal)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2.4e6, 433.92e6)


def test_24_bits(tmp_path, stored, play, signal):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(stored("<i4").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes())
    assert_array_equal(play(tmp_path / "a.wav")[0], signal)


@pytest.mark.parametrize("magic", [b"RIFF", b"RIFX", b"RF64"])
def test_other_headers_read_as_scipy_reads_them(tmp_path, stored, play, signal, magic):
    order = ">" if magic == b"RIFX" else "<"

    def chunk(name, body, size=None):
        return name + struct.pack(order + "I", size or len(body)) + body + b"\0" * (len(body) % 2)

    data, wide = stored(order + "i2").tobytes(), 0xFFFFFFFF if magic == b"RF64" else None
    pcm = struct.pack(order + "IHH", 1, 0, 16) + bytes.fromhex("800000aa00389b71")
    fmt = struct.pack(order + "HHIIHHHHI", 0xFFFE, 2, 10**6, 4 * 10**6, 4, 16, 22, 16, 3) + pcm
    body = chunk(b"fmt ", fmt) + chunk(b"JUNK", b"odd") + chunk(b"data", data, wide) + chunk(b"JUNK", b"tail")
    ds64 = chunk(b"ds64", struct.pack("<QQQI", len(body) + 40, len(data), 1000, 0)) if wide else b""
    path = tmp_path / "a.wav"
    path.write_bytes(chunk(magic, b"WAVE" + ds64 + body, wide))
    assert_array_equal(wavfile.read(path)[1].ravel() / 32768, signal.view(np.float32))
    assert_array_equal(play(path)[0], signal)


@pytest.mark.parametrize("size", [0, 4000, 0xFFFFFFFF])
def test_a_recorder_that_was_killed(tmp_path, stored, play, signal, size):
    path = tmp_path / "a.wav"
    wavfile.write(path, 48000, stored("i2").reshape(-1, 2))
    data = path.read_bytes()
    path.write_bytes(data[:40] + struct.pack("<I", size) + data[44:-3])
    assert_array_equal(play(path)[0], signal[:-1])


@pytest.mark.parametrize(
    ("channels", "message"),
    [(1, "real-valued.*--format"), (5, "5 channels"), (4, "4 channels.*--input-channel")],
)
def test_other_channel_counts(tmp_path, stored, channels, message):
    wavfile.write(tmp_path / "a.wav", 48000, stored("i2").reshape(-1, channels))
    with pytest.raises(InputError, match=message):
        Recording(tmp_path / "a.wav")


def test_two_tuners(tmp_path, stored, play, signal):
    wavfile.write(tmp_path / "a.wav", 48000, stored("i2").reshape(-1, 4))
    assert_array_equal(play(tmp_path / "a.wav", input_channel=1)[0], signal[1::2])


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="915000000"/></SDR-XML-Root>'


@pytest.mark.parametrize("is_last", [False, True])
@pytest.mark.parametrize("auxi", [struct.pack("<32xI128x", 915_000_000), XML.encode("utf-16-le")])
def test_the_carrier_in_an_auxi_chunk_wins_over_the_name(tmp_path, stored, play, signal, auxi, is_last):
    wavfile.write(path := tmp_path / "a_433MHz.wav", 48000, stored("i2").reshape(-1, 2))
    data = path.read_bytes()
    at = len(data) if is_last else data.index(b"data")
    path.write_bytes(data[:at] + b"auxi" + struct.pack("<I", len(auxi)) + auxi + data[at:])
    samples, _, recording = play(path)
    assert_array_equal(samples, signal)
    assert recording.frequency_hz == 915e6
