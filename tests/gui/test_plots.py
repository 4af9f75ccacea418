"""Zoom, pan, cursor and marker, worked with the mouse; the themes; and the help."""

import shutil
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QImage, QMouseEvent, QWheelEvent
from PyQt5.QtWidgets import QApplication, QMenu

from gui.application import application
from gui.board import Board
from gui.help.pages import PLOTS, TILES
from gui.plots.scale import MOST_ZOOM, Scale
from gui.setup import Setup
from gui.store import Layout, Store
from gui.theme import apply_theme
from transceiver import Settings

TONES = {0.32: -20, -0.64: -50}
"""MHz and dBFS. Both lie on bins of the default profile's spectrum."""


@pytest.fixture
def board(qtbot):
    application()
    apply_theme("dark")
    made = Board()
    qtbot.addWidget(made)
    made.resize(1100, 700)
    made.show()
    made.begin(Setup(Settings()), Layout())
    t = np.arange(8192) / 2.56
    made.received.draw(sum(10 ** (db / 20) * np.exp(2j * np.pi * f * t) for f, db in TONES.items()))
    made.waterfall.draw(0)
    QApplication.processEvents()
    return made


def mouse(card, kind, pixel, button=Qt.LeftButton, keys=Qt.NoModifier):
    QApplication.sendEvent(card.view.viewport(), QMouseEvent(kind, pixel, button, button, keys))


def point(card, x, y):
    mouse(card, QEvent.MouseMove, card.view.pixel_at(x, y), Qt.NoButton)
    card.grab()
    return card.view.readout()


def drag(card, start, end, keys=Qt.NoModifier):
    first, last = card.view.pixel_at(*start), card.view.pixel_at(*end)
    mouse(card, QEvent.MouseButtonPress, first, keys=keys)
    for pixel in ((first + last) / 2, last):
        mouse(card, QEvent.MouseMove, pixel, keys=keys)
        card.grab()
    mouse(card, QEvent.MouseButtonRelease, last, keys=keys)


def turn(card, pixel, notches, keys=Qt.NoModifier):
    rest = QPoint(), QPoint(0, 120 * notches), Qt.NoButton, keys, Qt.NoScrollPhase, False
    QApplication.sendEvent(card.view.viewport(), QWheelEvent(pixel, pixel, *rest))


def test_the_cursor_and_the_marker_read_two_tones(board):
    card = board.received
    assert point(card, -0.641, -90) == ["-640.00 kHz, -50.0 dBFS, peak -50.0"]
    drag(card, (0.32, -70), (0.32, -70))
    assert point(card, -0.64, -90)[1:] == ["◆ +320.00 kHz, -20.0 dBFS, peak -20.0", "Δ -960.00 kHz, -30.0 dB"]
    QApplication.sendEvent(card.view, QEvent(QEvent.Leave))
    assert len(card.view.readout()) == 1
    assert point(board.waterfall, 0.32, 0.02) == ["+320.00 kHz, 0.02 s ago, -20.0 dBFS"]
    assert point(board.waterfall, 0.32, 5) == point(board.sent, 0, -50) == point(board.ber, 5, -3) == []


def test_the_menu_finds_the_peak_in_view(board):
    card = board.received
    drag(card, (-1, -60), (0, -60), Qt.ShiftModifier)
    assert card.across.shown == pytest.approx((-1, 0)) and not card.up.zoomed
    card.view.customContextMenuRequested.emit(QPoint(100, 50))
    menu = card.findChild(QMenu)
    menu.actions()[0].trigger()
    menu.close()
    assert card.view.marker == pytest.approx((-0.64, -50), abs=0.01)


def test_the_wheel_and_a_drag_move_all_three_frequency_axes(board, qtbot):
    card, pixel = board.received, board.received.view.pixel_at(0.5, -60)
    turn(card, pixel, 5)
    low, high = card.across.shown
    assert high - low == pytest.approx(2.56 * 0.8**5) and not card.up.zoomed
    assert card.view.value_at(pixel)[0] == pytest.approx(0.5)
    drag(card, (0.5, -60), (0.3, -60))
    for other in (board.sent, card, board.waterfall):
        assert other.plot.viewRange()[0] == pytest.approx([low + 0.2, high + 0.2])
    assert card.view.marker is None
    qtbot.mouseClick(board.waterfall.unzoom, Qt.LeftButton)
    assert (
        board.sent.plot.viewRange()[0] == pytest.approx([-1.28, 1.28]) and not board.sent.unzoom.isVisible()
    )


