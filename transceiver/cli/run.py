"""What `link`, `tx` and `rx` share: from a running link to an exit status."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hw.address import parse_address
from hw.errors import InputError
from hw.sim.wording import channel_notes
from transceiver.cli.errors import Failure
from transceiver.cli.options import CHANNEL, given_among
from transceiver.cli.report import summary_text
from transceiver.cli.signals import POLL_S, stop_signals
from transceiver.cli.streams import print_json, print_result, say
from transceiver.settings import Settings

if TYPE_CHECKING:
    from hw.radio import Radio
    from transceiver.link.summary import Role, Summary


def run(settings: Settings, role: Role, given: Mapping[str, Any], file: Radio | None = None) -> None:
    """Run a link to its end or to a signal, print its summary, and raise if it failed."""
    _check_purpose(settings, role, given)
    with stop_signals() as signals:
        from transceiver.cli.display import status_display
        from transceiver.link.link import Link
        from transceiver.link.verdict import failure

        for note in channel_notes(settings.scene) if _fades(settings, role, file) else ():
            say(note)
        for warning in _warnings(settings, role, given, file):
            say(f"warning: {warning}")
        link = Link(
            settings, role, radio=file, record=given.get("record"), overwrite=bool(given.get("force"))
        )
        with link, status_display(settings) as show:
            while not link.join(POLL_S):
                if signals:
                    link.stop()
                show(link.snapshot())
            end = link.snapshot()
            # The last line will say why no frames came.
            kept = tuple(notice for notice in end.notices if not (end.mismatch and end.mismatch in notice))
            show(dataclasses.replace(end, notices=kept))
        if end.summary.wall_s or not end.error:
            _print(end.summary, given)
    if end.error:
        raise end.error
    if cause := failure(end.summary, settings, end.mismatch):
        raise Failure(cause)


def _check_purpose(settings: Settings, role: Role, given: Mapping[str, Any]) -> None:
    if given.get("rounds") is not None and not settings.send:
        raise InputError("--rounds says how often a file is sent; name one with --send")
    if role == "link" and settings.max_ber is not None and (settings.send or settings.udp_in):
        raise InputError("--max-ber judges test bits, and a file or datagrams take their place; leave it out")


def _print(summary: Summary, given: Mapping[str, Any]) -> None:
    if given.get("json"):
        print_json(summary.as_dict())
    elif "-" in (given.get("out"), given.get("record")):
        say(summary_text(summary))
    else:
        print_result(summary_text(summary))


def _is_simulated(settings: Settings, role: Role, file: Radio | None) -> bool:
    address = settings.tx_address if role == "tx" else settings.rx_address
    return file is None and parse_address(address).kind == "sim"


def _fades(settings: Settings, role: Role, file: Radio | None) -> bool:
    return _is_simulated(settings, role, file) or (bool(settings.emulate) and role != "rx")


def _warnings(
    settings: Settings, role: Role, given: Mapping[str, Any], file: Radio | None
) -> tuple[str, ...]:
    if _is_simulated(settings, role, file):
        return settings.warnings
    found = ["only the simulated radio uses --paced."] * bool(given_among(given, "paced"))
    fading = [name for name in CHANNEL if name != "snr"]
    if not settings.emulate:
        if unused := given_among(given, *CHANNEL):
            found.append(f"only the simulated radio uses {', '.join(unused)}, unless you add --emulate.")
    elif role == "rx":
        if unused := given_among(given, *fading):
            found.append(f"the sender applies the channel; give {', '.join(unused)} to oddm tx --emulate.")
    else:
        if role == "tx" and given_among(given, "snr"):
            found.append("noise is never radiated; give --snr to oddm rx --emulate.")
        found += settings.warnings
    return tuple(found)
