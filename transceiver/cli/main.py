"""The `oddm` command. Its modules import NumPy and Numba only once there is work to do."""

from collections.abc import Sequence
from typing import NoReturn

import click

from transceiver.cli.doctor import doctor
from transceiver.cli.errors import run_command
from transceiver.cli.link import link
from transceiver.cli.options import HELP
from transceiver.cli.paper import paper
from transceiver.cli.rx import rx
from transceiver.cli.sweep import sweep
from transceiver.cli.tx import tx


@click.group(
    commands=[link, tx, rx, sweep, paper, doctor],
    invoke_without_command=True,
    context_settings=HELP,
)
@click.version_option(package_name="oddm", message="%(package)s %(version)s")
@click.pass_context
def oddm(context: click.Context) -> None:
    """A software-radio transceiver for orthogonal delay-Doppler division multiplexing.

    To try it without a radio: oddm link --channel eva --speed 500 --duration 5
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    run_command(oddm, "oddm", arguments)
