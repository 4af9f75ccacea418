"""The seam between the chain and a waveform. Preamble, header and content are the same for all."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from hw.radio import Samples
from transceiver.arrays import Complexes, Reals, power
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Channel
from transceiver.channel.truth import Truth
from transceiver.clean.hits import Hits
from transceiver.clean.neighbours import without_neighbours
from transceiver.clean.slack import Slack
from transceiver.clean.survey import Survey
from transceiver.frame.format import HEADER_CELLS, SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import Header
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR, WAVEFORMS, load
from transceiver.sync.capture import Capture
from transceiver.waveform.qam import SoftSymbols

Look = TypeVar("Look")
"""A waveform's own record of a frame with its channel."""


@dataclass(frozen=True)
class Cleaning:
    raw: Samples
    """The symbols with all that is in the band."""
    survey: Survey | None
    neighbour: float
    """The power beside the band that was filtered off, on the symbols' scale."""
    hits: Hits | None
    lost: Reals | float = 0.0
    """The power of the signal that went with the interference, and has not been put back.
    OFDM has one for each cell."""
    signal: float = 1.0
    """The signal's mean power, on the same scale."""


@dataclass(frozen=True)
class Heard:
    """A frame behind its waveform's receive filter, on the sender's clock and carrier."""

    capture: Capture
    symbols: Samples
    """At about unit power, in the waveform's own shape."""
    rms: float
    """That of the capture's samples, which the symbols have been divided by."""
    truth: Truth | None = None
    pilots_hit: bool = False
    """Whether the pilots show interference."""
    cleaning: Cleaning | None = None
    """What has been taken out of the symbols, if anything has."""
    cancelled: Complexes | float = 0.0
    """The part of our own signal that the detectors' model lacks, as far as it has been subtracted."""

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
    heard: Heard
    observation: Observation | None = None
    in_doubt: bool = False
    """Whether a second look would pay."""
    settled: bool = False
    """Whether its decisions are all but certain."""

    @property
    def content(self) -> SoftSymbols:
        return SoftSymbols(
            self.cells.values.ravel()[HEADER_CELLS:], self.cells.variance.ravel()[HEADER_CELLS:]
        )


class Scheme(ABC, Generic[Look]):
    """One waveform's part of the frame: all that follows the preamble.

    Each step is a function of its arguments alone, so threads may share a scheme.
    """

    slack = Slack(0.003, 0.02)

    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        self.format = format
        self.takes_feedback = False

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
    def detect(self, look: Look, header: Header, enough: float = 0.0) -> Detection[Look]:
        """It may stop once the cells' variance is under `enough`, as it is for a decoder."""

    def mend(self, found: Detection[Look]) -> Iterator[Detection[Look]]:
        """Better detections, without those of the radios' own faults that only a detection shows."""
        return iter(())

    @abstractmethod
    def feed_back(self, found: Detection[Look], means: Complexes, variances: Reals) -> Detection[Look]:
        """One more pass, from the cells' posterior means and variances as a decoder has made them."""

    @abstractmethod
    def is_hit(self, found: Detection[Look], closely: bool) -> bool:
        """Whether what it leaves unexplained looks like interference.

        `closely` asks again, of a detection that has not done the job, with what a quick look leaves out.
        """

    @abstractmethod
    def clean(self, heard: Heard) -> Heard | None:
        """With all weighed down that stands out before anything is detected. None if nothing does."""

    @abstractmethod
    def clean_again(self, found: Detection[Look]) -> Detection[Look] | None:
        """Detect again, with all weighed down that this detection leaves unexplained. None if nothing is."""

    def without_neighbours(self, heard: Heard) -> tuple[Heard, float]:
        """The frame without strong signals beside its band, and their power on the symbols' scale."""
        if not may_have_neighbours(heard):
            return heard, 0.0
        capture = heard.capture
        width = (1 + self.format.rolloff) / SAMPLES_PER_SYMBOL
        samples, outside = without_neighbours(capture.samples, capture.offset, width)
        if outside:
            heard = self.demodulate(replace(capture, samples=samples), heard.truth)
        return heard, outside / heard.rms**2

    def look_again(self, found: Detection[Look]) -> Detection[Look]:
        """A better detection of a frame that is `in_doubt`."""
        return found

    @abstractmethod
    def pulse(self, lags: Reals) -> Complexes | Reals:
        """What a path of unit gain puts on the taps that lie so many symbols after it."""


def may_have_neighbours(heard: Heard) -> bool:
    """Whether the receive filter has kept as little as beside a strong one. Of white noise it keeps half."""
    return bool(heard.rms) and power(heard.symbols) < 0.35


def make_scheme(
    format: FrameFormat, detector: str = DEFAULT_DETECTOR, estimator: str = DEFAULT_ESTIMATOR
) -> Scheme[Any]:
    scheme: Scheme[Any] = load(WAVEFORMS[format.waveform].scheme)(format, detector, estimator)
    return scheme
