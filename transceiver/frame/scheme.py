"""The seam between a frame and its waveform. Preamble, header and content are the same for all."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, Self

from hw.radio import Samples
from transceiver.arrays import Complexes, Reals, phasors
from transceiver.estimate.channel import Channel, Observation
from transceiver.frame.format import HEADER_CELLS, FrameFormat
from transceiver.frame.header import Header
from transceiver.sync.capture import Capture
from transceiver.waveform.qam import SoftSymbols


@dataclass(frozen=True)
class Truth:
    """What only a simulation knows of a capture: y(t) = Σ gains · exp(j 2π dopplers t) · x(t − delays).

    Time counts symbols from the capture's `grid_time`, and x is the waveform at unit energy a symbol.
    """

    gains: Complexes
    delays: Reals
    dopplers: Reals
    noise: float
    """The variance of the noise on a sample, which the matched filters keep."""

    def scaled(self, factor: float) -> Self:
        return replace(self, gains=self.gains * factor, noise=self.noise * factor**2)

    def channel(self, pulses: Complexes | Reals, format: FrameFormat) -> Channel:
        """The taps, given each path's pulse on them as (taps, paths)."""
        return Channel(pulses * self.gains, self.dopplers, format.m, format.n)

    def responses(self, frequencies: Reals) -> Complexes:
        """Each path's gain at frequencies in cycles a symbol, as (frequencies, paths)."""
        return self.gains * phasors(-frequencies[:, None] * self.delays)


@dataclass(frozen=True)
class Detection:
    header: Header
    content: SoftSymbols
    observation: Observation
    snr: float
    cells: Complexes | None = None
    """The grid before detection, where it is not the delay-Doppler grid of the observation."""
    hurried: bool = False
    """It would have had a second look, had there been time."""


class Scheme(Protocol):
    """One waveform's part of the frame: all that follows the preamble. Threads may share it."""

    def modulate(self, cells: Samples) -> Samples:
        """The header's and content's cells as samples of unit energy a symbol.

        They begin `format.q` symbols before the preamble ends, and end as long after the frame does.
        """

    def receive(
        self, capture: Capture, header: Header | None, truth: Truth | None, hurried: bool
    ) -> Detection | None:
        """None if the header is not given and cannot be read. `truth` replaces the pilots' estimate.

        A `hurried` receiver has fallen behind its radio, and may spare the work that gains least.
        """


SchemeMaker = Callable[[FrameFormat, str, str], Scheme]
"""Takes the format, and the names of the detector and the estimator."""


def content_of(cells: SoftSymbols) -> SoftSymbols:
    return SoftSymbols(cells.values.ravel()[HEADER_CELLS:], cells.variance.ravel()[HEADER_CELLS:])
