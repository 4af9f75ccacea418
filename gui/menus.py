"""The window's commands, in its menus and on its top bar."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from PyQt5.QtWidgets import QAction, QActionGroup, QMenu

from gui.store import AVERAGES, FFT_SIZES

if TYPE_CHECKING:
    from gui.window import Window

ON_THE_BAR = ("start", "stop", "reset", "record", "csv", "png")


def build_menus(window: Window) -> dict[str, QAction]:
    """Returns the commands by name."""
    files, runner = window.files, window.runner
    commands: dict[str, QAction] = {}

    def add(menu: QMenu, name: str, text: str, keys: str, job: Callable[[], Any], short: str = "") -> None:
        action = commands[name] = QAction(text, window)
        action.setShortcut(keys)
        action.setIconText(short)
        action.setToolTip(f"{text.replace('&', '')} ({keys})")
        action.triggered.connect(lambda: job())
        menu.addAction(action)

    file, link, view = (_menu(window.menuBar(), title) for title in ("&File", "&Link", "&View"))
    add(file, "load", "&Load settings…", "Ctrl+O", files.load_settings)
    add(file, "save", "&Save settings…", "Ctrl+S", files.save_settings)
    file.addSeparator()
    add(file, "send", "Se&nd a file…", "Ctrl+T", partial(window.browse, "send"))
    add(file, "receive", "&Receive a file…", "Ctrl+G", partial(window.browse, "save"))
    file.addSeparator()
    add(file, "csv", "Export &measurements as CSV…", "Ctrl+E", files.export_measurements, "Export CSV")
    add(file, "png", "Export &plots as PNG…", "Ctrl+P", files.export_plots, "Export PNG")
    file.addSeparator()
    add(file, "quit", "&Quit", "Ctrl+Q", window.close)
    add(link, "start", "&Start", "F5", window.start, "▶ Start")
    add(link, "stop", "S&top", "Esc", window.stop, "■ Stop")
    add(link, "reset", "&Reset counts and peaks", "Ctrl+0", runner.reset, "Reset")
    add(link, "record", "Re&cord", "Ctrl+R", window.toggle_recording, "● Record")
    link.addSeparator()
    add(link, "calibrate", "Ca&librate…", "Ctrl+L", window.show_calibration)
    _choices(_menu(view, "&FFT size"), FFT_SIZES, window, "fft_size")
    _choices(_menu(view, "&Averaging"), AVERAGES, window, "averages")
    add(view, "peak_hold", "&Peak hold", "Ctrl+K", partial(_toggle, window, "peak_hold"))
    view.addSeparator()
    add(view, "controls", "&Controls", "F9", partial(_toggle, window, "controls"))
    add(view, "full_screen", "Full &screen", "F11", partial(_toggle_full_screen, window))
    for name in ("record", "peak_hold", "controls"):
        commands[name].setCheckable(True)
        commands[name].setChecked(getattr(window.view, name, False))

    for name in ON_THE_BAR:
        window.bar.addAction(commands[name])
        if button := window.bar.widgetForAction(commands[name]):
            button.setObjectName(name)
    return commands


def _menu(parent: Any, title: str) -> QMenu:
    return parent.addMenu(title)


def _choices(menu: QMenu, values: Iterable[int], window: Window, name: str) -> None:
    group = QActionGroup(menu)
    for value in values:
        action = QAction(str(value), group)
        action.setObjectName(f"{name} {value}")
        action.setCheckable(True)
        action.setChecked(value == getattr(window.view, name))
        action.triggered.connect(lambda _, value=value: window.set_view(name, value))
        menu.addAction(action)


def _toggle(window: Window, name: str) -> None:
    window.set_view(name, not getattr(window.view, name))


def _toggle_full_screen(window: Window) -> None:
    if window.isFullScreen():
        window.showNormal()
    else:
        window.showFullScreen()
