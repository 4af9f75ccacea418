"""The window's commands, in its menus and on its top bar. The window says what each one does."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from PyQt5.QtWidgets import QAction, QActionGroup, QMainWindow, QMenu, QToolBar

from gui.store import AVERAGES, FFT_SIZES, Layout

ON_THE_BAR = ("start", "stop", "reset", "record", "csv", "png")

SetView = Callable[[str, object], None]


def build_menus(
    window: QMainWindow, bar: QToolBar, jobs: Mapping[str, Callable[[], Any]], view: Layout, set_view: SetView
) -> dict[str, QAction]:
    """Returns the commands, by the names that they have in `jobs`."""
    commands: dict[str, QAction] = {}
    jobs = {
        **jobs,
        "quit": window.close,
        "peak_hold": lambda: set_view("peak_hold", not view.peak_hold),
        "light": lambda: set_view("theme", "dark" if view.theme == "light" else "light"),
        "controls": lambda: set_view("controls", not view.controls),
        "full_screen": lambda: window.showNormal() if window.isFullScreen() else window.showFullScreen(),
    }

    def run(name: str) -> None:
        jobs[name]()

    def add(menu: QMenu, name: str, text: str, keys: str, short: str = "") -> None:
        action = QAction(text, window)
        action.setShortcut(keys)
        action.setIconText(short)
        action.setToolTip(f"{text.replace('&', '')} ({keys})")
        action.triggered.connect(lambda: run(name))
        menu.addAction(action)
        commands[name] = action

    titles = "&File", "&Link", "&View", "&Help"
    file, link, look, help_ = (_menu(window.menuBar(), title) for title in titles)
    add(file, "load", "&Load settings…", "Ctrl+O")
    add(file, "save", "&Save settings…", "Ctrl+S")
    file.addSeparator()
    add(file, "send", "Se&nd a file…", "Ctrl+T")
    add(file, "receive", "&Receive a file…", "Ctrl+G")
    file.addSeparator()
    add(file, "frames", "Export &frames…", "Ctrl+F")
    add(file, "csv", "Export &measurements as CSV…", "Ctrl+E", "Export CSV")
    add(file, "png", "Export &plots as PNG…", "Ctrl+P", "Export PNG")
    file.addSeparator()
    add(file, "quit", "&Quit", "Ctrl+Q")
    add(link, "start", "&Start", "F5", "▶ Start")
    add(link, "stop", "S&top", "Esc", "■ Stop")
    add(link, "reset", "&Reset counts and peaks", "Ctrl+0", "Reset")
    add(link, "record", "Re&cord", "Ctrl+R", "● Record")
    link.addSeparator()
    add(link, "sweep", "S&weep…", "Ctrl+B")
    add(link, "calibrate", "Ca&librate…", "Ctrl+L")
    _choices(_menu(look, "&FFT size"), FFT_SIZES, "fft_size", view, set_view)
    _choices(_menu(look, "&Averaging"), AVERAGES, "averages", view, set_view)
    add(look, "peak_hold", "&Peak hold", "Ctrl+K")
    add(look, "unzoom", "Reset &zooms and markers", "Ctrl+U")
    look.addSeparator()
    add(look, "light", "&Light theme", "F8")
    add(look, "controls", "&Controls", "F9")
    add(look, "full_screen", "Full &screen", "F11")
    add(help_, "plots", "&Plots and figures", "F1")
    add(help_, "keys", "&Keys and mouse", "")
    add(help_, "about", "&About", "")
    ticks = {"peak_hold": view.peak_hold, "controls": view.controls, "light": view.theme == "light"}
    for name in ("record", "frames", *ticks):
        commands[name].setCheckable(True)
        commands[name].setChecked(ticks.get(name, False))

    for name in ON_THE_BAR:
        bar.addAction(commands[name])
        if button := bar.widgetForAction(commands[name]):
            button.setObjectName(name)
    return commands


def _menu(parent: Any, title: str) -> QMenu:
    return parent.addMenu(title)


def _choices(menu: QMenu, values: Iterable[int], name: str, view: Layout, set_view: SetView) -> None:
    group = QActionGroup(menu)
    for value in values:
        action = QAction(str(value), group)
        action.setObjectName(f"{name} {value}")
        action.setCheckable(True)
        action.setChecked(value == getattr(view, name))
        action.triggered.connect(lambda _, value=value: set_view(name, value))
        menu.addAction(action)
