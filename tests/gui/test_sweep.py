"""Sweeps from the window, and the emulated channel, on the simulator and on an emulated Pluto."""

import csv
import dataclasses

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QImage
from scipy import special

from gui.store import Store
from hw import open_radio
from tests.emulators.bench import Bench
from transceiver import Settings
from transceiver.study import load_results, plan_sweep, run_sweep

RADIO = "soapy:driver=bench"
ON_A_PLUTO = {"spacing": "2.1k", "grid": "128x32", "freq": "915M", "burst": False}


@pytest.fixture
def pluto(bench):
    with Bench() as air:
        radio = air.pluto()
        bench.open = lambda address: open_radio(radio.address)
        yield radio


def sweep_of(user, **typed):
    user.press("sweep")
    dialog = user.window.sweep
    for name, text in typed.items():
        field = dialog.form.fields[name]
        (field.lineEdit() if hasattr(field, "lineEdit") else field).setText(text)
    return dialog


def press(user, name):
    dialog = user.window.sweep
    button = dialog.question.button if name == "confirm" else dialog.buttons[name]
    user.until(lambda: button.isVisible() and button.isEnabled())
    user.qtbot.mouseClick(button, Qt.LeftButton)


def ends(user):
    dialog = user.window.sweep
    user.until(lambda: dialog.job is None)
    assert not dialog.banner.isVisible(), dialog.banner.message.text()
    return dialog.findings.results


def saves(user, path):
    press(user, "save")
    user.names(path)
    user.until(lambda: user.window.sweep.status.text() == f"Saved {path}")


def test_a_simulated_sweep_is_the_commands_and_is_drawn_saved_and_kept(opens, small, tmp_path):
    user = opens()
    dialog = sweep_of(user, snr="2:6:4,30", waveform="oddm, ofdm", frames="10", errors="0")
    press(user, "run")
    assert user.window.bar.state.text() == "SWEEPING" and not user.window.commands["start"].isEnabled()
    assert user.window.calibration.blocked and not user.window.bar.on_air.isVisible()
    results = ends(user)
    plan = plan_sweep(small.replace(frames=10), snr=[2, 6, 30], waveform="oddm,ofdm", errors=0)
    assert results == run_sweep(plan, workers=1)
    assert [key.text() for key in dialog.curves.keys if key.isVisible()] == ["● oddm", "■ ofdm"]
    assert dialog.curves.read(6, -1.7).y == pytest.approx(np.log10(special.ndtr(-(10**0.3))), abs=0.3)
    assert "below" in dialog.curves.read(30, -4).text

    for ending in ("json", "csv", "png"):
        saves(user, tmp_path / f"mine.{ending}")
    assert load_results(tmp_path / "mine.json") == results
    assert len((tmp_path / "mine.csv").read_text().splitlines()) == 7
    assert not QImage(str(tmp_path / "mine.png")).isNull()
    user.counts()  # The simulated link has started again.

    user.closes()
    Store().save(user.runner.setup.settings, user.window.current_layout())
    later = opens(saved=True)
    again = sweep_of(later)
    later.until(lambda: again.findings)
    assert again.findings.results == results and again.form.typed["snr"] == "2:6:4,30"


def test_curves_grow_and_a_stopped_sweep_resumes(opens):
    user = opens()
    dialog = sweep_of(user, snr="4", frames="1000000", errors="0")
    press(user, "run")
    user.until(lambda: dialog.curves.points)
    first = dialog.curves.points
    user.until(lambda: dialog.curves.points != first)
    user.press("stop")
    frames = ends(user).tallies[0].frames
    assert not user.runner.running
    press(user, "resume")
    assert dialog.findings.results.tallies[0].frames >= frames
    user.until(lambda: dialog.findings.results.tallies[0].frames > frames)
    dialog.close()
    assert not ends(user).finished


def test_bad_fields_and_files_are_explained(opens, tmp_path):
    user = opens(radio=RADIO, emulate=True)
    dialog = sweep_of(user, snr="0:20")
    press(user, "run")
    assert "'0:20' is not a range" in dialog.banner.message.text()
    sweep_of(user, snr="0,4", tx_gain="-50,-40")
    press(user, "run")
    assert "either SNR or TX gain" in dialog.banner.message.text()
    (tmp_path / "other.json").write_text("{}")
    press(user, "open")
    user.names(tmp_path / "other.json")
    user.until(lambda: "does not hold a sweep" in dialog.banner.message.text())
    assert "--" not in dialog.banner.message.text()


