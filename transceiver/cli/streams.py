"""Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Mapping
from typing import TextIO

from hw.support.files import file_errors

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(message: str) -> None:
    _write(sys.stderr, "standard error", message)


def print_result(text: str) -> None:
    _write(sys.stdout, "standard output", text)


def print_json(result: Mapping[str, object]) -> None:
    print_result(json.dumps(result, allow_nan=False))


def printable(text: str) -> str:
    """A file's name or contents may hold control characters, which must not reach a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def _write(stream: TextIO | None, name: str, text: str) -> None:
    if stream is not None:
        with file_errors("write to", name):
            stream.write(printable(text) + "\n")
            stream.flush()
