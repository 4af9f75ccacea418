"""The real controls, against the simulated radio."""

from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, QPointF, Qt
from PyQt5.QtGui import QWheelEvent
from PyQt5.QtWidgets import QAction, QApplication

from gui import theme
from gui.labels import Line
from gui.window import SMALLEST
from transceiver.parts import WAVEFORMS


def test_it_opens_running_and_draws_every_plot(opens):
    user = opens()
    board = user.window.board
    user.until(lambda: len(board.ber.clean.data) and user.tile("BER")[0] == "No errors")
    assert user.window.bar.state.text() == "LOCKED"
    assert not user.window.bar.on_air.isVisible()
    assert user.window.rate.redraws > 0

    # 4-QAM's four points, at ±0.707 in a square of ±1.6.
    rows, columns = np.nonzero(board.after.cloud.counts > board.after.cloud.counts.max() / 4)
    assert np.abs(np.array([rows, columns]) * 0.02 - 1.59) == pytest.approx(0.707, abs=0.15)
    assert board.before.picture.pixels is not None
    assert board.waterfall.picture.pixels is not None
    megahertz, levels = board.sent.average.getData()
    assert levels[abs(megahertz) < 0.04].mean() - levels[abs(megahertz) > 0.09].mean() > 40
    assert len(board.received.held.getData()[0]) == 512
    # Zero errors are marked at one error in the interval's bits, and never as a rate.
    interval = next(i for i in user.window.trend.intervals if i.bits)
    assert board.ber.clean.data["y"][0] == pytest.approx(-np.log10(interval.bits))
    assert len(board.ber.measured.data) == 0


def test_the_map_shows_a_path_where_the_file_put_it(opens, tmp_path):
    paths = tmp_path / "paths.csv"
    paths.write_text("delay_us,power_db,doppler_hz\n0,0,0\n6.25,-3,1000\n")
    user = opens(spacing="5k", channel=str(paths), radio="sim:ideal", paced=False)
    user.until(lambda: user.window.board.channel.map and user.summary.frames_received > 20)
    shown = user.window.board.channel.map
    first, echo = (shown.power_db[:, np.argmin(abs(shown.delays_s - delay))] for delay in (0, 6.25e-6))
    assert shown.dopplers_hz[echo.argmax()] - shown.dopplers_hz[first.argmax()] == pytest.approx(
        1000, abs=160
    )
    assert echo.max() == pytest.approx(-3, abs=2)


def test_sliders_act_without_a_restart_and_begin_a_new_count(opens, qtbot):
    user = opens(rx_radio="sim")
    user.counts()
    with qtbot.assertNotEmitted(user.runner.launched):
        with qtbot.waitSignal(user.runner.recounted, timeout=60_000):
            for _ in range(4):
                qtbot.keyClick(user.field("snr").slider, Qt.Key_PageDown)
        assert user.field("snr").reading.text() == "5 dB"
        summary = user.counts(20)
        assert summary.snr_db == pytest.approx(5, abs=1)
        assert 0.02 < summary.ber < 0.15
        user.until(lambda: len(user.window.board.ber.measured.data) and "errors" in user.tile("BER")[1])

        user.field("snr").slider.setValue(25)
        user.field("crystal").slider.setValue(4)
        user.counts()
        user.press("reset")
        assert user.counts(20).cfo_hz == pytest.approx(4e-6 * 2.45e9, abs=100)

        user.choose("qam", 16)
        user.choose("channel", "epa")
        user.choose("detector", "lmmse")
        user.until(lambda: user.runner.settled and user.runner.snapshot.reception.header.qam == 16)
        assert (user.runner.applied.settings.channel, user.runner.applied.settings.detector) == (
            "epa",
            "lmmse",
        )


