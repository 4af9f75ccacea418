"""Recording, replay, exports, and what survives a restart."""

import csv

import numpy as np
import pytest
import sigmf
from PyQt5.QtGui import QImage

from gui.application import FIRST_SETTINGS
from gui.store import Layout, Store
from transceiver import load_settings, transmit


def test_record_is_switched_on_and_off_while_the_link_runs(opens, tmp_path):
    user = opens()
    user.counts()
    user.press("record")
    user.names(tmp_path / "heard")
    recorded = user.counts().frames_received
    assert user.window.commands["record"].isChecked()
    user.press("record")
    user.counts()
    assert not user.window.commands["record"].isChecked()
    assert len(sigmf.fromfile(tmp_path / "heard").get_annotations()) >= recorded


def test_a_recording_replays_by_the_clock_with_its_own_settings(opens, tmp_path):
    user = opens(frames=30, paced=False)  # By the clock, a busy computer would cut frames in the recording.
    user.sees("STOPPED")
    user.press("record")
    user.names(tmp_path / "heard")
    user.press("start")
    user.sees("STOPPED")

    user.type("frames", "")
    user.choose("mode", "replay")
    user.sees("STOPPED")
    user.type("grid", "256x8")
    user.type("path", str(tmp_path / "heard.sigmf-meta"))
    user.press("start")
    user.sees("STOPPED")
    assert user.error == ""
    assert user.field("grid").text() == "128 × 16"
    assert user.summary.frames_received == 30
    assert user.summary.bit_errors == 0
    assert user.summary.real_time_factor < 1.05


def test_a_restart_ends_a_recording_and_does_not_replace_it(opens, tmp_path):
    user = opens()
    user.press("record")
    user.names(tmp_path / "heard.sigmf-meta")
    user.counts()
    user.type("freq", "900M")
    user.counts()
    assert (user.error, user.runner.record) == ("", None)
    assert "2450000000" in (tmp_path / "heard.sigmf-meta").read_text()


def test_a_raw_file_asks_for_what_it_does_not_say(opens, tmp_path):
    (tmp_path / "silence.bin").write_bytes(bytes(80_000))
    user = opens()
    user.choose("mode", "replay")
    user.type("path", str(tmp_path / "silence.bin"))
    user.press("start")
    user.until(lambda: "nothing says how its samples are stored" in user.error)
    user.choose("format", "cf32")
    user.type("rate", "256k")
    user.press("start")
    user.sees("STOPPED")
    assert (user.error, user.summary.signal_s) == ("", pytest.approx(10_000 / 256e3))


def test_a_file_with_several_arrays_and_channels_names_the_controls_that_choose(opens, tmp_path):
    user = opens()
    sent = transmit(user.runner.setup.settings, frames=3)
    np.savez(tmp_path / "two.npz", tx=sent, rx=np.stack([0 * sent, 1j * sent.conj()]))
    user.choose("mode", "replay")
    user.type("path", str(tmp_path / "two.npz"))
    user.type("rate", str(user.runner.setup.settings.sample_rate_hz))
    for name, label, answer in (("input_array", "Array", "rx"), ("input_channel", "File channel", "1")):
        user.press("start")
        user.until(lambda label=label: label in user.error)
        assert "--" not in user.error
        user.type(name, answer)
    user.field("swap_iq").click()
    user.press("start")
    user.until(lambda: user.runner.snapshot and user.summary.frames_received == 3)
    assert (user.error, user.summary.bit_errors) == ("", 0)


def test_exports(opens, tmp_path):
    user = opens(snr=6, frames=60, paced=False)
    user.sees("STOPPED")
    user.press("csv")
    user.names(tmp_path / "run")
    with (tmp_path / "run.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert sum(int(row["interval_bit_errors"]) for row in rows) == user.summary.bit_errors > 0
    assert rows[-1]["frames_received"] == "60"

    user.press("png")
    user.names(tmp_path / "plots")
    image = QImage(str(tmp_path / "plots.png"))
    assert image.width() == 2 * user.window.board.width()
    row = [image.pixelColor(x, image.height() // 3) for x in range(image.width() // 4)]
    assert sum(colour.blue() > colour.red() + 60 for colour in row) > 20  # The symbols before detection.


def test_settings_go_to_and_come_from_the_commands_toml(opens, small, tmp_path):
    user = opens()
    user.choose("qam", 64)
    user.press("save")
    user.names(tmp_path / "mine")
    assert load_settings(tmp_path / "mine.toml") == small.replace(qam=64)
    user.choose("qam", 4)
    user.press("load")
    user.names(tmp_path / "mine.toml")
    assert user.field("qam").currentText() == "64-QAM"

    (tmp_path / "bad.toml").write_text("qam = 5")
    user.press("load")
    user.names(tmp_path / "bad.toml")
    assert "unknown constellation" in user.error
    assert user.runner.setup.settings.qam == 64


def test_settings_and_layout_survive_a_restart(opens):
    first = opens(frames=10_000)
    first.choose("mode", "rx")
    first.field("speed").slider.setValue(30)
    first.press("peak_hold")
    first.window.controls.sections["Signal"].header.click()
    first.window.board.moveSplitter(330, 1)
    shares = first.window.board.sizes()
    first.closes()
    Store().save(first.runner.setup.settings, first.window.current_layout())

    second = opens(saved=True)
    setup = second.runner.setup
    assert (setup.mode, setup.settings.speed, setup.settings.frames) == ("rx", 30, None)
    assert not second.window.commands["peak_hold"].isChecked()
    assert not second.field("profile").isVisible()
    assert second.window.board.sizes() == pytest.approx(shares, abs=2)


@pytest.mark.parametrize("name", ["window.toml", "window.json"])
@pytest.mark.parametrize("damage", [b"", b"\xff\x00\x81", b"qam = 5", b'{"version": 2}', b'{"fft_size": 0}'])
def test_a_damaged_file_is_set_aside(config_dir, small, name, damage):
    store = Store()
    store.save(small, Layout())
    for number in (1, 2):
        (config_dir / name).write_bytes(damage)
        assert store.layout() == Layout()
        assert (store.settings() is None) == (name == "window.toml")
        assert (config_dir / f"{name}.damaged-{number}").read_bytes() == damage
        assert f"{name}.damaged-{number}" in store.problems[-1]


def test_the_window_opens_after_damage_and_says_so(opens, config_dir):
    config_dir.mkdir()
    (config_dir / "window.toml").write_text("snr = = 3")
    user = opens(saved=True)
    assert "set aside as window.toml.damaged-1" in user.error
    assert user.runner.setup.settings == FIRST_SETTINGS
    assert user.runner.running
