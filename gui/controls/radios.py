"""The rows that choose and tune the radios, or a recording in their place."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from gui.controls.row import LIVE, RECORDINGS, SENDING, Row, in_modes, with_file_button
from gui.fields import Browsed, Choice, Flag, Gain, Suggested, Text
from gui.setup import Setup
from hw.errors import InputError
from hw.support.quantity import format_frequency, parse_frequency
from hw.support.text import quote

MODES = {"link": "Link", "tx": "Transmit only", "rx": "Receive only", "replay": "Replay a recording"}
BURSTS = {None: "when USB is too slow", True: "always", False: "never"}
FORMATS: dict[str | None, str] = {
    name: name or "from the file" for name in (None, "cf32", "cf64", "ci16", "sc16q11", "ci8", "cu8")
}
RADIOS: dict[str | None, str] = {
    name: name
    for name in (
        "sim",
        "sim:ideal",
        "pluto",
        *(f"soapy:driver={d}" for d in ("hackrf", "lime", "rtlsdr", "uhd")),
    )
}


def radio_rows() -> Iterator[Row]:
    yield Row("mode", "Role", Choice(MODES), lambda s: s.mode, lambda s, mode: replace(s, mode=mode))
    yield Row(
        "radio",
        "Radio",
        Suggested(RADIOS),
        lambda s: s.settings.tx_address,
        lambda s, address: s.with_radios(address, s.second_radio),
        enabled=lambda s: s.mode != "rx" or s.second_radio is None,
        shown=LIVE,
    )
    yield Row(
        "rx_radio",
        "Receiver",
        Suggested({None: "the same radio", **RADIOS}),
        lambda s: s.second_radio,
        lambda s, address: s.with_radios(s.settings.tx_address, address),
        enabled=in_modes("link", "rx"),
        shown=LIVE,
    )
    yield from _replay_rows()
    yield Row("freq", "Frequency", Text(), lambda s: format_frequency(s.settings.frequency_hz))
    yield Row("tx_gain", "TX gain", Gain("Safe", -40), enabled=SENDING, shown=LIVE)
    yield Row("rx_gain", "RX gain", Gain("Auto", 20), enabled=in_modes("link", "rx"), shown=LIVE)
    stored = Browsed(Flag("Apply"), "Measure a radio's faults, or see what is stored", "Calibrate…")
    yield Row("calibration", "Calibration", stored, shown=LIVE, tip="Apply each radio's stored calibration")
    yield Row("burst", "Bursts", Choice(BURSTS), shown=_bursts_matter)


def _bursts_matter(setup: Setup) -> bool:
    return setup.settings.burst is not None or any(radio.kind == "pluto" for radio in setup.radios.values())


def _replay_rows() -> Iterator[Row]:
    def changed(setup: Setup, **changes: Any) -> Setup:
        return replace(setup, replay=replace(setup.replay, **changes))

    row = partial(Row, shown=in_modes("replay"))
    recording = with_file_button(Text("choose a file"), "Replay a recording", RECORDINGS)
    yield row("path", "Recording", recording, lambda s: s.replay.path, lambda s, v: changed(s, path=v or ""))
    yield row(
        "format", "Format", Choice(FORMATS), lambda s: s.replay.format, lambda s, v: changed(s, format=v)
    )
    yield row(
        "rate",
        "Sample rate",
        Text("from the file"),
        lambda s: s.replay.rate_hz and format_frequency(s.replay.rate_hz),
        lambda s, text: changed(s, rate_hz=text and parse_frequency(text)),
    )
    yield row(
        "input_array",
        "Array",
        Text("the only one"),
        lambda s: s.replay.input_array,
        lambda s, name: changed(s, input_array=name),
    )
    yield row(
        "input_channel",
        "File channel",
        Text("the only one"),
        lambda s: None if s.replay.input_channel is None else str(s.replay.input_channel),
        lambda s, text: changed(s, input_channel=_channel(text)),
    )
    yield row(
        "swap_iq",
        "Swap I and Q",
        Flag("Q comes first"),
        lambda s: s.replay.swap_iq,
        lambda s, on: changed(s, swap_iq=on),
    )


def _channel(text: str | None) -> int | None:
    if text and not (text.isdecimal() and len(text) < 10):
        raise InputError(f"{quote(text)} is no channel; give a number from 0")
    return int(text) if text else None
