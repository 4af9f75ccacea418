"""A real radio transmits only between Start and Stop, and the window says so."""

import pytest
from PyQt5.QtCore import Qt

from gui import theme
from gui.store import Layout, Store
from hw import RadioError
from hw.support.messages import Unmuted
from transceiver import save_settings

RADIO = "soapy:driver=bench"


def idles(user):
    """Give the window time to do what it should not."""
    user.sees("STOPPED")
    user.qtbot.wait(150)


def transmits(user, bench):
    user.press("start")
    user.until(lambda: bench.writes and user.window.bar.on_air.isVisible())


@pytest.mark.parametrize("way", ["option", "saved", "typed", "loaded"])
def test_a_real_radio_waits_for_start(opens, bench, small, tmp_path, way):
    if way == "saved":
        Store().save(small.replace(radio=RADIO), Layout())
    user = opens(radio=RADIO) if way == "option" else opens(saved=way == "saved")
    if way == "typed":
        user.type("radio", RADIO)
    if way == "loaded":
        save_settings(small.replace(tx_radio=RADIO), tmp_path / "real.toml")
        user.press("load")
        user.names(tmp_path / "real.toml")
    user.type("freq", "433M")
    idles(user)
    assert bench.opened == []
    assert f"Press Start to transmit with {RADIO}" in user.window.notices.label.text()

    transmits(user, bench)
    assert user.window.windowTitle().startswith("ON AIR")
    user.press("stop")
    user.sees("STOPPED")
    assert bench.muted.is_set()
    assert not user.window.bar.on_air.isVisible()


def test_bursts_are_offered_for_a_pluto(opens):
    user = opens()
    assert not user.field("burst").isVisible()
    user.type("radio", "pluto:ip:127.0.0.1")
    user.choose("burst", False)
    assert user.field("burst").isVisible()
    assert user.runner.setup.settings.burst is False


def test_a_real_radio_takes_the_place_of_both_simulated_ones(opens):
    user = opens(rx_radio="sim:ppm=3")
    user.type("radio", RADIO)
    assert user.runner.setup.settings.rx_address == RADIO


def test_closing_mutes(opens, bench):
    user = opens(radio=RADIO)
    transmits(user, bench)
    user.window.close()
    assert bench.muted.wait(30)


def test_a_receiver_does_not_turn_into_a_transmitter(opens, bench):
    user = opens(radio=RADIO)
    user.choose("mode", "rx")
    user.press("start")
    user.sees("SEARCHING")
    assert not user.window.bar.on_air.isVisible()
    user.choose("mode", "link")
    idles(user)
    assert (len(bench.opened), bench.writes) == (1, 0)


def test_a_loaded_file_does_not_retune_a_radio_on_the_air(opens, bench, small, tmp_path):
    user = opens(radio=RADIO)
    transmits(user, bench)
    save_settings(small.replace(radio=RADIO, freq="1.2G"), tmp_path / "other.toml")
    user.press("load")
    user.names(tmp_path / "other.toml")
    idles(user)
    assert len(bench.opened) == 1


def test_the_simulators_gain_does_not_carry_over(opens, bench):
    user = opens(tx_gain=0)
    user.type("radio", RADIO)
    transmits(user, bench)
    assert bench.tunings[0][0].gain_db is None


def test_the_window_works_while_a_radio_opens_and_stop_holds(opens, bench):
    bench.may_open.clear()
    user = opens(radio=RADIO)
    user.press("start")
    user.until(lambda: bench.opened)
    assert user.window.bar.state.text() == "OPENING"
    user.press("stop")
    assert user.window.bar.state.text() == "STOPPING"
    bench.may_open.set()
    idles(user)
    assert bench.writes == 0


def test_a_missing_radio_is_explained_and_the_window_stays_usable(opens):
    user = opens(radio="soapy:driver=missing")
    user.press("start")
    user.sees("FAILED")
    assert user.error == "no <b>radio</b> answers; plug it in"
    assert user.window.banner.message.textFormat() == Qt.PlainText
    user.choose("radio", "sim")
    user.press("start")
    assert user.counts().bits
    assert user.error == ""


def test_a_radio_that_fails_goes_off_the_air(opens, bench):
    user = opens(radio=RADIO)
    transmits(user, bench)
    bench.failure = RadioError("the radio was unplugged; plug it in")
    user.sees("FAILED")
    assert "unplugged" in user.error
    assert bench.muted.is_set()
    assert not user.window.bar.on_air.isVisible()


def test_a_radio_that_could_not_be_muted_is_the_only_notice(opens, bench):
    user, warning = opens(radio=RADIO), Unmuted("The test radio may still be sending.")
    bench.describe, bench.notices = dict, ()
    transmits(user, bench)
    bench.notices, bench.failure = (warning,), RadioError("the radio was unplugged")
    user.sees("FAILED")
    user.choose("qam", 16)
    assert user.window.notices.label.text() == warning
    assert user.window.notices.label.palette().windowText().color() == theme.colour(theme.AMBER)
