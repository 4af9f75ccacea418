"""The rate and carrier under the names that people give them: in variables, attributes and side files."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress

from hw.errors import InputError
from hw.recording.datatype import find_datatype
from hw.recording.entry import Entry
from hw.recording.layout import Layout
from hw.support.quantity import parse_frequency
from hw.support.text import decode_text

MAX_SIDE_BYTES = 1 << 16
SIDE_FILES = (".txt", ".json", ".yaml", ".yml")

_RATE = re.compile(r"(rx|baseband)?(fs|sr|samp(le|ling)?(rate|freq|frequency)|rate)([kmg]?hz|[km]?sps)?")
_CARRIER = re.compile(
    r"(rx)?(fc|lo|inputcenter|carrier|(cent(er|re)|carrier|lo)?freq(uency)?)([kmg]?hz)?",
)
_PERIOD = "xdelta"  # Keysight's and Tektronix's analysers
_LINE = re.compile(
    r"""(?:^|[{,])[#%/ \t]*["']?(?:core:)?([a-z][a-z_ ()\[\]]{0,40})["']?[ \t]*[=:,;\t][ \t]*["']?"""
    r"""((?:[^"',;#}\n]|(?<=\d),(?=\d)){1,40})""",
    re.IGNORECASE | re.MULTILINE,
)


def spelled(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def is_fact(name: str) -> bool:
    name = spelled(name)
    return bool(_RATE.fullmatch(name) or _CARRIER.fullmatch(name)) or name == _PERIOD


def read_facts(pairs: Iterable[tuple[str, float]]) -> tuple[float | None, float | None]:
    """Rate and carrier in hertz. Two values that differ leave one unknown."""
    rates, carriers = set(), set()
    for key, value in pairs:
        name = spelled(key)
        prefix = re.search(r"([kmg])(hz|sps)$", name)
        hertz = value * (1e3 ** ("kmg".index(prefix[1]) + 1) if prefix else 1)
        if name == _PERIOD and value > 0:
            rates.add(float(f"{1 / value:.12g}"))
        elif not 1e3 <= hertz < math.inf:  # a code's rate, or a figure in some unit that is not stated
            continue
        elif _RATE.fullmatch(name):
            rates.add(hertz)
        elif _CARRIER.fullmatch(name):
            carriers.add(hertz)
    return rates.pop() if len(rates) == 1 else None, carriers.pop() if len(carriers) == 1 else None


def facts_in_text(text: str) -> Layout:
    """Lines such as PortaPack's `sample_rate=500000`, or JSON's and YAML's."""
    pairs, datatypes = [], set()
    for key, value in _LINE.findall(text):
        if spelled(key) in ("datatype", "dtype", "format", "sampleformat"):
            datatypes.add(find_datatype(value))
        elif is_fact(key):
            with suppress(InputError):
                pairs.append((key, parse_frequency(value)))
    return Layout(datatypes.pop() if len(datatypes) == 1 else None, *read_facts(pairs))


def read_side_file(entry: Entry) -> tuple[str, Layout]:
    """The name of a short text beside `entry`, with the same stem, and what it says."""
    for stem in dict.fromkeys((entry.name.rpartition(".")[0] or entry.name, entry.name)):
        for side in filter(None, (entry.beside(stem + ending) for ending in SIDE_FILES)):
            if side.name.lower() != entry.name.lower() and (side.size or 0) <= MAX_SIDE_BYTES:
                with suppress(InputError, OSError), side.open() as file:
                    facts = facts_in_text(decode_text(file.read(MAX_SIDE_BYTES), side.name))
                    if facts != Layout():
                        return side.name, facts
    return "", Layout()
