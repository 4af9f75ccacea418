"""Every waveform, detector and channel estimator that has a name. No other file compares those names.

Code is named as `module:attribute` and imported when it is first used, so that reading a command line
loads neither NumPy nor Numba. docs/architecture.md says how to add a part.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, TypeVar

from hw.errors import InputError
from hw.support.text import quote

Part = TypeVar("Part")


@dataclass(frozen=True)
class WaveformPart:
    layout: str
    """Its `Layout`: how long its frame is, and how much it holds."""
    scheme: str
    """Its `Scheme`: how its frame is sent and received."""
    same_receiver_as: str | None = None


@dataclass(frozen=True)
class DetectorPart:
    detect: str
    """A function from an `Observation`, the constellation and the known first cells to `SoftSymbols`."""
    iterates: bool = False
    """It gives `Beliefs`, and so can stop when they are good `enough`, and go on from them later."""
    cancels_ici: bool = True
    """OFDM has its own equalizer. This says whether it goes on to cancel what subcarriers leak."""
    on_paths: str | None = None
    """The same detector for a whole grid and paths that lie on it, if it has such a form."""


@dataclass(frozen=True)
class EstimatorPart:
    estimate: str
    """A function from the `PilotBlocks`, the received symbols and the expected Doppler to an `Estimate`."""
    pilot: str | None = None
    """The one kind of pilot block that it works with, if it does not work with all."""
    refines: bool = False
    """Whether the receiver may go on to fit the channel to its decisions, by the same method."""
    on_comb: bool = False
    """Whether OFDM's own estimator is this method, on a comb of pilots."""


WAVEFORMS = {
    "oddm": WaveformPart("frame.layouts:GridLayout", "modem.oddm:OddmScheme"),
    "oddm-filtered": WaveformPart("frame.layouts:GridLayout", "modem.oddm:FilteredScheme", "oddm"),
    "otfs": WaveformPart("frame.layouts:GridLayout", "modem.otfs:OtfsScheme"),
    "ofdm": WaveformPart("frame.layouts:CombLayout", "modem.ofdm:OfdmScheme"),
}
DETECTORS = {
    "ep": DetectorPart("detect.ep:ep", iterates=True),
    "mp": DetectorPart("detect.mp:detect_mp", on_paths="detect.mp:message_passing"),
    "lmmse": DetectorPart("detect.ep:detect_lmmse", cancels_ici=False),
}
ESTIMATORS = {
    "tones": EstimatorPart("estimate.pilots:PilotBlocks.by_tones", refines=True, on_comb=True),
    "threshold": EstimatorPart("estimate.threshold:by_threshold", pilot="impulse"),
}
DEFAULT_DETECTOR, DEFAULT_ESTIMATOR = "ep", "tones"


def part_named(name: str, parts: Mapping[str, Part], kind: str) -> Part:
    if name not in parts:
        raise InputError(f"unknown {kind} {quote(name)}; choose from {', '.join(parts)}")
    return parts[name]


def load(place: str) -> Any:
    return resolve_name(f"transceiver.{place}")
