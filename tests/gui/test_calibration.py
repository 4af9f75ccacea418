"""The calibration dialog, on simulated radios and on one that passes for real."""

import threading

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QLabel

from gui.calibrate.findings import StepPlot
from hw import RadioError
from tests.calibration.radios import Wrapped, cabled

RADIO = "soapy:driver=bench"


class Held(Wrapped):
    """Its reading waits once it transmits, so that a test can act in mid-step."""

    def __init__(self):
        super().__init__(*cabled("sim"), simulated=False)
        self.opened, self.closed, self.go, self.failure = 0, threading.Event(), threading.Event(), None

    def read(self):
        while self.sending and not self.go.wait(0.01):
            if self.failure:
                raise self.failure
        return super().read()

    def close(self):
        self.closed.set()


@pytest.fixture
def real(monkeypatch, bench):
    radio = Held()

    def open_radios(addresses, scene=None):
        assert addresses == [RADIO]
        assert bench.muted.is_set(), "the link still has the radio"
        radio.opened += 1
        return [radio]

    monkeypatch.setattr("calibration.run.open_radios", open_radios)
    yield radio
    radio.go.set()


def dialog_of(user, *steps):
    user.qtbot.mouseClick(user.field("calibration").button, Qt.LeftButton)
    dialog = user.window.calibration
    assert dialog.isVisible() and not dialog.isModal()
    for step, box in dialog.form.steps.items():
        box.setChecked(step in steps)
    return dialog


def press(user, name):
    button = user.window.calibration.buttons[name]
    user.until(lambda: button.isVisible() and button.isEnabled())
    user.qtbot.mouseClick(button, Qt.LeftButton)


def words(dialog):
    QApplication.sendPostedEvents()  # A layout shows a new label by an event of its own.
    return "\n".join(
        label.text() for label in dialog.findings.findChildren(QLabel) if label.isVisibleTo(dialog.findings)
    )


def shows_imbalance(user, expected):
    """In the radio's samples. The receiver mends the fault too, so its EVM would not tell.

    The fault gives |E x²| / E |x|² = 0.22, to which the frame's own 0.08 adds with some phase.
    """

    def measured():
        samples = user.runner.snapshot.rx_samples
        return abs(np.mean(samples**2)) / np.mean(abs(samples) ** 2)

    user.counts()
    user.until(lambda: measured() > 0.13 if expected else measured() < 0.1)


def test_a_calibration_is_shown_stored_applied_and_switched_off(opens, tmp_path):
    user = opens(radio="sim:ideal,rx_iq_db=1.5,rx_iq_deg=8", snr=35, spacing="5k", paced=False)
    shows_imbalance(user, True)
    dialog = dialog_of(user, "clock", "iq")
    press(user, "stored")
    user.until(lambda: "Nothing is stored" in dialog.stored.toPlainText())
    assert user.runner.running

    press(user, "calibrate")
    assert not user.window.commands["start"].isEnabled()
    user.until(lambda: not dialog.busy)
    assert "receive IQ: +1.50 dB and +8.00°" in words(dialog)
    assert "cannot see its own crystal; give Reference or Carrier" in words(dialog)
    _, image = dialog.findChildren(StepPlot)
    old, new = (curve.getData()[1].max() for curve in image.plot.listDataItems())
    assert old - new > 30
    shows_imbalance(user, False)
    user.until(lambda: "Applied the calibration" in user.window.notices.label.text())

    press(user, "stored")
    user.until(lambda: "rx_iq_deg = " in dialog.stored.toPlainText())
    press(user, "save")
    user.names(tmp_path / "report.svg")
    user.until(lambda: dialog.status.text().startswith("Saved"))
    assert "receive image" in (tmp_path / "report.svg").read_text(encoding="utf-8")

    user.qtbot.keyClick(user.field("calibration").field, Qt.Key_Space)
    shows_imbalance(user, True)
    user.until(lambda: "Applied the calibration" not in user.window.notices.label.text())


def test_a_real_radio_leaves_the_link_and_is_silent_until_the_cabling_is_confirmed(opens, bench, real):
    user = opens(radio=RADIO, spacing="5k")
    user.press("start")
    user.until(lambda: bench.writes)
    dialog = dialog_of(user, "iq")
    press(user, "calibrate")
    user.until(dialog.buttons["confirm"].isVisible)
    assert "attenuator of 30 dB" in dialog.cabling.text()
    user.qtbot.keyClick(dialog, Qt.Key_Return)
    user.window.start()
    user.qtbot.wait(150)
    assert (real.tx_gains, user.window.bar.on_air.isVisible(), len(bench.opened)) == ([], False, 1)

    press(user, "confirm")
    user.until(lambda: real.sending and user.window.bar.on_air.isVisible() and dialog.on_air_sign.isVisible())
    assert user.window.bar.state.text() == "CALIBRATING"
    real.go.set()
    user.sees("STOPPED")
    assert dialog.status.text().startswith("Stored in")
    assert (real.sending, real.closed.is_set(), len(bench.opened)) == (False, True, 1)
    assert not user.window.bar.on_air.isVisible()


@pytest.mark.parametrize("way", ["cancel", "close", "escape", "stop", "quit", "unplugged", "unconfirmed"])
def test_every_way_out_mutes(opens, real, config_dir, way):
    user = opens(radio=RADIO, spacing="5k")
    dialog = dialog_of(user, "iq")
    press(user, "calibrate")
    user.until(dialog.buttons["confirm"].isVisible)
    if way != "unconfirmed":
        press(user, "confirm")
        user.until(lambda: real.sending)
    {
        "escape": lambda: user.qtbot.keyClick(dialog, Qt.Key_Escape),
        "stop": lambda: user.press("stop"),
        "quit": user.window.close,
        "unplugged": lambda: setattr(real, "failure", RadioError("it was unplugged")),
        "unconfirmed": dialog.close,
    }.get(way, lambda: press(user, way))()
    assert real.closed.wait(60)
    assert (real.sending, bool(real.tx_gains)) == (False, way != "unconfirmed")
    user.until(lambda: not dialog.busy)
    assert not user.window.bar.on_air.isVisible()
    assert ("unplugged" in dialog.banner.message.text()) == (way == "unplugged")
    assert not list(config_dir.glob("calibration/*.toml"))


def test_the_form_follows_the_window_and_keeps_what_was_typed(opens):
    user = opens(tx_gain=-5, rx_radio="sim:ideal")
    form = dialog_of(user, "dc").form
    user.type("freq", "915M")
    plan = form.plan()
    assert (plan.address, plan.reference, plan.steps) == ("sim", "sim:ideal", ("dc",))
    assert (plan.settings.frequency_hz, plan.settings.tx_gain) == (915e6, -5)
    form.tx_gain.setText("-50")
    user.type("tx_gain", "-3")
    assert form.plan().settings.tx_gain == -50
    user.type("radio", RADIO)
    plan = form.plan()
    assert (plan.address, plan.reference, plan.settings.tx_gain) == (RADIO, None, None)


@pytest.mark.parametrize(
    ("steps", "carrier", "message"),
    [((), "", "at least one"), (("clock",), "433.92", "Carrier is out of range")],
)
def test_a_bad_plan_is_explained_and_the_link_runs_on(opens, steps, carrier, message):
    user = opens()
    dialog = dialog_of(user, *steps)
    dialog.form.carrier.setText(carrier)
    press(user, "calibrate")
    assert message in dialog.banner.message.text()
    assert user.runner.running and not dialog.busy
