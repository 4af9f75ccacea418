"""What is exported of a frame. Both formats follow these lists, and docs/exports.md describes them."""

from collections.abc import Callable

import numpy as np

from transceiver.modem.result import Frame

VERSION = 1
"""Of both formats. Readers go by name, so a new column or array keeps it."""

COLUMNS = (
    "number",
    "start",
    "time_s",
    "qam",
    "code",
    "snr_db",
    "cfo_hz",
    "evm",
    "bit_errors",
    "word_errors",
    "sir_db",
    "hit_time",
    "hit_band",
)
"""Attributes of a `Frame`: numbers or None, except for those in `TEXTS`."""
TEXTS = ("code",)


def _taps(frame: Frame) -> np.ndarray | None:
    if not frame.sounding:
        return None
    channel = frame.sounding.channel
    return channel.at(np.arange(channel.n) * channel.m + channel.m // 2).T


ARRAYS: dict[str, tuple[str, Callable[[Frame], object]]] = {
    "symbols": ("complex64", lambda frame: frame.symbols and frame.symbols.values),
    "variance": ("float32", lambda frame: frame.symbols and frame.symbols.variance),
    "bits": ("int8", lambda frame: frame.bits),
    "sent_bits": ("int8", lambda frame: frame.sent_bits),
    "message": ("int16", lambda frame: frame.message and np.frombuffer(frame.message, np.uint8)),
    "received": ("complex64", lambda frame: frame.observation and frame.observation.received),
    "noise": ("float32", lambda frame: frame.observation and frame.observation.noise),
    "taps": ("complex64", _taps),
}
"""Each one's type in the file, and where a frame has it. Whole numbers are signed, since −1 marks a gap."""
