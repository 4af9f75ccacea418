"""Sentences that carry what a window needs to know of them. To all else they are plain strings."""

from typing import Self


class Advice(str):
    """A notice, or an error's message, whose remedy is another in a window than on a command line."""

    in_window: str

    def __new__(cls, text: str, in_window: str = "") -> Self:
        advice = super().__new__(cls, text)
        advice.in_window = in_window or text
        return advice


class Unmuted(str):
    """The notice that a radio may still be sending, which a user must not overlook."""


class Costly(str):
    """A notice of something that is costing frames, although the receiver may be locked."""