def test_a_sweep_asks_before_it_transmits_and_a_change_withdraws_the_question(opens, bench):
    user = opens(radio=RADIO, channel="eva", speed=100)
    dialog = sweep_of(user, tx_gain="-50:-30:10")
    press(user, "run")
    assert f"transmits with {RADIO} at 2.45 GHz and a gain of up to -30 dB" in dialog.question.words.text()
    user.qtbot.keyClick(dialog, Qt.Key_Return)
    user.type("radio", "soapy:driver=other")
    user.qtbot.wait(200)
    assert (bench.opened, dialog.question.isVisible(), dialog.form.fields["tx_gain"].text()) == (
        [],
        False,
        "",
    )


@pytest.mark.parametrize("way_out", ["stop", "the window's stop", "closing"])
def test_every_way_out_of_a_sweep_mutes(opens, bench, way_out):
    user = opens(radio=RADIO)
    bench.read = lambda: bench.muted.wait() and None
    sweep_of(user)
    press(user, "run")
    press(user, "confirm")
    user.until(lambda: bench.writes or not bench.muted.is_set())
    assert user.window.windowTitle().startswith("ON AIR")
    ways = {"stop": lambda: press(user, "stop"), "the window's stop": lambda: user.press("stop")}
    ways.get(way_out, user.window.close)()
    assert bench.muted.wait(30)
    user.until(lambda: not user.window.windowTitle().startswith("ON AIR"))
    assert not user.runner.running


def test_a_sweep_through_a_pluto_follows_theory(pluto, opens):
    user = opens(radio=pluto.address, emulate=True, **ON_A_PLUTO)
    dialog = sweep_of(user, snr="3,6", frames="10", errors="0")
    dialog.form.fields["simulate"].setChecked(True)
    press(user, "run")
    press(user, "confirm")
    for row in ends(user).points:
        assert 20 * np.log10(-special.ndtri(row["ber"])) == pytest.approx(row["snr_db"], abs=0.7)
    assert pluto.muted and "emulated awgn" in dialog.heading.text() and len(dialog.curves.points) == 4


def test_the_sliders_act_on_a_pluto_and_every_export_says_so(pluto, opens, tmp_path):
    paths = tmp_path / "=two.csv"
    paths.write_text("delay_us,power_db,doppler_hz\n0,0,0\n3.72,-3,300\n")
    user = opens(radio=pluto.address, channel=str(paths), snr=15, **ON_A_PLUTO)
    assert not user.field("snr").isEnabled() and not user.field("channel").isEnabled()
    user.qtbot.keyClick(user.field("emulate"), Qt.Key_Space)
    user.press("frames")
    user.names(tmp_path / "frames.csv")
    user.press("start")
    user.counts()
    with user.qtbot.assertNotEmitted(user.runner.launched):
        user.field("snr").slider.setValue(9)
        user.counts()
        user.press("reset")
        assert user.counts(10).snr_db == pytest.approx(9, abs=1)
    shown = user.window.board.channel.map
    assert shown.power_db[:, np.argmin(abs(shown.delays_s - 3.72e-6))].max() == pytest.approx(-3, abs=2.5)
    user.press("stop")
    user.sees("STOPPED")

    words = "=two.csv, noise for an SNR of 9 dB"
    assert user.window.bar.heading.text().split(" · ")[::2] == ["Emulated channel", words]
    for command in ("csv", "png"):
        user.press(command)
        user.names(tmp_path / "run")
    assert words in QImage(str(tmp_path / "run.png")).text("Title")
    for name, said in (("run.csv", f"'{words}"), ("frames.csv", "1")):
        with (tmp_path / name).open(newline="") as file:
            assert list(csv.DictReader(file))[-1]["emulated"] == said


def test_every_setting_of_the_signal_or_the_air_has_a_control(opens):
    user = opens(radio=RADIO, emulate=True)
    of_the_run = {"tx_radio", "seed", "paced", "max_ber", "max_missed", "workers", "export"}
    assert {f.name for f in dataclasses.fields(Settings)} - set(user.window.controls.rows) == of_the_run
    user.choose("channel", "tdl-c")
    user.choose("doppler_spectrum", "single")
    user.choose("qam", 256)
    user.qtbot.keyClick(user.field("feedback"), Qt.Key_Space)
    typed = {"delay_spread": "300ns", "rolloff": "0.1", "max_delay": "20us"}
    for name, text in typed.items():
        user.type(name, text)
    chosen = {"channel": "tdl-c", "doppler_spectrum": "single", "qam": 256, "feedback": False}
    before = user.runner.applied.settings
    assert user.runner.setup.settings == before.replace(**typed, **chosen)
    for mode, acting in (("tx", (True, False)), ("rx", (False, True))):
        user.choose("mode", mode)
        assert (user.field("speed").isEnabled(), user.field("snr").isEnabled()) == acting
