"""The commands as processes: start-up, signals, pipes and terminals."""

import json
import os
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
SMALL = ["--grid", "128x16", "--spacing", "4k"]


@pytest.fixture
def start():
    started = []

    def start(*arguments, python=(), **streams):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        command = [sys.executable, *python, "-m", "transceiver", *map(str, arguments)]
        started.append(subprocess.Popen(command, cwd=ROOT, encoding="utf-8", **streams))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def read_until(stream, word):
    assert any(word in line for line in stream)


@pytest.mark.parametrize(
    "arguments",
    ["--help", "link --help", "link --code 1/2 --udp-in 9 --qam 5", "rx --in x --grid 8x8", "tx --sned"],
)
def test_help_and_bad_options_load_neither_numpy_nor_numba(start, arguments):
    _, imports = start(*arguments.split(), python=["-X", "importtime"]).communicate()
    assert "click" in imports
    assert "numpy" not in imports
    assert "numba" not in imports


def test_version(start):
    assert start("--version").communicate() == (f"oddm {version('oddm')}\n", "")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_a_summary(start, number):
    process = start("link", *SMALL, "--json")
    read_until(process.stderr, "BER")
    process.send_signal(number)
    process.send_signal(number)
    out, error = process.communicate()
    assert (process.returncode, json.loads(out)["frames_missed"]) == (0, 0)
    assert "Traceback" not in error


def test_an_interrupted_file_holds_every_frame_that_was_counted(start, tmp_path):
    process = start("tx", *SMALL, "--out", tmp_path / "x", "--json")
    read_until(process.stderr, "sending")
    process.send_signal(signal.SIGINT)
    sent = json.loads(process.communicate()[0])["frames_sent"]
    last = json.loads((tmp_path / "x.sigmf-meta").read_text())["annotations"][-1]
    assert last["core:label"] == f"frame {sent - 1}"
    assert (tmp_path / "x.sigmf-data").read_bytes().endswith(bytes(8))


def test_samples_pass_through_a_pipe(start):
    sender = start("tx", *SMALL, "--frames", 9, "--out", "-")
    receiver = start(
        "rx", *SMALL, "--in", "-", "--format", "cf32", "--rate", "1.024M", "--json", stdin=sender.stdout
    )
    summary = json.loads(receiver.communicate()[0])
    assert (summary["frames_received"], summary["bit_errors"]) == (9, 0)
    assert "9 sent" in sender.stderr.read()


def test_a_closed_output_is_one_line(start):
    process = start("tx", *SMALL, "--frames", 1)
    process.stdout.close()
    error = process.stderr.read()
    assert process.wait() == 2
    assert error.splitlines()[-1].startswith("oddm: cannot write to standard output")


@pytest.mark.parametrize("arguments", ["tx --out -", "link --record -"])
def test_a_reader_of_samples_that_leaves_ends_an_endless_run(start, arguments):
    process = start(*arguments.split(), *SMALL)
    process.stdout.buffer.read(100)
    process.stdout.close()
    error = process.stderr.read()
    assert process.wait() == 2 and "Traceback" not in error
    assert error.splitlines()[-1].endswith("the program that was reading it has ended")


@pytest.mark.parametrize("arguments", ["tx --out -", "link --record -"])
def test_one_signal_ends_a_run_whose_reader_has_stalled(start, arguments):
    process = start(*arguments.split(), "--grid", "512x64")  # No pipe holds a frame of this size.
    process.stdout.buffer.read(100)
    process.send_signal(signal.SIGINT)
    error = process.stderr.read()
    assert "Frames" in error and "Traceback" not in error
    assert process.wait() == (1 if "no frame arrived" in error else 0)


def test_a_terminal_gets_a_live_panel_and_its_cursor_back(start, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")
    screen, terminal = os.openpty()
    process = start("link", *SMALL, "--json", stderr=terminal)
    shown = b""
    for awaited in (b"no errors in", b"\x1b[?25h"):
        while awaited not in shown:
            shown += os.read(screen, 4096)
        if awaited == b"no errors in":
            process.send_signal(signal.SIGINT)
    assert json.loads(process.communicate()[0])["frames_received"] > 0
    assert b"Ctrl-C to stop" in shown
    os.close(screen)
    os.close(terminal)