def test_a_chosen_level_holds_against_the_signal_until_a_double_click(board):
    card = board.received
    turn(card, QPointF(20, card.view.area.center().y()), 3)
    chosen = card.up.shown
    assert card.up.zoomed and not card.across.zoomed
    card.spectrum.reset()
    card.draw(np.full(1024, 1e-4, complex))
    assert card.plot.viewRange()[1] == pytest.approx(chosen)
    mouse(card, QEvent.MouseButtonDblClick, card.view.area.center())
    assert -80 < card.plot.viewRange()[1][1] <= -60


def test_a_zoomed_constellation_parts_points_that_shared_a_bin(board):
    card = board.after
    card.draw(np.tile(np.array([0.705 + 0.705j, 0.715 + 0.705j], np.complex64), 50))
    assert np.count_nonzero(card.cloud.counts) == 1
    drag(card, (0.6, 0.65), (0.8, 0.75), Qt.ShiftModifier)
    assert np.count_nonzero(card.cloud.counts) == 2
    assert card.cloud.counts[card.picture.cell(0.715, 0.705)] == 50
    width, height = card.plot.vb.viewPixelSize()
    assert width == pytest.approx(height, rel=0.01)


@given(st.booleans(), st.lists(st.tuples(st.floats(1e-3, 1e3), st.floats(-20, 20)), max_size=8))
def test_no_zoom_leaves_the_limits_or_the_axis_without_ticks(log, steps):
    scale = Scale(log)
    scale.limits = -12, 1
    scale.set_home(-8, 0, most_ticks=5)
    for factor, about in steps:
        scale.zoom(factor, about)
        low, high = scale.shown
        assert low >= -12 - 1e-9 and high <= 1 + 1e-9 and high - low >= 8 / MOST_ZOOM - 1e-9
        assert 1 <= sum(low - 1e-9 <= place <= high + 1e-9 for place, _ in scale.log_ticks()) <= 7


def test_the_live_plots_read_what_the_link_measured(opens, tmp_path):
    (tmp_path / "paths.csv").write_text("delay_us,power_db,doppler_hz\n0,-3,0\n6.25,0,1000\n")
    user = opens(spacing="5k", channel=str(tmp_path / "paths.csv"), snr=8, frames=10, paced=False)
    user.sees("STOPPED")
    board, last = user.window.board, [i for i in user.window.trend.intervals if i.bits][-1]
    assert f"{last.ber:.2e}, {last.bit_errors:,} in {last.bits:,}" in point(board.ber, 0, -6)[0]
    assert f"{last.snr_db:.2f} dB" in point(board.snr, 0, 8)[0]
    delay_us, doppler_hz = board.channel.peak()
    assert delay_us == 6.25 and point(board.channel, delay_us, doppler_hz)[0].endswith(" 0.0 dB")


def test_the_light_theme_reaches_the_plots_and_the_picture_and_is_kept(opens, tmp_path):
    def lightness(name):
        user.press("png")
        user.names(tmp_path / name)
        image = QImage(str(tmp_path / name)).convertToFormat(QImage.Format_Grayscale8)
        assert image.text("Title").startswith("Simulator · oddm 128x16")
        return np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8)

    user = opens(frames=5, paced=False)
    user.sees("STOPPED")
    assert np.mean(lightness("dark.png") < 64) > 0.8
    user.press("light")
    assert np.mean(lightness("light.png") < 64) < 0.03  # The stopped plots' images are among them.
    Store().save(user.runner.setup.settings, user.window.current_layout())
    apply_theme("dark")
    again = opens(saved=True).window
    assert again.commands["light"].isChecked() and again.board.ber.view.backgroundBrush().color() == Qt.white


def test_the_window_of_release_1_opens(opens, config_dir):
    shutil.copytree(Path(__file__).parent.parent / "released" / "1", config_dir)
    layout = config_dir / "window.json"
    layout.write_text(layout.read_text().replace("Run length", "Simulator"))
    user = opens(saved=True)
    assert (user.error, user.runner.setup.mode, user.window.view.theme) == ("", "rx", "dark")
    assert user.window.current_layout().folded == ["Channel"]


def test_the_help_covers_every_plot_tile_and_key(opens):
    user = opens(radio="soapy:driver=bench")
    window = user.window
    assert {card.title.text() for card in window.board.cards} <= set(PLOTS)
    assert set(window.readouts.tiles) == set(TILES)
    user.press("about")
    assert f"numpy\n{np.__version__}" in window.help.tabs.currentWidget().toPlainText()
    assert f"Version\n{metadata.version('oddm')}" in window.help.tabs.currentWidget().toPlainText()
    user.press("keys")
    keys = [action.shortcut().toString() for action in window.commands.values() if action.shortcut()]
    lines = window.help.tabs.currentWidget().toPlainText().splitlines()
    assert len(keys) > 15 and [lines.count(key) for key in keys] == [1] * len(keys)
