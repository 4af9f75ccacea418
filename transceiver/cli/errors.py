"""How a command ends: its exit status, and a line or two in place of a traceback."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import click

from hw.errors import InputError, RadioError
from transceiver.cli.streams import say

FAILED, BAD_INPUT, RADIO_FAILED, INTERRUPTED = 1, 2, 3, 130


class Failure(Exception):
    """The command ran, and its result is not what was asked for."""


def run_command(command: click.Command, name: str, arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command as a program, and exit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = (
            command.main(
                _as_typed() if arguments is None else arguments, prog_name=name, standalone_mode=False
            )
            or 0
        )
    except Exception as error:
        if os.environ.get("ODDM_TRACEBACK"):
            raise
        status, message = explain(error)
        with suppress(InputError):
            say(f"{name}: {message}")
    _drop_unwritable_output()
    sys.exit(status)


def _as_typed() -> list[str]:
    """The command line. Left to itself on Windows, Click would take `take[1].cf32` for `take1.cf32`.

    No shell there knows `~`, so that alone is expanded.
    """
    homes = ("~/", "~\\") if sys.platform == "win32" else ()
    return [str(Path.home() / word[2:]) if word.startswith(homes) else word for word in sys.argv[1:]]


def explain(error: BaseException) -> tuple[int, str]:
    """The exit status for an error, and what to tell the user."""
    match error:
        case Failure():
            return FAILED, str(error)
        case InputError():
            return BAD_INPUT, str(error)
        case RadioError():
            return RADIO_FAILED, str(error)
        case click.UsageError(ctx=context):
            command = f"{context.command_path} " if context else ""
            return BAD_INPUT, f"{error.format_message()} See '{command}--help'."
        case click.Abort():
            return INTERRUPTED, "interrupted"
        case MemoryError():
            return BAD_INPUT, "out of memory; choose a smaller --grid or fewer --workers"
        case OSError():
            place = f"{error.filename}: " if error.filename else ""
            return BAD_INPUT, f"{place}{error.strerror or error}; check the files in use and their disks"
    cause = " ".join(str(error).split())[:200]
    return FAILED, f"internal error, {type(error).__name__}: {cause}\nSet ODDM_TRACEBACK=1 to see where."


def _drop_unwritable_output() -> None:
    """Python would otherwise complain on its way out, and change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
