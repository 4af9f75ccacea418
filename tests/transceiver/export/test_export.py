import csv
import errno
import json
import re
import runpy
import subprocess
import sys
import threading
import time
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np
import pytest

from transceiver import InputError, Link, Settings, receive, run_link, transmit
from transceiver.cli.report import summary_text
from transceiver.export.columns import ARRAYS, COLUMNS
from transceiver.export.hdf5 import Hdf5Writer
from transceiver.export.staging import StagedFile
from transceiver.export.table import CsvWriter
from transceiver.link import exporter, feeds

ROOT = Path(__file__).parents[3]
ODDM = Path(sys.executable).with_name("oddm")
SMALL = Settings(grid="128x16", spacing="4k", seed=1, workers=2)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def datasets(path):
    with h5py.File(path) as file:
        return {f"{group}/{name}": file[group][name][:] for group in file for name in file[group]}


def exported(path):
    if path.endswith(".csv"):
        return [int(row["number"]) for row in table(path)]
    return datasets(path)["frames/number"].tolist()


def test_the_table_has_every_frames_figures():
    with Link(SMALL.replace(frames=40, snr=8, export="f.csv")) as link:
        frames = list(link.frames())
    rows, summary = table("f.csv"), link.wait()
    head = "number,start,time_s,qam,code,snr_db,cfo_hz,evm,bit_errors,word_errors"
    assert set(head.split(",")) < set(rows[0])
    assert [float(row["snr_db"]) for row in rows] == [frame.snr_db for frame in frames]
    assert sum(int(row["bit_errors"]) for row in rows) == summary.bit_errors > 0
    assert {(row["qam"], row["code"], row["word_errors"], row["version"]) for row in rows} == {
        ("4", "none", "", "1")
    }
    assert (len(rows), summary.frames_unexported) == (40, 0)


@pytest.mark.parametrize("waveform", ["oddm", "ofdm"])
def test_hdf5_has_the_arrays_and_paths_of_frames_of_every_kind(waveform):
    settings = SMALL.replace(waveform=waveform)
    Path("é.txt").write_text("text")
    kinds = {}, {"qam": 64, "code": "1/2"}, {"qam": 16, "send": "é.txt"}
    samples = np.concatenate([transmit(settings.replace(**kind), 20) for kind in kinds])
    frames = list(receive(samples + 0.5 * np.roll(samples, 5), settings.replace(export="é.h5")))
    stored = datasets("é.h5")
    assert {len(rows) for rows in stored.values()} == {len(frames)}
    assert {frame.qam for frame in frames} == {4, 16, 64}
    for row, frame in enumerate(frames):
        got = {name.split("/")[1]: rows[row] for name, rows in stored.items()}
        assert (got["start"], got["code"].decode()) == (frame.start, frame.code)
        np.testing.assert_equal(got["word_errors"], np.nan if frame.code == "none" else frame.word_errors)
        np.testing.assert_array_equal(got["symbols"], frame.symbols.values.astype(np.complex64))
        np.testing.assert_array_equal(got["bits"][got["bits"] >= 0], frame.bits)
        assert np.count_nonzero(got["sent_bits"] >= 0) == (0 if frame.qam == 16 else len(frame.bits))
        assert bytes(got["message"][got["message"] >= 0].tolist()) == frame.message
        paths = np.column_stack([got["gain"], got["delay_s"], got["doppler_hz"]])
        np.testing.assert_allclose(paths[: len(frame.paths)], frame.paths, rtol=1e-6)
        assert np.isnan(paths[len(frame.paths) :]).all()
        if waveform == "oddm":
            np.testing.assert_array_equal(got["received"], frame.observation.received)
            np.testing.assert_allclose(got["taps"], frame.observation.taps()[:, 64], atol=1e-6)
    with h5py.File("é.h5") as file:
        assert (file.attrs["format"], file.attrs["version"]) == (b"oddm frames", 1)
        assert file.attrs["frame_s"] == pytest.approx(frames[1].time_s - frames[0].time_s)
        assert Settings(**json.loads(file.attrs["settings"])) == settings.replace(export="é.h5")
    assert Path("é.h5").read_bytes()[8] == 0  # The superblock's version, which every MATLAB reads.


def test_hdf5_is_whole_after_every_single_write_to_the_disk(monkeypatch):
    """The frames are enough for the chunks' indexes to split, which they first do at 64."""
    settings = Settings(grid="64x16", spacing="8k")
    frames = list(receive(transmit(settings, 200), settings))
    symbols, put, checks = np.array([f.symbols.values for f in frames], np.complex64), StagedFile._put, []

    def checked(self, offset, data):
        put(self, offset, data)
        if offset < self._committed:
            stored = datasets("f.h5")
            assert min(map(len, stored.values())) >= done
            np.testing.assert_array_equal(rows := stored["arrays/symbols"], symbols[: len(rows)])
            assert np.isfinite(stored["arrays/received"]).all()
            assert stored["frames/number"].tolist() == list(range(len(stored["frames/number"])))
            checks.append(data[:4])

    monkeypatch.setattr(StagedFile, "_put", checked)
    writer = Hdf5Writer(Path("f.h5"), False, settings)
    for done in range(0, 200, 50):
        writer.write(frames[done : done + 50])
    writer.close()
    assert b"TREE" in checks and exported("f.h5") == list(range(200))


