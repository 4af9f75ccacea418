"""`oddm doctor`. It imports the radios and the test only once there is work for them."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

import click

from hw.address import parse_address
from hw.errors import InputError
from transceiver.cli import inventory
from transceiver.cli.confirm import ask_if_cabled
from transceiver.cli.errors import Failure
from transceiver.cli.options import given_among, options
from transceiver.cli.settings import read_settings
from transceiver.cli.signals import stop_signals
from transceiver.cli.streams import print_json, print_result, printable, say

_OF_THE_TEST = ("yes", "profile", "freq", "tx-gain", "out", "force")


@click.command()
@options("radio", "scan", "test")
@click.option("--yes", "-y", is_flag=True, default=None, help="The cabling is in place: test without asking.")
@options("profile", "freq", "tx-gain")
@click.option("--out", metavar="FILE", help="The test's report. The default is oddm-report-DATE-TIME.zip.")
@options("force", "json")
def doctor(**given: Any) -> None:
    """Say what is installed, what is missing and how to get it.

    It touches no radio unless asked: --radio opens, mutes and describes one, --test also measures it, and
    --scan searches. Without --profile, the test takes the first whose carrier the radio reaches.
    """
    if given["radio"] is not None:
        parse_address(given["radio"])
    if given["test"]:
        _test(given)
        return
    if unused := given_among(given, *_OF_THE_TEST):
        raise InputError(f"{unused[0]} belongs to the test of a radio; add --test, or leave it out")
    report = inventory.installation()
    try:
        if given["scan"]:
            report["found"], report["not_searched"] = inventory.scan()
        if given["radio"] is not None:
            from hw.open import open_radio

            with closing(open_radio(given["radio"])) as radio:
                report["radio"] = inventory.describe(radio)
    finally:
        print_json(report) if given["json"] else print_result(inventory.as_text(report))


def _test(given: Mapping[str, Any]) -> None:
    if given["radio"] is None:
        raise InputError("--test needs a radio; name one with --radio, or try it with --radio sim")
    if given["scan"]:
        raise InputError("--test measures one radio, and --scan lists them all; leave out one of them")
    settings, out, force = read_settings(given).replace(paced=True), given["out"], bool(given["force"])

    from hw.open import open_radio
    from transceiver.acceptance import archive
    from transceiver.acceptance.plan import Plan, within_reach
    from transceiver.acceptance.rig import Cancelled
    from transceiver.acceptance.run import Acceptance

    def conclude() -> str:
        path = archive.free_name() if out is None else out
        result = test.report.as_dict() | facts
        text = f"{inventory.as_text(facts)}\n\n{test.report.text()}"
        saved = None
        try:
            archive.save(path, result, printable(text), test.clip, plan.settings, force)
            saved = path
        finally:
            print_json({**result, "saved": saved}) if given["json"] else print_result(text)
        say(f"Saved the report as {path}")
        return path

    archive.check_name(archive.free_name() if out is None else out, force)
    facts = {"computer": inventory.computer(), **inventory.installation()}
    with stop_signals() as signals, closing(open_radio(settings.radio, settings.scene)) as radio:
        facts["radio"] = inventory.describe(radio)
        plan = Plan(settings if given["profile"] else within_reach(settings, radio))
        plan.check(radio)
        if not radio.info.simulated:
            say(plan.cabling(radio.info))
            if not (given["yes"] or ask_if_cabled(radio.info.can_transmit, lambda: bool(signals))):
                raise click.Abort
        test = Acceptance(
            radio, plan, lambda: bool(signals), lambda name: say(f"Checking: {name.replace('_', ' ')}")
        )
        try:
            test.run()
        except Cancelled:
            raise click.Abort from None
        finally:
            path = conclude()
    if failed := ", ".join(test.report.failed).replace("_", " "):
        raise Failure(f"failed: {failed}; if the advice above does not help, attach {path} to a bug report")
