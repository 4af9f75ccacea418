"""What a file's name tells: the samples' format, rate and carrier."""

import re
from itertools import pairwise
from pathlib import Path, PurePath
from typing import NamedTuple

from hw.recording.datatype import CF32, Datatype, find_datatype
from hw.recording.layout import Layout
from hw.support.quantity import format_rate, parse_frequency

STANDARD_STREAM = "-"
META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
COMPRESSED = (".gz", ".bz2", ".xz")

_EXTENSIONS = {
    "cfile": "cf32",  # GNU Radio
    "dat": "ci16",  # UHD
    "c16": "ci16",  # PortaPack, inspectrum
    "c8": "ci8",
    "uc8": "cu8",
    "complex": "cf32",  # URH, which counts the bits of I and Q together
    "complex32s": "ci16",
    "complex32u": "cu16",
    "complex16s": "ci8",
    "complex16u": "cu8",
}
"""Those that are not themselves the name of a datatype."""

_GQRX = re.compile(r"gqrx_[0-9]{8}_[0-9]{6}_([0-9]{1,12})_([0-9]{1,12})_fc")
_OSMOCOM = re.compile(r"-f([0-9]\.[0-9]{1,9}e\+[01][0-9])-s([0-9]\.[0-9]{1,9}e\+[01][0-9])")
_SATDUMP = re.compile(r"[0-9]sps_[0-9]+hz\.(f32|s16|s8|u8)$")  # Elsewhere these mean real values.
_LABELS = {
    "rate": "fs|sr|samp(?:le|ling)?[_-]?rate|rate",
    "carrier": "fc|cf|(?:cent(?:er|re)[_-]?)?freq(?:uency)?|carrier|lo",
    "other": "bw|bandwidth|span|offset|cfo|if|scs|spacing|doppler",
}
_FIGURE = re.compile(
    rf"(?:(?<![a-z0-9])(?:{'|'.join(f'(?P<{key}>{words})' for key, words in _LABELS.items())})[_=-]?)?"
    r"(?<![0-9.,])(?<![0-9]e)(?<![0-9]e[+-])(?:(?P<before>[0-9]{1,4})(?P<mark>[_p])(?=[0-9]+ ?[kmg]))?"
    r"(?P<digits>[0-9]{1,12}(?P<fraction>(?:\.[0-9]{1,9})?(?:e\+?[01]?[0-9])?))"
    r"(?:[ _]?(?=[kmg]?(?:hz|sps)))?(?P<prefix>[kmg]?)(?P<unit>hz|sps|s(?<=[km]s)|)(?![a-z0-9])"
)
_CLOCK = re.compile(r"[0-9]{2}([-_:])[0-9]{2}\1$")
_BEGINS_A_FIGURE = re.compile(r"(^|(hz|sps|[0-9][kmg])[-_ ]|[0-9]{8}_[0-9]{6}-)$")


class _Figure(NamedTuple):
    role: str
    """`rate`, `carrier` or `other` where a label or unit says so; `hz` for bare hertz; or a bare prefix."""
    readings: tuple[float, ...]
    match: re.Match[str]


def ends_with(name: str | Path, *endings: str) -> bool:
    return str(name).lower().endswith(endings)


def sigmf_base(name: str) -> str:
    """The name that a SigMF pair shares."""
    return name[: -len(META)] if ends_with(name, META, DATA) else name


def unpacked_name(name: str) -> str:
    return name.rpartition(".")[0] if ends_with(name, *COMPRESSED) else name


def raw_datatype(name: str | Path) -> Datatype | None:
    """The format that the extension stands for."""
    extension = PurePath(name).suffix.lower().removeprefix(".")
    return find_datatype(_EXTENSIONS.get(extension, extension))


def read_name(path: str | Path) -> Layout:
    """The facts in names such as `g001_433.92M_250k.cu8` and `HackRF-2_45GHz-2_56MSps.complex16s`."""
    name = PurePath(path).name.lower()
    datatype = _datatype(name)
    if gqrx := _GQRX.search(name):
        return Layout(datatype or CF32, float(gqrx[2]), float(gqrx[1]))
    if osmocom := _OSMOCOM.search(name):
        return Layout(datatype, float(osmocom[2]), float(osmocom[1]))
    figures = [_figure(match) for match in _FIGURE.finditer(name)]
    rates, carriers, hertz = ([f for f in figures if f.role == role] for role in ("rate", "carrier", "hz"))
    for first, second in pairwise(figures):  # rtl_433's pair, whose units are optional
        if (
            first.role in ("m", "g", "hz")
            and second.role in ("k", "m", "rate")
            and name[first.match.end() : second.match.start()] == "_"
            and first.match["prefix"] in ("m", "g")
            and first.readings[-1] > second.readings[0]
        ):
            rates, carriers = rates or [second], carriers or [first]
    values = sorted({value for figure in rates for value in figure.readings})
    doubt = f"its name can mean {' or '.join(map(format_rate, values[:4]))}" if len(values) > 1 else ""
    # Of several figures in hertz, the lower ones are bandwidths.
    carrier = max(carriers or hertz, key=lambda figure: figure.readings[-1], default=None)
    frequency = carrier.readings[0] if carrier and len(carrier.readings) == 1 else None
    return Layout(datatype, values[0] if len(values) == 1 else None, frequency, doubt=doubt)


def _datatype(name: str) -> Datatype | None:
    """By the extension, or by a word such as `cf32` before one that says little."""
    if satdump := _SATDUMP.search(name):
        return find_datatype("c" + satdump[1])
    words = set(map(find_datatype, re.findall(r"[a-z0-9]+(?:_[lb]e(?![a-z0-9]))?", name))) - {None}
    word = words.pop() if len(words) == 1 else None
    return word or raw_datatype(name) if name.endswith(".dat") else raw_datatype(name) or word


def _figure(match: re.Match[str]) -> _Figure:
    label = next((key for key in _LABELS if match[key]), None)
    role = label or {"hz": "hz", "": match["prefix"]}.get(match["unit"], "rate")
    readings = tuple(parse_frequency(digits + match["prefix"]) for digits in _readings(match, bool(label)))
    if (label and readings[-1] < 1e3) or (match["unit"] == "s" and not label):  # `cf32`; `100ms`
        role = ""
    return _Figure(role, readings, match)


def _readings(match: re.Match[str], is_labelled: bool) -> list[str]:
    """`2_56M` is 2.56 M or, after take 2, 56 M. Both are given where nothing tells which."""
    before, digits = match["before"], match["digits"]
    if not before or match["fraction"] or not match["prefix"]:
        return [digits]
    decimal, left = f"{before}.{digits}", match.string[: match.start("before")]
    if is_labelled or match["mark"] == "p" or digits.startswith("0"):
        return [decimal]
    if _CLOCK.search(left) or re.fullmatch(r"0[0-9]+", before) or len(digits) > 3:
        return [digits]
    if _BEGINS_A_FIGURE.search(left) or (left[-1] == "-" and match.string[match.end() :].startswith("-")):
        return [decimal]
    unlikely_whole = len(digits) == 2 and (match["prefix"] == "g" or int(digits) % 5 != 0)
    if left[-1].isalpha():  # `run3_2Msps`
        return [decimal, digits] if unlikely_whole else [digits]
    return [decimal] if unlikely_whole else [decimal, digits]
