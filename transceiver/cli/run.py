"""What `link`, `tx` and `rx` share: from options to settings, and from a running link to an exit status."""

from __future__ import annotations

import dataclasses
import signal
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hw.address import parse_address
from hw.errors import InputError
from transceiver.cli.options import CHANNEL, given_among
from transceiver.cli.report import summary_text
from transceiver.cli.streams import print_json, print_result, say
from transceiver.cli.verdict import judge
from transceiver.config import load_settings, read_values
from transceiver.settings import Settings

if TYPE_CHECKING:
    from hw.radio import Radio
    from transceiver.link.summary import Role, Summary

__all__ = ["POLL_S", "judge", "read_settings", "run", "settings_named", "stop_signals"]

POLL_S = 0.05
INSIST_S = 2.0
"""A signal that follows the first sooner is taken for its echo: `timeout` and `make` pass one on twice."""


def read_settings(given: Mapping[str, Any]) -> Settings:
    """The options that were typed, over the config file."""
    if given.get("json") and "-" in (given.get("out"), given.get("record")):
        raise InputError("the samples and --json cannot both have standard output; name a file in place of -")
    return load_settings(given.get("config"), _typed(given))


def settings_named(given: Mapping[str, Any]) -> set[str]:
    """The settings that the options or the config file give a value."""
    stored = read_values(Path(given["config"])) if given.get("config") else {}
    return {*_typed(given), *stored}


def _typed(given: Mapping[str, Any]) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(Settings))
    return {name: given[name] for name in names if given.get(name) is not None}


def run(settings: Settings, role: Role, given: Mapping[str, Any], file: Radio | None = None) -> None:
    """Run a link to its end or to a signal, print its summary, and raise if it failed."""
    _check_purpose(settings, role, given)
    with stop_signals() as signals:
        from transceiver.cli.display import status_display
        from transceiver.link.link import Link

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
    judge(end.summary, settings.max_ber, end.mismatch)


def _check_purpose(settings: Settings, role: Role, given: Mapping[str, Any]) -> None:
    if given.get("rounds") is not None and not settings.send:
        raise InputError("--rounds says how often a file is sent; name one with --send")
    if role == "link" and settings.max_ber is not None and (settings.send or settings.udp_in):
        raise InputError("--max-ber judges test bits, and a file or datagrams take their place; leave it out")


@contextmanager
def stop_signals() -> Iterator[list[float]]:
    """The times of the signals that have asked the program to stop. One that insists interrupts it."""
    caught: list[float] = []

    def note(*_: object) -> None:
        caught.append(time.monotonic())
        if caught[-1] - caught[0] > INSIST_S:
            raise KeyboardInterrupt

    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
    ]
    # nohup asks for a hang-up to be ignored.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _print(summary: Summary, given: Mapping[str, Any]) -> None:
    if given.get("json"):
        print_json(summary.as_dict())
    elif "-" in (given.get("out"), given.get("record")):
        say(summary_text(summary))
    else:
        print_result(summary_text(summary))


def _warnings(
    settings: Settings, role: Role, given: Mapping[str, Any], file: Radio | None
) -> tuple[str, ...]:
    address = settings.tx_address if role == "tx" else settings.rx_address
    if file is None and parse_address(address).kind == "sim":
        return settings.warnings
    unused = given_among(given, *CHANNEL, "paced")
    return (f"only the simulated radio uses {', '.join(unused)}.",) if unused else ()
