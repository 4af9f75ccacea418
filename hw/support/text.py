"""Text that users give us: files as their editors save them, and keys as they type them."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from hw.errors import InputError
from hw.support.files import AnyPath, file_errors

MAX_TEXT_BYTES = 1 << 20

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: AnyPath, *, limit: int = MAX_TEXT_BYTES) -> str:
    """A text file of at most `limit` bytes in UTF-8, -16 or -32, with its lines ended by `\\n`."""
    with file_errors("read", path), Path(path).open("rb") as file:
        data = bytearray()
        while len(data) <= limit and (chunk := file.read(1 << 16)):
            data += chunk
    if len(data) > limit:
        raise InputError(f"{path} is over the limit of {limit:,} bytes; check that it is the right file")
    return decode_text(bytes(data), str(path))


def decode_text(data: bytes, name: str) -> str:
    """As `read_text`, for bytes already read from the file `name`."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{name}, line {line}, is not Unicode text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{name} is not a text file; check that it is the right file")
    return re.sub(r"\r\r?\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of its first, ASCII, character.
    if len(data) >= 2 and data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def quote(value: object) -> str:
    """A user's value as it stands in a message: on one short line, with control characters escaped."""
    try:
        text = repr(value) if isinstance(value, str) else re.sub(r"\s+", " ", str(value))
    except ValueError:  # an integer of thousands of digits
        return "the value"
    return text if len(text) <= 60 else text[:57] + "..."


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is most likely a slip for, if any is close."""
    by_spelling = {_spelling(name): name for name in known}
    typed = _spelling(word[:100])
    close = difflib.get_close_matches(typed, by_spelling, n=1)
    close = close or [name for name in by_spelling if typed.startswith(name)]
    return by_spelling[close[0]] if close else None


def match_key(key: object, known: Iterable[str], what: str = "key") -> str:
    """The known key that `key` spells, in any letter case and with dashes, spaces or underscores.

    An unknown one raises an error that suggests the nearest.
    """
    by_spelling = {_spelling(name): name for name in known}
    if isinstance(key, str):
        if _spelling(key) in by_spelling:
            return by_spelling[_spelling(key)]
        if guess := nearest(key, by_spelling.values()):
            raise InputError(f"unknown {what} {quote(key)}; did you mean {guess}?")
    raise InputError(f"unknown {what} {quote(key)}; choose from {', '.join(by_spelling.values())}")


def _spelling(key: str) -> str:
    return re.sub(r"[-_\s]+", "_", unicodedata.normalize("NFKC", key).casefold()).strip("_")
