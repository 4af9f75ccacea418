"""The command, as a user runs it."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from calibration.cli import main
from tests.calibration.radios import Wrapped, cabled

PROGRAM = [sys.executable, "-c", "from calibration.cli import main; main()"]
SLOW = ["--spacing", "1.25k", "--freq", "915M"]


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return end.value.code, *capsys.readouterr()

    return run


def test_a_step_reports_stores_and_is_shown(command, tmp_path):
    radio = ["--radio", "sim:ideal,rx_iq_db=0.6"]
    assert "Nothing is stored" in command("show", *radio)[1]
    status, out, err = command("iq", *radio, "--seed", 1, "--json", "--report", tmp_path / "report.SVG")
    summary = json.loads(out)
    assert (status, "Connect the TX port" in err) == (0, True)
    assert summary["measured"]["rx_iq_db"] == pytest.approx(0.6, abs=0.01)
    assert summary["measured"]["rx_image_dbc"] == pytest.approx(-29.24, abs=0.1)
    assert summary["residual"]["rx_image_dbc"] < -55
    assert summary["measured"]["ppm"] is None
    assert "receive image" in (tmp_path / "report.SVG").read_text(encoding="utf-8")
    assert 'frequency = "2.45 GHz"' in command("show", *radio)[1]
    (entry,) = json.loads(command("show", *radio, "--json")[1])["entries"]
    assert entry["rx_iq_db"] == pytest.approx(0.6, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("clock", 2, "cannot see its own crystal"),
        ("clock --carrier 433.92", 2, "with the unit"),
        ("clock --carrier 1G --reference sim", 2, "not both"),
        ("clock --reference smi", 2, "did you mean sim"),
        ("clock --reference pluto:ip:127.0.0.1", 2, "cannot hear each other"),
        ("dc --tx-gain 5", 2, "from -90 to 0"),
        ("dc --report x.doc", 2, ".pdf, .png or .svg"),
        ("dc --tx-gain -65 --rx-gain 40 --seed 1", 1, "too weak"),
    ],
)
def test_what_cannot_be_done_is_explained(command, config_dir, arguments, status, message):
    code, _, err = command(*arguments.split())
    assert (code, message in err.splitlines()[-1]) == (status, True)
    assert not list(config_dir.rglob("*.toml"))


def test_without_a_terminal_or_yes_a_real_radio_stays_silent(command, bench):
    pluto = bench.pluto()
    status, _, err = command("iq", "--radio", pluto.address)
    assert (status, "add --yes" in err, pluto.sent, pluto.muted) == (2, True, 0, True)


@pytest.mark.parametrize(("answer", "status"), [("Y", 0), ("n", 130), ("", 130)])
def test_at_a_terminal_only_a_yes_transmits(command, monkeypatch, answer, status):
    radio = Wrapped(*cabled("sim"), simulated=False)
    monkeypatch.setattr("calibration.run.open_radios", lambda *_: [radio])
    keyboard, terminal = os.openpty()
    with os.fdopen(keyboard, "wb", buffering=0) as keys, os.fdopen(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        keys.write(f"{answer}\n".encode())
        code, _, err = command("iq")
    assert (code, bool(radio.tx_gains), "Type y to transmit" in err) == (status, status == 0, True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_mutes_the_transmitter(bench, number):
    pluto = bench.pluto()
    arguments = ["all", "--yes", "--radio", pluto.address, *SLOW]
    with subprocess.Popen([*PROGRAM, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while not pluto.sent and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        out, _ = process.communicate()
    assert (process.returncode, pluto.muted, b"Stopped before the end" in out) == (130, True, True)