def test_other_settings_restart_the_link(opens):
    user = opens()
    user.counts()
    user.type("grid", "96x16")
    user.type("freq", "915m")
    user.choose("pilot", "impulse")
    assert user.counts().symbol_rate_hz == 96e3
    assert user.runner.snapshot.rx_tuning.frequency_hz == 915e6
    assert user.field("freq").text() == "915 MHz"
    assert [user.field("waveform").itemText(i) for i in range(len(WAVEFORMS))] == list(WAVEFORMS)

    user.choose("profile", "narrow")
    assert (user.field("grid").text(), user.field("freq").text()) == ("250 × 48", "433.92 MHz")


def uncounted(seen):
    """The frames up to the latest that the summary leaves out."""
    s = seen.summary
    return seen.reception.header.number + 1 - s.frames_received - s.frames_missed - s.frames_dropped


def test_stop_keeps_the_result_and_start_and_reset_begin_anew(opens, qtbot):
    user = opens()
    user.counts(30)
    user.press("reset")
    user.counts()
    user.until(lambda: uncounted(user.runner.snapshot) >= 30)
    user.press("stop")
    user.sees("STOPPED")
    user.until(lambda: user.tile("Frames")[0] == str(user.summary.frames_received))
    assert user.window.board.after.picture.pixels is not None
    with qtbot.waitSignal(user.runner.launched, timeout=60_000):
        user.press("start")
    assert user.counts().bits


def test_bad_values_are_explained_and_the_link_runs_on(opens, qtbot):
    user = opens()
    user.counts()
    with qtbot.assertNotEmitted(user.runner.launched):
        user.type("freq", "fast")
        assert "'fast' is not a frequency" in user.error
        assert user.field("freq").text() == "2.45 GHz"

        user.until(lambda: user.field("rx_gain").spin.value() > 0)
        qtbot.keyClick(user.field("tx_gain").own, Qt.Key_Space)
        user.counts()
        safe = user.runner.snapshot.tx_tuning.gain_db
        assert (user.error, user.field("tx_gain").spin.value()) == ("", safe)
        user.type("tx_gain", "140")
        user.until(lambda: "cannot take a tx gain of 140" in user.error)
        assert user.field("tx_gain").spin.value() == safe
        user.type("tx_gain", f"{safe - 6:.0f}")
        user.counts()
        assert user.runner.snapshot.tx_tuning.gain_db == safe - 6
    qtbot.keyClick(user.field("tx_gain").own, Qt.Key_Space)
    user.counts()
    assert user.runner.snapshot.tx_tuning.gain_db == safe


def test_a_lost_signal_empties_the_plots_that_need_frames(opens):
    user = opens()
    user.counts()
    user.runner.change(user.runner.setup.with_settings(snr=-40))
    user.sees("SEARCHING")
    assert user.window.board.after.picture.pixels is None
    assert user.window.board.channel.absence.text() == "No frames"
    assert user.field("snr").reading.text() == "-40 dB"
    user.until(lambda: "signal is clipping" in user.window.notices.label.text())
    assert "% clipped" in user.tile("ADC level")[1]


def test_a_run_that_ends_in_silence_still_shows_its_last_frame(opens):
    user = opens(frames=10, paced=False)
    user.sees("STOPPED")
    board, last = user.window.board, user.runner.snapshot
    board.draw(replace(last, state="searching"), user.runner.applied, 0)
    board.draw(last, user.runner.applied, 0)
    assert board.after.picture.pixels is not None


def test_a_single_interval_shows_its_snr(opens):
    user = opens(frames=10, paced=False)
    user.sees("STOPPED")
    interval, plot = next(i for i in user.window.trend.intervals if i.bits), user.window.board.snr
    plot.draw([interval])
    assert list(plot.measured.data["y"]) == [interval.snr_db]


def test_each_role_says_what_it_leaves_out(opens):
    user = opens()
    user.choose("mode", "tx")
    user.sees("SENDING")
    assert user.window.board.received.absence.text() == "Not receiving"
    assert not user.window.commands["record"].isEnabled()
    user.choose("mode", "rx")
    user.sees("SEARCHING")
    assert user.window.board.sent.absence.text() == "Not transmitting"


