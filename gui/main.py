"""The `oddm-gui` command. Qt is loaded only once the options have been read."""

import importlib
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from hw.errors import InputError
from hw.support.libraries import qt_remedy
from transceiver.cli.errors import run_command
from transceiver.cli.options import HELP, LINK, options
from transceiver.cli.settings import read_settings, settings_named


@click.command(context_settings=HELP)
@click.version_option(package_name="oddm", message="%(package)s %(version)s")
@options(*LINK)
def gui(**given: Any) -> None:
    """Run a link test in a window.

    With no options it opens as it was left. The simulator starts by itself and runs by the clock,
    unless --unpaced is given; a real radio waits for Start. With --frames or --duration, the window
    closes when the run ends and the summary is printed.
    """
    settings = read_settings(given)
    _load_qt()
    from gui.application import run

    run(settings if settings_named(given) else None, given)


def _load_qt() -> None:
    # PyQt5 comes first, because pyqtgraph takes whichever binding is loaded already.
    for module in ("PyQt5.QtWidgets", "pyqtgraph"):
        try:
            importlib.import_module(module)
        except ModuleNotFoundError:
            raise InputError(f"the window needs PyQt5 and pyqtgraph; {qt_remedy()}") from None
        except ImportError as error:
            raise InputError(
                f"Qt cannot be loaded ({error}); install that library (`make gui` does on Debian)"
            ) from None


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    run_command(gui, "oddm-gui", arguments)
