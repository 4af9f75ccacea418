"""The seam between the chain and a waveform. Preamble, header and content are the same for all."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from hw.radio import Samples
from transceiver.arrays import Complexes, Reals
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Channel
from transceiver.channel.truth import Truth
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import Header
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR, WAVEFORMS, load
from transceiver.sync.capture import Capture
from transceiver.waveform.qam import SoftSymbols

Look = TypeVar("Look")
"""A waveform's own record of a frame with its channel."""


@dataclass(frozen=True)
class Heard:
    """A frame behind its waveform's receive filter, on the sender's clock and carrier."""

    capture: Capture
    symbols: Samples
    """At about unit power, in the waveform's own shape."""
    rms: float
    """That of the capture's samples, which the symbols have been divided by."""
    truth: Truth | None = None

    @property
    def known(self) -> Truth:
        """The truth, on the symbols' scale."""
        assert self.truth
        return self.truth.scaled(SAMPLES_PER_SYMBOL**-0.5 / self.rms)


@dataclass(frozen=True)
class Detection(Generic[Look]):
    look: Look
    header: Header
    cells: SoftSymbols
    """The header's and then the content's."""
    channel: Channel
    noise: float
    snr: float
    """As a ratio."""
    observation: Observation | None = None
    in_doubt: bool = False
    """Whether a second look would pay."""


class Scheme(ABC, Generic[Look]):
    """One waveform's part of the frame: all that follows the preamble.

    Each step is a function of its arguments alone, so threads may share a scheme.
    """

    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        self.format = format

    @abstractmethod
    def modulate(self, cells: Samples) -> Samples:
        """The header's and content's cells as samples of unit energy a symbol.

        They begin `format.q` symbols before the preamble ends, and end as long after the frame does.
        """

    @abstractmethod
    def demodulate(self, capture: Capture, truth: Truth | None) -> Heard: ...

    @abstractmethod
    def breaks_off(self, heard: Heard) -> bool:
        """Whether clear pilots open the frame and none end it, as when the signal stopped or jumped."""

    @abstractmethod
    def estimate(self, heard: Heard) -> Look:
        """The channel from the pilots, or from the truth if that is given."""

    @abstractmethod
    def header_cells(self, look: Look) -> Complexes:
        """A linear estimate, since the header is what names the constellation."""

    @abstractmethod
    def detect(self, look: Look, header: Header) -> Detection[Look]: ...

    def look_again(self, found: Detection[Look]) -> Detection[Look]:
        """A better detection of a frame that is `in_doubt`."""
        return found

    @abstractmethod
    def pulse(self, lags: Reals) -> Complexes | Reals:
        """What a path of unit gain puts on the taps that lie so many symbols after it."""


def make_scheme(
    format: FrameFormat, detector: str = DEFAULT_DETECTOR, estimator: str = DEFAULT_ESTIMATOR
) -> Scheme[Any]:
    scheme: Scheme[Any] = load(WAVEFORMS[format.waveform].scheme)(format, detector, estimator)
    return scheme