def test_the_view_menu_changes_the_spectra(opens):
    user = opens()
    user.counts()
    user.window.findChild(QAction, "fft_size 256").trigger()
    user.press("peak_hold")
    assert len(user.window.board.received.average.getData()[0]) == 256
    assert not user.window.board.received.held.isVisible()


def test_a_warning_shows_while_it_holds(opens):
    user = opens(channel="eva", speed=900)
    assert "Doppler shift reaches" in user.window.notices.label.text()
    assert "raise Spacing, or lower Speed or Frequency." in user.window.notices.label.text()
    user.field("speed").slider.setValue(10)
    assert "Doppler shift reaches" not in user.window.notices.label.text()


def test_the_wheel_changes_no_setting(opens):
    user = opens(tx_gain=-20)
    before = user.runner.setup
    for widget in (user.field("profile"), user.field("tx_gain").spin, user.field("snr").slider):
        turn = QPoint(0, -120), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False
        QApplication.sendEvent(widget, QWheelEvent(QPointF(5, 5), QPointF(5, 5), QPoint(), *turn))
    assert user.runner.setup == before


@pytest.mark.parametrize("changes", [{}, {"code": "5/6", "spacing": "1.25k"}])
def test_nothing_is_cut_at_the_smallest_size(opens, changes):
    user = opens(snr=6, **changes)
    window = user.window
    window.resize(100, 100)
    user.until(lambda: "errors" in user.tile("BER")[1] and user.tile("Processor")[0] != "–")
    assert window.size() == SMALLEST
    assert SMALLEST.width() <= 1366 and SMALLEST.height() <= 768 - 80
    assert window.minimumSizeHint().boundedTo(SMALLEST) == window.minimumSizeHint()
    lines = [line for line in window.findChildren(Line) if line.isVisible()]
    assert len(lines) > 40
    assert [line.text() for line in lines if line.shown_text() != line.text()] == []


def test_each_stage_of_the_receiver_has_its_count(opens):
    user = opens(frames=12)
    user.until(lambda: user.runner.settled and not user.runner.running and user.tile("Frames")[0] == "12")
    assert user.tile("Locked") == [f"{user.summary.locked_share:.1%}", "12 preambles", "0 bad headers"]
    assert user.tile("Processor")[1] == "0 hurried"
    tiles = user.window.readouts.tiles
    alarms = tiles["Locked"].lines[2], tiles["Processor"].lines[1]
    assert theme.RED not in [line.colour for line in alarms]

    snapshot = user.runner.snapshot
    counts = {"preambles_found": 45_957, "headers_failed": 1_299, "frames_hurried": 3, "locked_share": 0.9962}
    user.window.readouts.show_snapshot(replace(snapshot, summary=replace(user.summary, **counts)), None, None)
    assert user.tile("Locked") == ["99.6%", "45k preambles", "1.2k bad headers"]
    assert (user.tile("Processor")[1], [line.colour for line in alarms]) == ("3 hurried", [theme.RED] * 2)


@pytest.mark.parametrize("width", [1200, 1300, 1366, 1440])
def test_the_figures_of_a_long_run_fit_their_tiles(opens, width):
    user = opens(snr=6, code="5/6", frames=5)
    readouts = user.window.readouts
    user.window.resize(width, 700)
    user.until(lambda: not user.runner.running and readouts.tiles["Coded BER"].isVisible())
    counts = dict.fromkeys(
        ("frames_received", "preambles_found", "headers_failed", "frames_hurried", "words"), 888_888
    )
    counts |= {"word_errors": 0, "wer": 0.0}
    counts |= {"frames_missed": 8_888, "frames_dropped": 8_888, "cfo_hz": 88.8e3, "clock_ppm": 48.0}
    snapshot = replace(user.runner.snapshot, summary=replace(user.summary, bit_rate=2.88e6, **counts))
    QApplication.processEvents()
    readouts.show_snapshot(snapshot, 28.8, 25)
    assert user.window.width() == width
    assert [line.text() for line in readouts.findChildren(Line) if line.shown_text() != line.text()] == []
