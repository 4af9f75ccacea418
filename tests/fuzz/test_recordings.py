"""The headers and names of recordings."""

import bz2
import gzip
import io
import json
import lzma
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import sigmf
from scipy.io import savemat, wavfile

from hw.recording import Recording
from hw.recording.names import read_name
from tests.hw.recording.headers import gnuradio_header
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


def play(path, most=4 * SAMPLES):
    """As `oddm rx` uses a recording."""
    with Recording(path) as recording:
        assert sum(block.samples.size for block in iter(recording.read, None)) <= most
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


IQ = np.arange(SAMPLES) * (1 - 1j)


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def hdf5(file):
    with h5py.File(file, "w") as out:
        out.create_dataset("run/rx", data=IQ, compression="gzip").attrs["fs"] = 2e6


def zipped(file):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as out:
        out.writestr("a.C8", bytes(2 * SAMPLES))
        out.writestr("a.TXT", "sample_rate=2000000")


def sdriq():
    header = struct.pack("<IQQII", 2_000_000, 915_000_000, 0, 16, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + bytes(16)


NESTED = {"s": {"note": "text", "rx": IQ, "c": np.array([1, "a"], object)}, "fs": 2e6}
FILES = {
    "npy": lambda: [written(np.save, array) for array in (IQ[:4], np.ones((2, 9), "i2"))],
    "npz": lambda: [written(save, rx=IQ[:4], fs=2e6) for save in (np.savez, np.savez_compressed)],
    "mat": lambda: [written(savemat, NESTED, do_compression=packed) for packed in (False, True)],
    "h5": lambda: [written(hdf5)],
    "meta": lambda: [2 * (gnuradio_header(16, 0) + bytes(16))],
    "sdriq": lambda: [sdriq()],
    "gz": lambda: [module.compress(sdriq()) for module in (gzip, bz2, lzma)],
    "zip": lambda: [written(zipped)],
}


@pytest.mark.parametrize("kind", FILES)
def test_files_that_describe_themselves(fuzz, saved, kind):
    wholes = FILES[kind]()
    fuzz.check(lambda blob: play(saved(f"a_2Msps.{kind}", blob)), [*wholes, *fuzz.blobs(*wholes, count=120)])


def test_columns_of_text(fuzz, saved):
    texts = "# fs=2e6\nt,I,Q\n0,0.5,-1\n1,2,3\n", "fs;2M\n1,5;2\n-3;4,25\n", "fs=2M\n(1+2j)\n1 - 2i\n(1,2)\n"
    fuzz.check(lambda text: play(saved("a.csv", text), most=10_000), fuzz.texts(*texts, count=150))


def test_side_files(fuzz, saved):
    data, texts = saved("a.C16", bytes(16)), ("center_frequency=915000000\nsample_rate=500000", '{"fs": 2e6}')
    fuzz.check(lambda text: saved("a.TXT", text) and play(data), fuzz.texts(*texts, count=100))


def test_sigmf_collections(fuzz, saved, data):
    saved("a.sigmf-meta", json.dumps(META))
    collection = {"collection": {"core:version": "1.2.0", "core:streams": [{"name": "a", "hash": "0"}]}}
    collection |= {"a": 1, "b": 2, "c": 3}  # so that something is left
    fuzz.check(lambda text: play(saved("c.sigmf-collection", text)), fuzz.documents(collection, count=80))


def test_names(fuzz, tmp_path):
    names = "gqrx_20240501_123005_433920000_1800000_fc.raw", "g001_433.92M_250k.cu8", "a_2.4GHz_2.56Msps.cf32"
    names += "HackRF-20250411_183354-2_45GHz-2_56MSps.complex", "a_fc915e6_fs2p5M", "a-f9.15e+08-s2.0e+06"
    fuzz.check(lambda name: read_name(tmp_path / name).sample_rate_hz, fuzz.texts(*names))
