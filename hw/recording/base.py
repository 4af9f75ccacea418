"""What a recording's reader and sink share in standing in for a radio."""

import sys
from typing import Any, Self

from hw.errors import InputError
from hw.radio import Direction


class FileRadio:
    """A radio with no gain and no clock, closed at the end of a `with` block."""

    overflows = 0
    underflows = 0

    def gain_range(self, direction: Direction) -> tuple[float, float]:
        return 0.0, 0.0

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        return 0.0

    def close(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def standard_stream(direction: Direction) -> Any:
    """Standard output or input, unbuffered: a thread that waits on it then holds no lock at exit."""
    stream, name = (sys.stdout, "output") if direction == "tx" else (sys.stdin, "input")
    if stream is None or stream.isatty():
        raise InputError(
            f"standard {name} is not a pipe or a file; redirect it, or name a file in place of -"
        )
    return getattr(stream.buffer, "raw", stream.buffer)
