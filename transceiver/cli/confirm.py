"""Asking a person whether the cable is in place, before anything is sent."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from hw.errors import InputError
from hw.support.console import is_terminal
from transceiver.cli.signals import POLL_S
from transceiver.cli.streams import say


def ask_if_cabled(transmits: bool, cancelled: Callable[[], bool]) -> bool:
    """Wait for a person's word. The reading has a thread of its own, so that a signal ends the wait."""
    if not is_terminal(sys.stdin):
        if transmits:
            raise InputError(
                "no terminal to confirm the cabling, so nothing was sent; cable it and add --yes"
            )
        return True
    say(
        "Is it cabled so? Type y to transmit, or n to stop." if transmits else "Is it cabled so? Type y or n."
    )
    answer: list[bytes] = []

    def read() -> None:
        with suppress(OSError):
            answer.append(os.read(sys.stdin.fileno(), 1024))

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    while reader.is_alive() and not cancelled():
        reader.join(POLL_S)
    return b"".join(answer).strip().lower() in (b"y", b"yes")
