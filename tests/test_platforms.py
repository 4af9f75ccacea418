"""What Windows, macOS and ARM do differently, with stand-ins for those systems."""

import os
import sys
import threading
import tomllib
from pathlib import Path
from types import SimpleNamespace

import click
import pytest
from packaging.requirements import Requirement

from hw import InputError
from hw.recording.pipes import find_pipe
from hw.support import console
from hw.support.libraries import qt_remedy
from transceiver.cli import errors
from transceiver.cli.signals import stop_signals
from transceiver.payload import FileSink


@pytest.fixture
def windows(monkeypatch):
    """A console API for which no handle is a console."""
    handlers = []
    kernel32 = SimpleNamespace(
        handlers=handlers,
        GetConsoleMode=lambda *_: 0,
        SetConsoleCtrlHandler=lambda handler, add: (handlers.append if add else handlers.remove)(handler),
    )
    monkeypatch.setattr(console, "_windows", lambda: kernel32)
    monkeypatch.setattr(console, "_handle", lambda _: 7)
    return kernel32


def test_a_name_with_brackets_is_no_wildcard_on_windows(tmp_path, monkeypatch):
    @click.command()
    @click.argument("names", nargs=-1)
    def command(names):
        seen.extend(names)

    seen, typed = [], ["take[1].cf32", "take?.cf32", "$HOME"]
    (tmp_path / "take1.cf32").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["oddm", *typed, "~/a"])
    command.main(standalone_mode=False)
    assert seen[0] == "take1.cf32"  # So the stand-in does show the fault.
    seen.clear()
    monkeypatch.setattr(errors, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    with pytest.raises(SystemExit):
        errors.run_command(command, "oddm")
    assert seen == [*typed, str(Path.home() / "a")]


def test_a_folder_that_cannot_be_written_is_tried_once(tmp_path, monkeypatch):
    def refuse(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    tries = []
    monkeypatch.setattr("tempfile._os", SimpleNamespace(**vars(os) | {"name": "nt", "open": refuse}))
    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(InputError, match="access is denied"):
        FileSink(tmp_path)
    monkeypatch.undo()
    assert len(tries) == 1


def test_a_closed_console_keeps_the_process_until_the_run_has_ended(windows, monkeypatch):
    monkeypatch.setattr(console, "CLOSING_S", 100)
    with stop_signals() as signals:
        (handler,) = windows.handlers
        assert not handler(0) and not signals  # Ctrl-C is left to Python.
        system = threading.Thread(target=handler, args=[2])
        system.start()
        while not signals:
            system.join(0.01)
        system.join(0.1)
        assert system.is_alive()
    system.join(100)
    assert not system.is_alive() and not windows.handlers


def test_nul_is_no_terminal(windows, monkeypatch):
    monkeypatch.setattr(sys, "stdout", SimpleNamespace(isatty=lambda: True, buffer=None))
    assert find_pipe("-", "tx")
    windows.GetConsoleMode = lambda *_: 1
    with pytest.raises(InputError, match="not a pipe or a file"):
        find_pipe("-", "tx")


@pytest.mark.parametrize(
    ("system", "machine", "qt", "newest_numba"),
    [
        ("linux", "x86_64", True, True),
        ("linux", "aarch64", False, True),
        ("linux", "armv7l", False, True),
        ("darwin", "arm64", True, True),
        ("darwin", "x86_64", True, False),
    ],
)
def test_pip_is_asked_only_for_what_it_has(system, machine, qt, newest_numba, monkeypatch):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    listed = map(Requirement, project["dependencies"] + project["optional-dependencies"]["gui"])
    here = {"sys_platform": system, "platform_machine": machine}
    asked = [need for need in listed if not need.marker or need.marker.evaluate(here)]
    assert any(need.name == "PyQt5" for need in asked) == qt
    assert all("0.63" in need.specifier for need in asked if need.name == "numba") == newest_numba
    monkeypatch.setattr("hw.support.libraries.sys", SimpleNamespace(platform=system))
    monkeypatch.setattr("platform.machine", lambda: machine)
    assert ("apt-get install python3-pyqt5" in qt_remedy()) != qt
