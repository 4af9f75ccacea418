"""`oddm tx`."""

from typing import Any

import click

from transceiver.cli.options import (
    CHANNEL,
    LENGTH,
    RADIO,
    SENDING,
    SIGNAL,
    SIMULATION,
    options,
    refuse_together,
)
from transceiver.cli.run import run
from transceiver.cli.settings import read_settings
from transceiver.cli.streams import say


@click.command()
@options(*SIGNAL, *RADIO, *SENDING, "out", "force", *CHANNEL, *SIMULATION, *LENGTH, "json")
def tx(**given: Any) -> None:
    """Send test bits, a file or datagrams to a radio or a recording.

    With neither --frames nor --duration, it runs until Ctrl-C. A file goes into a recording once.
    """
    refuse_together(given, "out", "radio", "tx-radio", "tx-gain", "burst")
    settings = read_settings(given)
    if given["out"] is None:
        return run(settings, "tx", given)

    from transceiver.link.recordings import open_sink

    sink = open_sink(given["out"], settings, overwrite=bool(given["force"]))
    if not (settings.frames or settings.duration or settings.send):
        say("warning: with neither --frames nor --duration, the file grows until Ctrl-C.")
    run(settings, "tx", given, sink)