@pytest.mark.parametrize(("name", "size"), [("f.csv", 10_000), ("f.h5", 6_000_000)])
def test_what_was_written_survives_a_kill(name, size):
    with subprocess.Popen(
        [ODDM, "link", "--grid", "128x16", "--export", name], stderr=subprocess.DEVNULL
    ) as run:
        try:
            while run.poll() is None and not (Path(name).exists() and Path(name).stat().st_size > size):
                time.sleep(0.002)
        finally:
            run.kill()
    numbers = exported(name)
    assert len(numbers) > 50 and numbers == list(range(len(numbers)))


@pytest.mark.parametrize("name", ["f.csv", "f.h5"])
def test_a_file_is_replaced_only_when_asked_and_only_once_the_link_is_ready(name):
    Path(name).write_text("mine")
    settings = SMALL.replace(frames=2, export=name)
    with pytest.raises(InputError, match="already exists"):
        run_link(settings)
    with (
        Link(settings.replace(send="absent"), overwrite=True) as link,
        pytest.raises(InputError, match="absent"),
    ):
        link.wait()
    with (
        Link(settings.replace(send=name), overwrite=True) as link,
        pytest.raises(InputError, match="both name"),
    ):
        link.wait()
    assert run_link(settings, "tx").frames_unexported is None
    assert Path(name).read_text() == "mine"
    with Link(settings, overwrite=True) as link:
        link.wait()
    assert exported(name) == [0, 1]


@pytest.mark.parametrize("name", ["f.mat", "f", "-"])
def test_a_name_must_say_its_format(name):
    with pytest.raises(InputError, match=r"export: .* \.csv or \.h5"):
        Settings(export=name)


def test_a_recording_waits_for_a_slow_disk(monkeypatch):
    write = CsvWriter.write
    monkeypatch.setattr(CsvWriter, "write", lambda *args: time.sleep(0.03) or write(*args))
    monkeypatch.setattr(feeds, "HELD_SYMBOLS", 1)
    monkeypatch.setattr(exporter, "LAST_S", 0)
    assert run_link(SMALL.replace(frames=30, export="f.csv")).frames_unexported == 0
    assert exported("f.csv") == list(range(30))


@pytest.mark.parametrize("paced", [True, False])
def test_a_disk_that_hangs_stalls_neither_a_paced_radio_nor_the_stop(paced, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(CsvWriter, "write", lambda *_: released.wait())
    monkeypatch.setattr(feeds, "HELD_SYMBOLS", 1)
    monkeypatch.setattr(exporter, "LAST_S", 0.05)
    with Link(SMALL.replace(paced=paced, export="f.csv")) as link:
        while (link.snapshot().summary.frames_received or 0) < (20 if paced else 5):
            assert not link.join(0.005)
    released.set()
    end = link.snapshot()
    assert end.summary.frames_unexported == end.summary.frames_received
    assert f"{end.summary.frames_received} not exported" in summary_text(end.summary)
    assert any("The export misses frames" in notice for notice in end.notices)


def test_a_full_disk_ends_the_run_and_keeps_what_was_written(monkeypatch):
    put = StagedFile._put

    def full(self, offset, data):
        if offset > 2_000_000:
            raise OSError(errno.ENOSPC, "No space left on device")
        put(self, offset, data)

    monkeypatch.setattr(StagedFile, "_put", full)
    with Link(SMALL.replace(export="f.h5")) as link, pytest.raises(InputError, match=r"f\.h5: no space left"):
        link.wait()
    summary = link.snapshot().summary
    assert len(exported("f.h5")) == summary.frames_received - summary.frames_unexported > 0


def test_the_example_plots_the_paths(monkeypatch):
    Path("two.csv").write_text("delay_ns,power_db,doppler_hz\n0,0,200\n5000,-6,-500\n")
    run_link(SMALL.replace(frames=5, channel="two.csv", snr=30, export="f.h5"))
    plt.switch_backend("agg")
    monkeypatch.setattr(sys, "argv", ["", "f.h5", "f.png"])
    names = runpy.run_path(str(ROOT / "examples/channel_over_time.py"))
    plt.close(names["figure"])
    delays, dopplers = (names[axes].collections[0].get_offsets().data[:, 1] for axes in ("upper", "lower"))
    assert np.sort(delays) == pytest.approx([0] * 5 + [5] * 5, abs=0.2)
    assert np.sort(dopplers) == pytest.approx([-500] * 5 + [200] * 5, abs=25)
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_the_manual_runs_and_names_all_that_is_exported(capsys):
    text = (ROOT / "docs/exports.md").read_text(encoding="utf-8")
    assert [name for name in (*COLUMNS, *ARRAYS) if not re.search(f"[`/]{name}`", text)] == []
    for line in re.findall(r"^oddm (.*)", text, re.MULTILINE):
        subprocess.run([ODDM, *line.split()], check=True, capture_output=True)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert capsys.readouterr().out == "(50, 24)\n"
