"""`oddm rx` gives the same result for a recording in any form as for the one that `oddm tx` wrote."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from transceiver import Settings, receive
from transceiver.cli.main import main

SMALL, RATE, FRAMES = "--grid 128x16 --spacing 4k", 1_024_000, 3
CLEAN = {"frames_received": FRAMES, "frames_missed": 0, "bit_errors": 0, "overflows": 0}
WIDE = {"f32": "f4", "f64": "f8", "i32": "i4", "i16": "i2", "u32": "u4", "u16": "u2"}
DATATYPES = {"ci8": "i1", "cu8": "u1"} | {
    f"c{name}_{order}": mark + code
    for name, code in WIDE.items()
    for order, mark in (("le", "<"), ("be", ">"))
}


def oddm(line):
    with pytest.raises(SystemExit) as end:
        main(line.split())
    return end.value.code


@pytest.fixture(scope="module")
def signal(tmp_path_factory):
    path = tmp_path_factory.mktemp("sent") / "sent"
    assert oddm(f"tx {SMALL} --frames {FRAMES} --out {path}") == 0
    return sigmf.fromfile(path).read_samples()


@pytest.fixture
def rx(capsys, tmp_path, monkeypatch):
    """The counts for a recording, or the message if it is refused."""
    monkeypatch.chdir(tmp_path)

    def rx(options):
        capsys.readouterr()
        status = oddm(f"rx {SMALL} --json --in {options}")
        out, err = capsys.readouterr()
        return err if status == 2 else {key: json.loads(out)[key] for key in CLEAN}

    return rx


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_datatype_without_our_fields_and_cut_in_mid_sample(rx, pair, stored, datatype):
    pair(stored(DATATYPES[datatype]).tobytes() + b"\1", datatype=datatype, sample_rate=RATE)
    assert rx("a.b.sigmf-meta") == CLEAN


@pytest.mark.parametrize("name", ["a.b.sigmf-data", "a.b", "packed.sigmf", "packed"])
def test_every_name_of_one_with_several_captures(rx, pair, name):
    captures = [{"sample_start": start, "frequency": 2.45e9} for start in (0, 3001, 7000)]
    sigmf.fromfile(pair(captures=captures, sample_rate=RATE)).archive(name="packed.sigmf")
    assert rx(name) == CLEAN


@pytest.mark.parametrize(
    ("name", "code", "options"),
    [
        ("a.CF32", "<f4", "--rate 1.024M"),
        ("a.fc32", "<f4", "--rate 1024k"),
        ("a.cfile", "<f4", "--rate 1,024e6"),
        ("a.cs8", "i1", "--rate 1.024M"),
        ("usrp_samples.dat", "<i2", "--rate 1.024M"),
        ("a.bin", ">i2", "--rate 1.024M --format ci16_be"),
        ("g001_433.92M_1024k.cu8", "u1", ""),
        ("gqrx_20240501_123005_433920000_1024000_fc.raw", "<f4", ""),
        ("baseband_433920000Hz_12-30-05_01-05-2024.wav", "<i2", ""),
        ("SDRSharp_20240501_123005Z_433920000Hz_IQ.WAV", "<f4", ""),
    ],
)
def test_raw_and_wav_files(rx, stored, name, code, options):
    if name.lower().endswith(".wav"):
        wavfile.write(name, RATE, stored(code).reshape(-1, 2))
    else:
        stored(code).tofile(name)
    assert rx(f"{name} {options}") == CLEAN


@pytest.mark.parametrize(("name", "options"), [("a.npy", "--rate 1.024M"), ("a.mat", ""), ("a.wav", "")])
def test_the_forms_that_tx_writes_for_other_tools(rx, name, options):
    assert oddm(f"tx {SMALL} --frames {FRAMES} --out {name}") == 0
    assert rx(f"{name} {options}") == CLEAN


def test_choosing_an_array_and_a_channel(rx, signal):
    np.savez("a.npz", tx=signal[:99], rx=[0 * signal, signal], fs=RATE)
    assert "--input-array" in rx("a.npz") and "--input-channel" in rx("a.npz --input-array rx")
    assert "'one' is no channel" in rx("a.npz --input-channel one")
    assert rx("a.npz --input-array rx --input-channel 1") == CLEAN
    frames = receive("a.npz", Settings(grid="128x16", spacing="4k"), input_array="rx", input_channel=1)
    assert [frame.bit_errors for frame in frames] == [0] * FRAMES


@pytest.mark.parametrize(("gain", "clips"), [(2048, False), (12_000, True)])
def test_counts_clip_only_at_the_converters_limit(rx, signal, capsys, gain, clips):
    np.save("a.npy", np.rint(signal.view(np.float32) * gain).clip(-2048, 2047).view(np.complex64))
    assert oddm(f"rx {SMALL} --in a.npy --rate 1.024M") == 0
    assert ("clip" in capsys.readouterr().err) == clips


@pytest.mark.parametrize(
    ("code", "given", "advice"),
    [
        ("<f8", "a.cf32", "--format cf64"),
        ("<f4", "a.cu8", "--format cf32"),
        ("<i2", "a.cf32", "--format ci16"),
        (">i2", "a.cs16", "--format ci16_be"),
        ("i1", "a.dat", "--format ci8"),
        ("u1", "- --format ci16", "--format cu8"),
    ],
)
def test_the_format_that_fits_is_named(rx, stored, capsys, monkeypatch, code, given, advice):
    stored(code).tofile(name := given.split()[0])
    with Path(name).open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert oddm(f"rx {SMALL} --rate 1.024M --in {given}") == 1
    assert capsys.readouterr().err.endswith(f"stored in another format; use {advice}\n")
    assert rx(f"{Path(name).resolve()} --rate 1.024M {advice}") == CLEAN


@pytest.mark.parametrize("name", ["frames.h5", "frames.csv"])
def test_an_export_is_told_from_a_recording(rx, pair, name):
    pair(sample_rate=RATE)
    assert rx(f"a.b --export {name}") == CLEAN
    assert "frames that --export wrote, not samples" in rx(name)


def test_standard_input(rx, stored, monkeypatch):
    stored("u1").tofile("a")
    with Path("a").open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert rx("- --format cu8 --rate 1.024M") == CLEAN


def test_a_named_pipe_from_tx_to_rx(rx):
    os.mkfifo("air_1024ksps.ci16")
    command = f"-m transceiver tx {SMALL} --frames {FRAMES} --out air_1024ksps.ci16"
    with subprocess.Popen([sys.executable, *command.split()], env=importable()) as sender:
        threading.Thread(target=release_the_reader_after, args=(sender, "air_1024ksps.ci16")).start()
        assert rx("air_1024ksps.ci16") == CLEAN
    assert sender.returncode == 0


def importable():
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


def release_the_reader_after(sender, pipe):
    if sender.wait():
        os.close(os.open(pipe, os.O_RDWR))


@pytest.mark.parametrize(
    ("top", "message", "remedy"),
    [
        ({"sample_rate": None}, "sample rate", "--rate 1.024M"),
        ({"sample_rate": RATE, "datatype": "rf32_le"}, "real-valued", "--format cf32_le"),
    ],
)
def test_the_option_in_the_message_settles_it(rx, pair, top, message, remedy):
    pair(**top)
    assert message in rx("a.b") and remedy.split()[0] in rx("a.b")
    assert rx(f"a.b {remedy}") == CLEAN


@pytest.mark.parametrize("command", ["tx --out", "link --seed 1 --record"])
def test_what_is_written_is_valid_and_marks_each_frame(tmp_path, command):
    assert oddm(f"{command} {tmp_path}/a {SMALL} --frames {FRAMES}") == 0
    recording = sigmf.fromfile(tmp_path / "a")
    recording.validate()
    marks = recording.get_annotations()
    assert [mark["core:label"] for mark in marks] == ["frame 0", "frame 1", "frame 2"]
    steps = np.diff([mark["core:sample_start"] for mark in marks])
    assert steps == pytest.approx([marks[0]["core:sample_count"]] * 2, abs=1)


def test_a_run_that_is_killed_leaves_frames_that_can_be_received(rx):
    command, data = f"-m transceiver link {SMALL} --paced --record a", Path("a.sigmf-data")
    with subprocess.Popen([sys.executable, *command.split()], env=importable()) as run:
        while run.poll() is None and not (data.exists() and data.stat().st_size > 8 * RATE // 2):
            time.sleep(0.01)
        run.kill()
    sigmf.validate.validate(json.loads(Path("a.sigmf-meta").read_text()))
    assert rx("a")["frames_received"] > 0
