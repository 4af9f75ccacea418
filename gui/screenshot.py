"""`python -m gui.screenshot FILE` photographs the window after a minute on the simulator."""

from functools import partial

import click
from PyQt5.QtCore import QTimer

from gui.application import FIRST_SETTINGS, open_window, show_until_closed
from gui.photograph import save_picture
from hw.support.files import check_writable
from transceiver.cli.errors import Failure, run_command
from transceiver.cli.options import options

SIZE = 1366, 768
SNRS_DB = (8, 24, 12, 16)
"""Each takes an equal share of the time, so that the history shows errors and their absence."""


@click.command()
@click.argument("file")
@click.option("--seconds", type=click.FloatRange(1), default=62.0, help="How long to run first.")
@options("paced", "force")
def screenshot(file: str, seconds: float, paced: bool | None, force: bool | None) -> None:
    """Run the simulator in a window of 1366 x 768, and save the window as a PNG."""
    check_writable(file, overwrite=bool(force))
    settings = FIRST_SETTINGS.replace(speed=500, code="3/4", seed=3, paced=paced, snr=SNRS_DB[0])
    window = open_window(None, settings)
    window.resize(*SIZE)
    steps = [partial(window.controls.rows["snr"].field.slider.setValue, snr) for snr in SNRS_DB[1:]]
    saved = False

    def step() -> None:
        nonlocal saved
        if steps:
            return steps.pop(0)()
        try:
            if window.bar.state.text() == "LOCKED":
                save_picture(window, file, bool(force))
                saved = True
        finally:
            window.close()

    timer = QTimer()
    timer.timeout.connect(step)
    timer.start(round(1000 * seconds / len(SNRS_DB)))
    show_until_closed(window)
    if not saved:
        raise Failure(window.banner.message.text() or "the link was not locked at the end; try --unpaced")


if __name__ == "__main__":
    run_command(screenshot, "gui.screenshot")
