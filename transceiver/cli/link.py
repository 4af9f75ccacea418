"""`oddm link`."""

from typing import Any

import click

from transceiver.cli.options import LINK, options
from transceiver.cli.run import run
from transceiver.cli.settings import read_settings


@click.command()
@options(*LINK)
def link(**given: Any) -> None:
    """Send and receive at once, and count the errors.

    With neither --frames nor --duration, it runs until Ctrl-C, or until the file of --send has crossed.
    """
    run(read_settings(given), "link", given)
