"""Codes, files and datagrams, through the real controls."""

import shutil
import socket

import pytest

from gui.main import main
from gui.runner import Record
from gui.store import Layout, Store
from transceiver import save_settings


@pytest.fixture
def letter(tmp_path, rng):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "<b>письмо.bin").write_bytes(rng.bytes(12_000))
    return tmp_path / "<b>письмо.bin"


def test_a_code_acts_at_once_and_its_rates_stand_beside_the_raw_one(opens, qtbot):
    user = opens(snr=8, paced=False)
    user.counts()
    tile = user.window.readouts.tiles["Coded BER"]
    assert not tile.isVisible()
    with qtbot.assertNotEmitted(user.runner.launched):
        user.choose("code", "1/2")
        user.until(lambda: tile.isVisible() and user.tile("Coded BER")[0] == "No errors")
        assert float(user.tile("BER")[0]) > 1e-3
        assert user.tile("Coded BER")[2].startswith("WER 0 in ")
        user.field("snr").slider.setValue(0)
        user.until(lambda: user.runner.settled and user.summary.word_errors)
    user.press("stop")
    user.sees("STOPPED")
    s = user.summary
    user.until(lambda: user.tile("Coded BER")[2] == f"WER {s.word_errors / s.words:.2e}")
    assert float(user.tile("Coded BER")[0]) == pytest.approx(s.coded_bit_errors / s.coded_bits, rel=0.01)


def test_a_file_waits_for_start_and_crosses_with_its_progress(opens, letter, tmp_path):
    user = opens(code="3/4", paced=False)
    strip = user.window.transfer
    user.counts()
    user.press("receive")
    user.names(tmp_path / "inbox")
    assert user.runner.running and not strip.isVisible()
    user.press("send")
    user.names(letter)
    user.sees("STOPPED")
    assert "Press Start to send the file." in user.window.notices.label.text()
    assert user.field("send").isVisible()
    assert list((tmp_path / "inbox").iterdir()) == []

    user.press("start")
    user.sees("STOPPED")
    (saved,) = (tmp_path / "inbox").iterdir()
    assert saved.read_bytes() == letter.read_bytes()
    assert (strip.isVisible(), strip.name.text(), strip.progress.value()) == (True, saved.name, 1000)
    assert "12,000 bytes, complete" in strip.words.text()
    assert strip.goodput.text().startswith("Goodput")
    assert user.window.board.ber.absence.text() == "No test bits"

    user.type("send", "")
    user.press("start")
    assert user.counts().bits
    user.until(lambda: not strip.isVisible())


def test_a_file_that_is_cut_short_shows_how_far_it_came(opens, letter, tmp_path):
    user = opens(send=letter, save=tmp_path / "copy", frames=20, paced=False)
    user.sees("STOPPED")
    progress = user.window.transfer.progress
    assert 0 < user.summary.file_bytes_received < 12_000
    assert progress.value() == pytest.approx(user.summary.file_bytes_received / 12, abs=1)
    assert (progress.property("tone"), (tmp_path / "copy").exists()) == ("bad", False)
    assert "are kept in" in user.window.notices.label.text()


def test_a_restart_neither_sends_nor_saves_again(opens, small, letter, tmp_path, config_dir):
    busy = small.replace(send=letter, save=tmp_path / "inbox", rounds=2, code="2/3")
    Store().save(busy, Layout())
    assert letter.name not in (config_dir / "window.toml").read_text(encoding="utf-8")
    save_settings(busy, tmp_path / "busy.toml")
    shutil.copy(tmp_path / "busy.toml", config_dir / "window.toml")
    user = opens(saved=True)
    assert user.counts().coded_bits
    user.press("load")
    user.names(tmp_path / "busy.toml")
    user.sees("STOPPED")
    assert list((tmp_path / "inbox").iterdir()) == []


@pytest.mark.parametrize("recording", [False, True])
def test_a_file_is_never_replaced_unasked(opens, letter, tmp_path, recording):
    (tmp_path / "mine").write_text("precious")
    user = opens(paced=False)
    user.type("save", str(tmp_path / "mine"))
    user.press("send")
    user.names(letter)
    if recording:  # Leave to replace a recording is no leave to replace this.
        user.runner.set_record(Record(str(tmp_path / "heard.sigmf-meta"), overwrite=True))
    user.press("start")
    user.until(lambda: user.error)
    assert user.error.endswith("already exists; choose another name")
    assert (tmp_path / "mine").read_text() == "precious"


def test_force_replaces_it(qapp, letter, tmp_path, capsys):
    (tmp_path / "mine").write_text("old")
    options = ["--grid", "128x16", "--frames", "200", "--unpaced", "--force"]
    with pytest.raises(SystemExit) as ended:
        main([*options, "--send", str(letter), "--save", str(tmp_path / "mine")])
    assert ended.value.code == 0
    assert (tmp_path / "mine").read_bytes() == letter.read_bytes()


def test_datagrams_are_carried_and_counted(opens):
    with socket.socket(type=socket.SOCK_DGRAM) as ear, socket.socket(type=socket.SOCK_DGRAM) as mouth:
        ear.bind(("127.0.0.1", 0))
        with socket.socket(type=socket.SOCK_DGRAM) as spare:
            spare.bind(("127.0.0.1", 0))
            free = spare.getsockname()
        user = opens(udp_in=str(free[1]), udp_out=str(ear.getsockname()[1]))
        user.sees("LOCKED")
        user.until(lambda: mouth.sendto(b"hello", free) and user.summary.datagrams_received)
        ear.settimeout(60)
        assert ear.recv(99) == b"hello"
        user.until(lambda: "received" in user.window.transfer.words.text())
        assert user.window.transfer.name.text() == "Datagrams"
