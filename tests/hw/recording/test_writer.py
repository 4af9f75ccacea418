import errno
import json
import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import sigmf
from numpy.testing import assert_array_equal
from scipy.io import loadmat, wavfile

from hw.errors import InputError
from hw.radio import Tuning
from hw.recording import Recording, RecordingSink, RecordingWriter, metadata_writer
from hw.recording import writer as writer_module

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error:.*undeclared extensions", "ignore:Chunk .non-data"
)

FIELDS = {"profile": "pluto", "grid": [256, 64]}


def writer(path, **options):
    return RecordingWriter(path, sample_rate_hz=2e6, frequency_hz=915e6, fields=FIELDS, **options)


def validated(path):
    sigmf.validate.validate(json.loads(path.read_text()))
    return sigmf.fromfile(path)


def spans(recording):
    return [
        (a["core:sample_start"], a["core:sample_count"], a["core:label"]) for a in recording.get_annotations()
    ]


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a"])
def test_the_sigmf_package_and_our_reader_get_back_what_was_written(tmp_path, play, signal, name):
    with writer(tmp_path / name) as out:
        out.write(signal[:300], gap=True)
        out.write(signal[:0], gap=True)
        out.write(signal[300:].astype(np.complex128), gap=True)
        for span in [
            (900, 500, 'cut "µ"\n'),
            (np.int64(100), 50, "whole"),
            (-5, 20, "early"),
            (1000, 9, "late"),
        ]:
            out.annotate(*span)
    theirs = validated(tmp_path / "a.sigmf-meta")
    assert_array_equal(theirs.read_samples(), signal)
    assert spans(theirs) == [(0, 15, "early"), (100, 50, "whole"), (900, 100, 'cut "µ"\n')]
    assert theirs.get_global_field("oddm:version") == 1
    samples, gaps, ours = play(tmp_path / name)
    assert_array_equal(samples, signal)
    assert (gaps, ours.fields, ours.sample_rate_hz, ours.frequency_hz) == ([300], FIELDS, 2e6, 915e6)
    assert len(list(tmp_path.iterdir())) == 2


def test_annotations_from_many_threads_come_out_in_order(tmp_path, signal, rng):
    with writer(tmp_path / "a") as out, ThreadPoolExecutor(4) as pool:
        out.write(signal)
        list(pool.map(lambda start: out.annotate(start, 1, "x"), rng.permutation(300)))
    assert spans(validated(tmp_path / "a.sigmf-meta")) == [(start, 1, "x") for start in range(300)]


def test_annotations_are_not_kept_as_objects_nor_past_the_readers_limit(tmp_path, signal, monkeypatch):
    monkeypatch.setitem(metadata_writer._BUDGETS, "annotations", 400_000)
    tracemalloc.start()
    with writer(tmp_path / "a") as out:
        out.write(signal)
        for index in range(6000):
            out.annotate(index % 1000, 1, f"frame {index}")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000
    assert 399_000 < (tmp_path / "a.sigmf-meta").stat().st_size < 401_000


@pytest.mark.parametrize(
    ("name", "code"), [("a.cf32", "<f4"), ("a.CS16", "<i2"), ("a.ci8", "i1"), ("a.cu8", "u1")]
)
def test_raw_formats(tmp_path, signal, stored, name, code):
    with writer(tmp_path / name) as out:
        out.write(signal, gap=True)
        out.annotate(0, 1, "not kept")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [stored(code).tobytes()]


LOADERS = {
    "a.npy": np.load,
    "a.MAT": lambda path: loadmat(path)["iq"][:, 0],
    "a.wav": lambda path: wavfile.read(path)[1] @ [1, 1j] / 32768,
}


@pytest.mark.parametrize("name", LOADERS)
def test_numpy_and_scipy_read_what_was_written(tmp_path, play, signal, name):
    with writer(tmp_path / name) as out:
        out.write(signal[:300])
        if name == "a.MAT":
            out.flush()
        assert_array_equal(LOADERS[name](tmp_path / name), signal[:300])
        out.write(signal[300:])
    assert_array_equal(LOADERS[name](tmp_path / name), signal)
    samples, _, recording = play(tmp_path / name, rate_hz=2e6 if name == "a.npy" else None)
    assert_array_equal(samples, signal)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2e6, None if name == "a.npy" else 915e6)
    with pytest.raises(InputError, match="--force"):
        writer(tmp_path / name)
    writer(tmp_path / name, overwrite=True).close()
    assert LOADERS[name](tmp_path / name).size == 0 and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("name", ["a.MAT", "a.wav"])
