"""TOML as people type it, for files of `key = value` lines."""

import re
import tomllib
from typing import Any

from hw.errors import InputError
from hw.support.text import quote

# The parser's time and memory grow with the square of the parts in a dotted key.
_MOST_POINTS = 100
_TOO_DEEP = "a value is too long or too deeply nested; write `key = value` lines"
_KEY = re.compile(r"^[^=\n]*=\xa0*", re.MULTILINE)
_FENCE = re.compile(r"^```.*", re.MULTILINE)
# A comment needs a space before it, so that the # in a file's name is not taken for one.
_BARE = re.compile(r"""^([\w \t-]+=)([^\n"'\[{]*?)(?:[ \t]#.*)?$""", re.MULTILINE)


def parse_toml(text: str) -> dict[str, Any]:
    """The table in `text`. A value that is not TOML for want of quotes, such as `2,4 GHz`, is text."""
    if any(line.count(".") > _MOST_POINTS and not line.lstrip().startswith("#") for line in text.split("\n")):
        raise InputError(_TOO_DEEP)
    # Text pasted from a web page has no-break spaces around its keys, and from a chat a fence.
    text = _FENCE.sub("", _KEY.sub(lambda key: key[0].replace("\xa0", " "), text))
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_BARE.sub(_quoted, text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text)) from None
    except (RecursionError, ValueError):
        raise InputError(_TOO_DEEP) from None


def pop_version(table: dict[str, Any], newest: int) -> bool:
    """Take the format's version out of a table, and say whether it had one. A later one is refused."""
    versions = [table.pop(key) for key in list(table) if key.strip().lower() == "version"]
    for version in versions:
        digits = quote(version).strip("' ")
        if not re.fullmatch(r"[1-9][0-9]*", digits):
            raise InputError(f"{quote(version)} is not a version of this file; write version = {newest}")
        if int(digits) > newest:
            raise InputError(f"it is of version {digits} and this oddm reads up to {newest}; upgrade oddm")
    return bool(versions)


def _quoted(line: re.Match[str]) -> str:
    try:
        tomllib.loads("key =" + line[2])
    except tomllib.TOMLDecodeError:
        # Word processors curl the quotes.
        if (value := line[2].strip().strip("“”„‘’")) and not value.startswith("#"):
            return f"{line[1]} '{value}'"
    return line[0]


def _explain(error: str, text: str) -> str:
    """A parser's complaint, with the line and the likely remedy."""
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", error)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    if "overwrite" in error:
        remedy = "set each key once"
    elif "\\" in line:
        remedy = "put a path with backslashes in single quotes"
    else:
        remedy = 'write `key = value`, with text in quotes, such as "2.4 GHz"'
    return f"line {number}, {quote(line)}, is not TOML; {remedy}"
