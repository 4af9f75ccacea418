"""`oddm rx`."""

from typing import Any

import click

from hw.errors import InputError
from transceiver.cli.options import (
    CHANNEL,
    LENGTH,
    RADIO,
    RECEIVING,
    SIGNAL,
    SIMULATION,
    given_among,
    options,
    refuse_together,
)
from transceiver.cli.run import run
from transceiver.cli.settings import read_settings, settings_named

FILE = ("format", "rate", "swap-iq", "input-channel", "input-array")


@click.command()
@options(
    *(*SIGNAL, *RADIO, *RECEIVING, "in", *FILE, *CHANNEL, *SIMULATION),
    *(*LENGTH, "max-ber", "max-missed", "record", "export", "force", "json"),
)
def rx(**given: Any) -> None:
    """Receive from a radio or a recording, and count the errors.

    With neither --frames nor --duration, it runs until Ctrl-C, the end of the recording, or the file for
    --save is whole. A recording that oddm made supplies its own profile, grid, spacing, carrier,
    roll-off, longest echo, waveform and pilot.
    """
    refuse_together(given, "in", "radio", "rx-radio", "rx-gain", "burst")
    if given["in"] is None:
        if unused := given_among(given, *FILE):
            raise InputError(f"{unused[0]} describes a file; name one with --in")
        return run(read_settings(given), "rx", given)

    chosen = read_settings(given)

    from hw.recording import Recording
    from transceiver.link.recordings import recorded_settings

    with Recording(
        given["in"],
        format=given["format"],
        rate_hz=given["rate"],
        swap_iq=bool(given["swap_iq"]),
        input_channel=_channel(given["input_channel"]),
        input_array=given["input_array"],
    ) as recording:
        named = settings_named(given)
        recorded = recorded_settings(recording, chosen.profile if "profile" in named else None)
        try:
            settings = chosen.replace(**{key: value for key, value in recorded.items() if key not in named})
        except InputError as error:
            raise InputError(f"{given['in']}: {error}") from None
        run(settings, "rx", given, recording)


def _channel(text: str | None) -> Any:
    """What is no whole number is left for `Recording` to refuse."""
    return int(text) if text and text.strip().isdecimal() and len(text) < 10 else text
