"""`oddm-gui` as a process."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from gui.main import main
from transceiver import load_settings
from transceiver.cli.options import LINK

SMALL = ["--grid", "128x16", "--spacing", "1k", "--workers", "1"]
COMMAND = [sys.executable, "-m", "gui"]
WITHOUT_QT = [sys.executable, "-c", "import sys; sys.modules['PyQt5'] = None; import gui.__main__"]


def run(command, **environment):
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=280)


def test_help_needs_no_qt_and_lists_the_options_of_link():
    done = run([*WITHOUT_QT, "--help"])
    assert done.returncode == 0
    assert [name for name in LINK if f"--{name}" not in done.stdout] == []


@pytest.mark.parametrize(
    ("command", "platform", "words"),
    [
        (WITHOUT_QT, "offscreen", "pip install '.[gui]'"),
        ([*WITHOUT_QT, "--qam", "5"], "offscreen", "unknown constellation"),
        (COMMAND, "absent", "cannot open a window"),
    ],
)
def test_what_is_missing_is_said_in_a_line(command, platform, words):
    done = run(command, QT_QPA_PLATFORM=platform)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_a_timed_run_on_an_x_server_prints_its_summary(config_dir):
    done = run(["xvfb-run", "-a", *COMMAND, *SMALL, "--frames", "60", "--json"], QT_QPA_PLATFORM="xcb")
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary["frames_sent"] == 60
    assert summary["frames_received"] > 0
    assert summary["display_fps"] > 0
    assert summary["real_time_factor"] < 1.1
    assert not config_dir.exists()


def test_max_ber_is_a_gate(qapp, capsys):
    with pytest.raises(SystemExit) as ended:
        main([*SMALL, "--frames", "20", "--unpaced", "--snr", "5", "--max-ber", "1e-3"])
    assert ended.value.code == 1
    printed = capsys.readouterr()
    assert "20 received" in printed.out
    assert "above --max-ber" in printed.err


def test_a_signal_closes_the_window_and_keeps_the_settings(config_dir, tmp_path):
    command = [*COMMAND, *SMALL, "--snr", "17", "--record", str(tmp_path / "heard.cf32")]
    with subprocess.Popen(command) as process:
        try:
            while process.poll() is None and not any(path.is_file() for path in tmp_path.iterdir()):
                time.sleep(0.05)
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert load_settings(config_dir / "window.toml").snr == 17
    assert (tmp_path / "heard.cf32").exists()


def test_max_missed_is_a_gate(qapp, capsys):
    with pytest.raises(SystemExit) as end:
        main([*SMALL, "--frames", "40", "--unpaced", "--snr", "-5", "--seed", "1", "--max-missed", "0"])
    assert end.value.code == 1 and "--max-missed" in capsys.readouterr().err
