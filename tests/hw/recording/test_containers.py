"""Headers of GNU Radio and SDRangel, compression, archives, and several channels."""

import bz2
import gzip
import json
import lzma
import shutil
import struct
import tarfile
import zipfile
import zlib

import numpy as np
import pytest
import sigmf
from numpy.testing import assert_array_equal
from scipy.io import savemat, wavfile

from hw.errors import InputError
from hw.recording import Recording
from tests.hw.recording.headers import gnuradio_header


@pytest.mark.parametrize("last_is_counted", [True, False])
@pytest.mark.parametrize("name", ["inline", "detached", "detached.hdr"])
def test_gnuradio_segments_and_the_samples_lost_between_them(tmp_path, play, signal, name, last_is_counted):
    parts = [part.tobytes() for part in np.split(signal, [300, 300, 700])]
    sizes = [*map(len, parts[:-1]), len(parts[-1]) * last_is_counted]
    headers = list(map(gnuradio_header, sizes, [0.5, 0.5 + 300 / 2e6, 0.5 + 300 / 2e6, 0.5 + 710 / 2e6]))
    (tmp_path / "inline").write_bytes(b"".join(map(bytes.__add__, headers, parts)))
    (tmp_path / "detached").write_bytes(b"".join(parts))
    (tmp_path / "detached.hdr").write_bytes(b"".join(headers))
    samples, gaps, recording = play(tmp_path / name)
    assert_array_equal(samples, signal)
    assert (gaps, recording.sample_rate_hz, recording.frequency_hz) == ([700], 2e6, 915e6)


def test_a_damaged_header_of_gnuradios_does_not_end_the_samples_silently(tmp_path, signal):
    (tmp_path / "a").write_bytes(gnuradio_header(80, 0) + signal.tobytes())
    with pytest.raises(InputError, match="GNU Radio's is damaged"):
        Recording(tmp_path / "a")


@pytest.mark.parametrize(("bits", "code"), [(16, "<i2"), (24, "<i4")])
def test_sdrangel(tmp_path, play, signal, bits, code):
    header = struct.pack("<IQQII", 2_000_000, 5_800_000_000, 1714566605000, bits, 0)
    data = (signal.view(np.float32) * 2 ** (bits - 1)).astype(code).tobytes()
    (tmp_path / "a.bin").write_bytes(header + struct.pack("<I", zlib.crc32(header)) + data)
    samples, _, recording = play(tmp_path / "a.bin")
    assert_array_equal(samples, signal)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2e6, 5.8e9)
    (tmp_path / "a.sdriq").write_bytes(header + bytes(4) + data)
    with pytest.raises(InputError, match="no whole SDRangel header"):
        Recording(tmp_path / "a.sdriq")


@pytest.fixture
def folder(tmp_path, signal, stored, pair):
    """Makes a folder with one recording at 2 MS/s in it, and gives the file to name."""

    def make(kind):
        (home := tmp_path / "home").mkdir()
        if kind == "sigmf":
            shutil.move(pair(), home)
            return home / shutil.move(tmp_path / "a.b.sigmf-data", home)
        path = home / kind
        if kind == "a.wav":
            wavfile.write(path, 2_000_000, stored("i2").reshape(-1, 2))
        elif kind == "a.mat":
            savemat(path, {"x": signal, "fs": 2e6})
        elif kind == "a.npz":
            np.savez(path, x=signal, fs=2e6)
        else:
            stored("<i2").tofile(path)
        if kind == "a.C16":
            (home / "a.TXT").write_text("sample_rate=2000000\n")
        return path

    return make


KINDS = ["sigmf", "a.wav", "a.mat", "a.npz", "a.C16", "g1_915M_2000k.cs16"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("module", "ending"), [(gzip, ".gz"), (bz2, ".bz2"), (lzma, ".xz")])
def test_compressed_files(folder, play, signal, kind, module, ending):
    plain = folder(kind)
    (packed := plain.with_name(plain.name + ending)).write_bytes(module.compress(plain.read_bytes()))
    plain.unlink()
    samples, _, recording = play(packed)
    assert_array_equal(samples, signal)
    assert recording.sample_rate_hz == 2e6
    packed.write_bytes(packed.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged or cut short"):
        play(packed)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", ["zip", "tar", "gztar"])
def test_archives_under_any_name(tmp_path, folder, play, signal, kind, form):
    home = folder(kind).parent
    for litter in ("README.txt", "._a.wav", "plot.png"):
        (home / litter).write_text("nothing")
    shutil.move(shutil.make_archive(tmp_path / "b", form, tmp_path, "home"), tmp_path / "b.cf32")
    samples, _, recording = play(tmp_path / "b.cf32")
    assert_array_equal(samples, signal)
    assert recording.sample_rate_hz == 2e6


def test_a_member_is_chosen_and_then_an_array_in_it(tmp_path, play, signal):
    savemat(tmp_path / "b.mat", {"x": signal, "y": -signal})
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("run/a.cf32", signal.tobytes())
        archive.write(tmp_path / "b.mat", "run/b.mat")
    with pytest.raises(InputError, match=r"'run/a.cf32', 'run/b.mat'.*--input-array"):
        Recording(tmp_path / "a.zip")
    for name, factor in (("run/a.cf32", 1), ("a.cf32", 1), ("run/b.mat/y", -1)):
        assert_array_equal(play(tmp_path / "a.zip", rate_hz=1e6, input_array=name)[0], factor * signal)


def test_bombs(tmp_path):
    data = bytes(64)
    for _ in range(6):
        data = gzip.compress(data)
    (tmp_path / "a.cf32").write_bytes(data)
    with pytest.raises(InputError, match="packed more than 4 times"):
        Recording(tmp_path / "a.cf32")
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a" * (4 << 20)))
    with pytest.raises(InputError, match="limit of 3 MiB"):
        Recording(tmp_path / "a.tgz")


def test_sigmf_channels_read_as_the_sigmf_package_reads_them(pair, stored, play):
    captures = [{"sample_start": 0}, {"sample_start": 100, "global_index": 900}]
    path = pair(stored("<i2").tobytes(), captures, datatype="ci16_le", num_channels=2)
    for channel, theirs in enumerate(sigmf.fromfile(path).read_samples().T):
        samples, gaps, _ = play(path, input_channel=channel)
        assert_array_equal(samples, theirs)
        assert gaps == [100]


def test_a_sigmf_collection(tmp_path, pair, play, signal):
    pair()
    streams = [{"name": "gone", "hash": ""}, {"name": "a.b", "hash": ""}]
    (tmp_path / "c.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    with pytest.raises(InputError, match=r"2 channels, 'gone', 'a.b'.*--input-channel"):
        Recording(tmp_path / "c")
    with pytest.raises(InputError, match="'gone' is missing"):
        Recording(tmp_path / "c", input_channel=0)
    assert_array_equal(play(tmp_path / "c.sigmf-collection", input_channel=1)[0], signal)


def test_sigmf_is_found_from_a_dataset_or_metadata_of_another_name(tmp_path, pair, play, signal):
    signal.tofile(tmp_path / "a.b.dat")
    meta = pair(b"", dataset="a.b.dat")
    assert_array_equal(play(tmp_path / "a.b.dat")[0], signal)
    assert_array_equal(play(meta.rename(tmp_path / "notes.json"))[0], signal)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"input_channel": 1}, "only channel 0"),
        ({"input_channel": -1}, "from 0"),
        ({"input_array": "x"}, "no named arrays"),
    ],
)
def test_choices_that_a_file_does_not_offer(pair, options, message):
    with pytest.raises(InputError, match=message):
        Recording(pair(), **options)
