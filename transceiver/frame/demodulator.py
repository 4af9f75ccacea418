"""From a captured frame to its header and soft bits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from transceiver.arrays import Bits, Complexes, power
from transceiver.estimate.channel import Channel, Observation
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import Header
from transceiver.frame.modulator import Modulator
from transceiver.frame.scheme import Truth
from transceiver.frame.schemes import make_scheme
from transceiver.frame.testbits import count_differences, known_bits
from transceiver.sync.capture import Capture
from transceiver.sync.synchronizer import Synchronizer
from transceiver.waveform.moments import posterior
from transceiver.waveform.qam import SoftSymbols


@dataclass(frozen=True)
class Reception:
    """One frame as it was received."""

    header: Header
    content: SoftSymbols
    bits: Bits
    """The content's hard decisions."""
    snr: float
    """As a ratio, not in dB."""
    cfo_hz: float
    evm: float
    """The RMS distance of the soft symbols from their decisions."""
    start: int
    observation: Observation
    cells: Complexes | None = None
    """OFDM's cells before equalization."""
    hurried: bool = False

    @property
    def channel(self) -> Channel:
        return self.observation.channel

    @property
    def symbols(self) -> Complexes:
        """The content after detection."""
        return self.content.values

    @cached_property
    def received(self) -> Complexes:
        """The grid before detection, at unit power."""
        grid = fft.fft(self.observation.received, axis=0).T.ravel() if self.cells is None else self.cells
        return grid / max(power(grid), 1e-30) ** 0.5


class Demodulator:
    """Frames do not depend on each other here, and any number of threads may decode at once."""

    def __init__(
        self, format: FrameFormat, symbol_rate_hz: float, detector: str = "ep", estimator: str = "tones"
    ) -> None:
        self.format, self.detector = format, detector
        self._scheme = make_scheme(format, detector, estimator)
        self._symbol_rate_hz = symbol_rate_hz

    def decode(
        self,
        capture: Capture,
        header: Header | None = None,
        truth: Truth | None = None,
        hurried: bool = False,
    ) -> Reception | None:
        """None if the capture holds no whole frame with a valid header.

        A simulation may give the header, and the true channel in place of the pilots' estimate.
        """
        found = self._scheme.receive(capture, header, truth, hurried)
        if not found:
            return None
        qam, content = found.header.qam, found.content
        offset = capture.offset * SAMPLES_PER_SYMBOL + found.observation.channel.mean_doppler
        return Reception(
            header=found.header,
            content=content,
            bits=content.bits(qam),
            snr=found.snr,
            cfo_hz=offset * self._symbol_rate_hz,
            evm=content.evm(qam),
            start=capture.start,
            observation=found.observation,
            cells=found.cells,
            hurried=found.hurried,
        )


def warm_up(format: FrameFormat, detector: str = "ep") -> None:
    """Compile or load every kernel that the receiver uses, by receiving one small frame."""
    small = FrameFormat(64, 16, 4, waveform=format.waveform, pilot=format.pilot)
    modulator, synchronizer = Modulator(small), Synchronizer(small, 1.0, 0.0)
    samples = modulator.frame(Header(0, qam=16), known_bits(0, small.content_bits(16)))
    samples = np.concatenate([samples, modulator.flush()])
    # Enough noise that the frame gets a second look.
    noise = np.random.default_rng(0).standard_normal(2 * len(samples), np.float32).view(np.complex64)
    for capture in synchronizer.push(samples + 0.2 * small.rms * noise) + synchronizer.flush():
        reception = Demodulator(small, 1.0, detector).decode(capture)
        if reception:
            count_differences(reception.content.bits(4), reception.bits)
        if reception and format.waveform == "ofdm":  # A still channel never gets as far as cancelling.
            posterior(reception.content, 16)
