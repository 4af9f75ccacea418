"""File names that came over the air."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

MAX_BYTES = 200
FALLBACK = "received"

_DEVICES = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
_JOINERS = "\u200c\u200d"  # Invisible, but Persian and Indic scripts are spelt with them.


def safe_name(name: str) -> str:
    """A plain, visible name that means one ordinary file in a folder on Linux, macOS and Windows alike."""
    name = re.split(r"[/\\]", name)[-1]
    name = "".join(character if _is_allowed(character) else "_" for character in name)
    stem, suffix = os.path.splitext(name)  # noqa: PTH122
    if len(suffix.encode()) > MAX_BYTES // 4:
        stem, suffix = name, ""
    name = stem.encode()[: MAX_BYTES - len(suffix.encode())].decode(errors="ignore") + suffix
    name = name.lstrip(". ").rstrip(". ") or FALLBACK
    return "_" + name if _DEVICES.match(name) or name[0] in "-~" else name


def _is_allowed(character: str) -> bool:
    category = unicodedata.category(character)
    if character in '<>:"|?*' or (
        (category[0] == "C" or category in ("Zl", "Zp")) and character not in _JOINERS
    ):
        return False
    try:
        os.fsencode(character)
    except UnicodeEncodeError:
        return False
    return True


def alternatives(path: Path) -> Iterator[Path]:
    """`name.ext`, `name (2).ext`, `name (3).ext` and so on."""
    yield path
    for count in itertools.count(2):
        yield path.with_name(f"{path.stem} ({count}){path.suffix}")