def test_a_format_that_is_full_keeps_what_it_has(tmp_path, signal, monkeypatch, name):
    monkeypatch.setitem(writer_module._MOST_BYTES, name[1:].lower(), 3000)
    with pytest.raises(InputError, match="has reached"), writer(tmp_path / name) as out:
        out.write(signal[:300])
        out.write(signal)
    assert_array_equal(LOADERS[name](tmp_path / name), signal[:300])


def test_integers_clip_and_do_not_wrap(tmp_path):
    with writer(tmp_path / "a.ci8") as out:
        out.write(np.array([1, -3, np.nan, np.inf], np.float32).view(np.complex64))
    assert np.fromfile(tmp_path / "a.ci8", "i1").tolist() == [127, -128, 0, 127]


@pytest.mark.parametrize("name", ["a.npz", "a.cf32.gz", "a.sigmf", "a.raw", "no/a", "."])
def test_names_that_are_refused(tmp_path, name):
    with pytest.raises(InputError):
        writer(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("present", ["a.sigmf-meta", "a.sigmf-data"])
def test_neither_half_of_a_pair_is_overwritten_unasked(tmp_path, play, signal, present):
    (tmp_path / present).write_text("precious" * 9999)
    for begin in (writer, lambda path: RecordingSink(path, {})):
        with pytest.raises(InputError, match="--force"):
            begin(tmp_path / "a")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious" * 9999]
    with writer(tmp_path / "a", overwrite=True) as out:
        out.write(signal)
    assert_array_equal(play(tmp_path / "a")[0], signal)


def test_a_killed_process_leaves_a_recording_that_opens(tmp_path, play):
    script = (
        "import os, sys, numpy; from hw.recording import RecordingWriter\n"
        "out = RecordingWriter(sys.argv[1], sample_rate_hz=1e6, frequency_hz=None, fields={'a': 1})\n"
        "out.write(numpy.arange(5)); out.annotate(0, 5, 'x'); os._exit(9)"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", script, tmp_path / "a"], cwd=Path(__file__).parents[3]
        ).returncode
        == 9
    )
    samples, _, recording = play(tmp_path / "a")
    assert (samples.tolist(), recording.fields) == ([0, 1, 2, 3, 4], {"a": 1})
    assert_array_equal(validated(tmp_path / "a.sigmf-meta").read_samples(), samples)


def test_a_full_disk_leaves_a_recording_that_opens(tmp_path, play, signal, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match=r"sigmf-data.*free some space"), writer(tmp_path / "a") as out:
        write = out._file.write
        out._file.write = lambda data: full() if out._file.tell() else write(data[:803])
        monkeypatch.setattr(os, "fsync", full)
        out.write(signal)
    assert_array_equal(validated(tmp_path / "a.sigmf-meta").read_samples(), signal[:100])
    assert_array_equal(play(tmp_path / "a")[0], signal[:100])
    assert len(list(tmp_path.iterdir())) == 2


def test_a_run_that_was_replaced_leaves_the_other_runs_metadata_alone(tmp_path, signal):
    first = writer(tmp_path / "a")
    first.write(signal)
    with writer(tmp_path / "a", overwrite=True) as second:
        second.write(signal[:10])
        second.annotate(0, 10, "second")
    with pytest.raises(InputError, match="another run has replaced"):
        first.close()
    assert spans(validated(tmp_path / "a.sigmf-meta")) == [(0, 10, "second")]


def test_the_sink_behaves_as_a_radio(tmp_path, signal):
    with RecordingSink(tmp_path / "a", FIELDS) as sink:
        assert sink.configure(Tuning(2e6, 1e9, 1e6), None) == (Tuning(2e6, 1e9, 1e6, 0.0), None)
        assert not (sink.info.paced or list(tmp_path.iterdir()))
        sink.start()
        sink.annotate(0, 1000, "frame 0")
        sink.write(signal)
        sink.finish()
        assert spans(validated(tmp_path / "a.sigmf-meta")) == [(0, 1000, "frame 0")]
        sink.stop()
        sink.write(signal)
    sink.close()
    with Recording(tmp_path / "a") as recording:
        assert_array_equal(recording.read().samples, signal)
        assert (recording.fields, recording.frequency_hz) == (FIELDS, 1e9)
