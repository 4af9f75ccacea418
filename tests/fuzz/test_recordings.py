"""The headers and names of recordings."""

import json

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from hw.recording import Recording
from hw.recording.names import read_name
from transceiver import Settings
from transceiver.link.recordings import recorded_settings

SAMPLES = 40
META = {
    "global": {
        "core:datatype": "ci16_le",
        "core:sample_rate": 2e6,
        "core:version": "1.2.0",
        "core:num_channels": 1,
        "core:offset": 0,
    },
    "captures": [
        {"core:sample_start": 0, "core:frequency": 915e6, "core:datetime": "2024-05-01T12:00:00Z"},
        {"core:sample_start": 10, "core:datetime": "2024-05-01T12:00:01.5Z"},
        {"core:sample_start": 20, "core:global_index": 70},
    ],
    "annotations": [],
}
OURS = {"oddm:version": 1, "oddm:profile": "narrow", "oddm:grid": "250x48", "oddm:spacing": 2000.0}


def play(path):
    """As `oddm rx` uses a recording."""
    with Recording(path) as recording:
        assert sum(block.samples.size for block in iter(recording.read, None)) <= 4 * SAMPLES
        assert 0 < recording.sample_rate_hz <= 1e12
        return Settings().replace(**recorded_settings(recording))


@pytest.fixture
def data(saved):
    return saved("a.sigmf-data", bytes(range(4 * SAMPLES)))


def test_sigmf_metadata(fuzz, saved, data):
    rare = {"core:dataset": data.name, "core:trailing_bytes": 4}
    meta = META | {"global": META["global"] | OURS | rare}
    meta["captures"] = [*META["captures"], {"core:sample_start": 30, "core:header_bytes": 8}]
    text = json.dumps(meta)
    mutants = [*fuzz.documents(meta), *fuzz.texts(text, count=100), *fuzz.blobs(text.encode(), count=50)]
    fuzz.check(lambda content: play(saved("a.sigmf-meta", content)), mutants)


@pytest.mark.parametrize("ending", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_sigmf_archives(fuzz, saved, data, ending):
    packed = data.with_name("packed" + ending)
    sigmf.fromfile(saved("a.sigmf-meta", json.dumps(META))).archive(name=packed)
    whole = packed.read_bytes()
    whole = whole.rstrip(b"\0") + bytes(1024) if ending == ".sigmf" else whole
    fuzz.check(lambda blob: play(saved(packed.name, blob)), [whole, *fuzz.blobs(whole, count=60)])


def test_wav_headers(fuzz, saved, tmp_path):
    wholes = []
    for code in ("u1", "i2", "f4"):
        wavfile.write(tmp_path / "a.wav", 48000, np.ones((4, 2), code))
        wholes.append((tmp_path / "a.wav").read_bytes())
    ds64 = b"ds64" + (28).to_bytes(4, "little") + (16).to_bytes(8, "little") * 3 + bytes(4)
    wholes.append(b"RF64" + wholes[1][4:12] + ds64 + wholes[1][12:])
    fuzz.check(lambda blob: play(saved("a.wav", blob)), fuzz.blobs(*wholes))


def test_names(fuzz, tmp_path):
    names = "gqrx_20240501_123005_433920000_1800000_fc.raw", "g001_433.92M_250k.cu8", "a_2.4GHz_2.56Msps.cf32"
    fuzz.check(lambda name: read_name(tmp_path / name).sample_rate_hz, fuzz.texts(*names))
