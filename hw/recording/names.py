"""What a file's name tells: its kind, and for raw samples their format, rate and frequency."""

import re
from pathlib import Path

from hw.recording.datatype import Datatype, find_datatype
from hw.recording.layout import Layout
from hw.support.quantity import parse_frequency

STANDARD_STREAM = "-"
META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

# Extensions that are not themselves the name of a datatype.
_EXTENSIONS = {"cfile": "cf32", "dat": "ci16"}

_NUMBER = r"[0-9]{1,12}(?:\.[0-9]{1,9})?"
_START, _END = r"(?<![0-9.,])(?<![0-9]e)", r"(?![a-z0-9])"
_GQRX = re.compile(r"gqrx_[0-9]{8}_[0-9]{6}_([0-9]{1,12})_([0-9]{1,12})_fc")
_PAIR = re.compile(rf"{_START}({_NUMBER}[mg])(?:hz)?_({_NUMBER}[km])(?:sps)?{_END}")
_FREQUENCY = re.compile(rf"{_START}({_NUMBER}[kmg]?)hz{_END}")
_RATE = re.compile(rf"{_START}({_NUMBER}[km]?)sps{_END}")


def ends_with(name: str | Path, *endings: str) -> bool:
    return str(name).lower().endswith(endings)


def sigmf_base(path: Path) -> str:
    """The name that a SigMF pair shares."""
    return path.name[: -len(META)] if ends_with(path, META, DATA) else path.name


def raw_datatype(path: Path) -> Datatype | None:
    extension = path.suffix.lower().removeprefix(".")
    return find_datatype(_EXTENSIONS.get(extension, extension))


def read_name(path: Path) -> Layout:
    """The facts in names such as `g001_433.92M_250k.cu8` and `baseband_433920000Hz_12-00-00.wav`."""
    name, datatype = path.name.lower(), raw_datatype(path)
    if gqrx := _GQRX.search(name):
        return Layout(datatype or find_datatype("cf32"), float(gqrx[2]), float(gqrx[1]))
    rates = {parse_frequency(text) for text in _RATE.findall(name)}
    frequencies = {parse_frequency(text) for text in _FREQUENCY.findall(name)}
    if pair := _PAIR.search(name):
        frequency, rate = map(parse_frequency, pair.groups())
        if frequency > rate:
            rates, frequencies = rates or {rate}, {frequency}
    # A second, lower figure in hertz is a bandwidth; a second rate leaves the rate unknown.
    return Layout(datatype, rates.pop() if len(rates) == 1 else None, max(frequencies, default=None))
