"""The user's own detector and estimator, and the export of frames."""

import csv

import h5py
import pytest
from PyQt5.QtWidgets import QApplication, QFileDialog, QInputDialog, QMessageBox

from gui.runner import Record
from gui.store import Store
from gui.wording import described, worded
from hw import InputError
from hw.support.messages import Advice

CODE = """
from pathlib import Path
import numpy as np
from transceiver import SoftSymbols
from transceiver.detect.ep import detect_lmmse

with Path(__file__).with_suffix(".loaded").open("a") as log:
    log.write("x")

def upside_down(observation, qam):
    soft = detect_lmmse(observation, qam, np.zeros(0, complex))
    return SoftSymbols(-soft.values, soft.variance)

def broken(observation, qam):
    raise ValueError("<b>no</b> --speed here")

def silent(snapshots):
    raise KeyError("no tones")
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    return tmp_path / "mine.py"


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_function_is_picked_from_a_file_and_takes_over_a_running_link(opens, mine):
    user, launches = opens(), []
    assert user.counts().ber < 0.01
    user.runner.launched.connect(lambda: launches.append(1))
    user.field("detector").button.click()
    user.names(mine)
    dialog = user.window.findChild(QInputDialog)
    assert dialog.comboBoxItems() == ["upside_down", "broken", "silent"]
    assert not mine.with_suffix(".loaded").exists()
    dialog.accept()
    assert user.counts(20).ber > 0.7
    user.choose("detector", "ep")
    assert user.counts(20).ber < 0.3
    user.choose("detector", f"{mine}:upside_down")
    assert user.counts(20).ber > 0.7
    assert (user.error, launches) == ("", [])


@pytest.mark.parametrize(
    ("kind", "name", "last_line"),
    [
        ("detector", "broken", "ValueError: <b>no</b> --speed here"),
        ("estimator", "silent", "KeyError: 'no tones'"),
    ],
)
def test_its_traceback_is_shown_as_it_is_and_can_be_copied(opens, mine, kind, name, last_line):
    user = opens()
    user.type(kind, f"{mine}:{name}")
    user.sees("FAILED")
    banner = user.window.banner
    assert f"the {kind} {mine}:{name} raised" in user.error
    assert banner.details.isVisible()
    assert f'File "{mine}"' in banner.details.toPlainText()
    assert banner.details.toPlainText().endswith(last_line)
    banner.copy.click()
    assert QApplication.clipboard().text() == f"{user.error}\n{banner.details.toPlainText()}"


def test_start_reads_a_mended_file_again(opens, mine):
    user = opens(detector=f"{mine}:broken")
    user.sees("FAILED")
    assert "no frames" not in user.window.notices.label.text()
    mine.write_text(CODE + "broken = (")
    user.press("start")
    assert "SyntaxError" in user.window.banner.details.toPlainText() and not user.runner.running
    mine.write_text(CODE + "broken = upside_down")
    user.press("start")
    assert user.counts().ber > 0.7


def test_code_that_cannot_be_loaded_changes_nothing(opens):
    user = opens()
    user.type("detector", "no_such_module:mine")
    assert "no_such_module cannot be imported" in user.error
    assert "ModuleNotFoundError" in user.window.banner.details.toPlainText()
    assert user.runner.setup.settings.detector == user.field("detector").list.currentText() == "ep"


def test_the_estimator_is_a_choice(opens):
    user = opens(pilot="impulse")
    user.choose("estimator", "threshold")
    assert user.counts().ber < 0.01
    assert user.runner.applied.settings.estimator == "threshold"


def test_neither_the_saved_state_nor_a_settings_file_loads_code(opens, mine, tmp_path):
    first = opens(detector=f"{mine}:upside_down")
    first.press("save")
    first.names(tmp_path / "saved.toml")
    first.closes()
    Store().save(first.runner.setup.settings, first.window.current_layout())
    mine.write_text(CODE + "# Changed, so loading it would run it again.\n")
    (tmp_path / "written.toml").write_text(f"estimator = '{mine}:silent'")

    user = opens(saved=True)
    assert "cannot load code" in user.error
    for name in ("saved.toml", "written.toml"):
        user.window.banner.hide()
        user.press("load")
        user.names(tmp_path / name)
        assert name in user.error and "cannot load code" in user.error
    assert (user.runner.setup.settings.detector, user.runner.setup.settings.estimator) == ("ep", "tones")
    assert mine.with_suffix(".loaded").read_text() == "x"
    user.choose("detector", f"{mine}:upside_down")
    assert mine.with_suffix(".loaded").read_text() == "xx"


def test_frames_are_exported_through_a_live_change_until_it_is_switched_off(opens, tmp_path):
    user = opens()
    user.press("frames")
    user.names(tmp_path / "frames.csv")
    user.counts()
    user.choose("qam", 16)
    user.counts()
    assert user.window.commands["frames"].isChecked()
    user.press("frames")
    user.counts()
    assert not user.window.commands["frames"].isChecked()
    assert {row["qam"] for row in rows_of(tmp_path / "frames.csv")} == {"4", "16"}
    assert user.error == ""


def test_an_export_lasts_for_one_run_and_is_hdf5_unless_named_otherwise(opens, tmp_path):
    user = opens(frames=10, paced=False)
    user.sees("STOPPED")
    user.press("frames")
    user.names(tmp_path / "frames.txt")
    assert "end the name in .csv or .h5" in user.error
    user.press("frames")
    user.names(tmp_path / "frames")
    for _ in range(2):
        user.press("start")
        user.sees("STOPPED")
    assert (user.error, user.runner.export) == ("", None)
    with h5py.File(tmp_path / "frames.h5") as file:
        assert len(file["frames/snr_db"]) == 10


@pytest.mark.parametrize("answer", [QMessageBox.No, QMessageBox.Yes])
def test_an_export_asks_before_it_replaces_a_file(opens, tmp_path, answer):
    (tmp_path / "frames.csv").write_text("precious")
    user = opens(frames=10, paced=False)
    user.sees("STOPPED")
    user.press("frames")
    user.answers(answer)
    user.names(tmp_path / "frames.csv")
    for dialog in user.window.findChildren(QFileDialog):
        dialog.close()
    user.press("start")
    user.sees("STOPPED")
    assert len(rows_of(tmp_path / "frames.csv")) == (10 if answer == QMessageBox.Yes else 0)


def test_an_export_that_a_file_names_waits_for_start_and_borrows_no_leave_to_replace(opens, tmp_path):
    (tmp_path / "frames.csv").write_text("precious")
    (tmp_path / "run.toml").write_text("grid = '128x16'\nspacing = '1k'\nexport = 'frames.csv'")
    user = opens()
    user.press("load")
    user.names(tmp_path / "run.toml")
    user.sees("STOPPED")
    user.runner.set_record(Record(str(tmp_path / "heard.sigmf-meta"), overwrite=True))
    user.press("start")
    user.until(lambda: user.error)
    assert user.error.endswith("frames.csv already exists; choose another name")
    assert (tmp_path / "frames.csv").read_text() == "precious"


def test_only_an_options_name_is_reworded_and_advice_brings_its_own_words():
    names = {"freq": "Frequency"}
    assert worded("move --freq, or a--freq or --other.", names) == "move Frequency, or a--freq or --other."
    advice = Advice("add --freq", in_window="the file x --freq is gone")
    assert described(InputError(advice), names) == ("the file x --freq is gone", "")
    assert str(InputError(advice)) == "add --freq"
