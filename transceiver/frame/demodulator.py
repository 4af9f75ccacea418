"""From a captured frame to its header and soft bits."""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from hw.errors import InputError
from hw.lanes import Floats
from transceiver.arrays import Bits, Complexes, power
from transceiver.detect.ep import Equalizer
from transceiver.detect.mp import detect_mp
from transceiver.estimate.channel import Channel, Observation
from transceiver.estimate.pilots import PilotEstimator
from transceiver.estimate.spurs import cancel_spurs
from transceiver.frame.format import DETECTORS, HEADER_CELLS, SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import Header, read_header
from transceiver.frame.modulator import Modulator
from transceiver.frame.testbits import known_bits
from transceiver.sync.capture import Capture, matched_filter
from transceiver.sync.synchronizer import Synchronizer
from transceiver.waveform.qam import SoftSymbols, map_bits

SPUR_ROUNDS = 3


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

    def llrs(self) -> Floats:
        """The content's log-likelihood ratios. Positive means 0."""
        return self.content.llrs(self.header.qam)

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
        grid = fft.fft(self.observation.received, axis=0).T.ravel()
        return grid / max(power(grid), 1e-30) ** 0.5


def _content_of(grid: SoftSymbols) -> SoftSymbols:
    return SoftSymbols(grid.values.ravel()[HEADER_CELLS:], grid.variance.ravel()[HEADER_CELLS:])


class Demodulator:
    """Frames do not depend on each other here, and any number of threads may decode at once."""

    def __init__(self, format: FrameFormat, symbol_rate_hz: float, detector: str = "ep") -> None:
        if detector not in DETECTORS:
            raise InputError(f"unknown detector {detector!r}; choose from {', '.join(DETECTORS)}")
        self.format, self.detector = format, detector
        self.estimator = PilotEstimator(format)
        self._symbol_rate_hz = symbol_rate_hz
        self._threads = threading.local()

    def decode(self, capture: Capture) -> Reception | None:
        """None if the capture holds no whole frame with a valid header."""
        symbols = matched_filter(capture, self.format)
        cancel_spurs(symbols, self.format)
        if not capture.closed and self.estimator.breaks_off(symbols):
            return None
        for _ in range(SPUR_ROUNDS):
            estimate = self.estimator.estimate(symbols)
            observation = self.estimator.observe(symbols, estimate)
            detected = self.detect(observation)
            if not detected:
                return None
            header, content = detected
            # Spurs too weak to show beside the data still harm dense constellations.
            if header.qam == 4 or self.detector != "ep":
                break
            if not cancel_spurs(symbols, self.format, self._equalizer.residual()):
                break

        bits = content.bits(header.qam)
        some = min(len(content.values), 4096)
        decided = map_bits(bits[: some * len(bits) // len(content.values)], header.qam)
        offset = capture.offset * SAMPLES_PER_SYMBOL + estimate.channel.mean_doppler
        return Reception(
            header=header,
            content=content,
            bits=bits,
            snr=estimate.channel.energy / max(estimate.noise, 1e-30),
            cfo_hz=offset * self._symbol_rate_hz,
            evm=power(content.values[:some] - decided) ** 0.5,
            start=capture.start,
            observation=observation,
        )

    def detect(
        self, observation: Observation, header: Header | None = None
    ) -> tuple[Header, SoftSymbols] | None:
        """The header, unless it is given, and then the content. None if the header cannot be read."""
        grid = self._equalizer.lmmse(observation)
        header = header or read_header(grid.values.ravel()[:HEADER_CELLS])
        if not header:
            return None
        if self.detector == "ep":
            grid = self._equalizer.ep(header.qam, header.cells())
        elif self.detector == "mp":
            grid = detect_mp(observation, header.qam, header.cells())
        return header, _content_of(grid)

    @property
    def _equalizer(self) -> Equalizer:
        if not hasattr(self._threads, "equalizer"):
            self._threads.equalizer = Equalizer(self.format.n, self.format.data_rows, self.format.taps)
        return self._threads.equalizer


def warm_up(format: FrameFormat, detector: str = "ep") -> None:
    """Compile or load every kernel that the receiver uses, by receiving one small frame."""
    small = FrameFormat(64, 16, 4, waveform=format.waveform, pilot=format.pilot)
    modulator, synchronizer = Modulator(small), Synchronizer(small, 1.0, 0.0)
    samples = modulator.frame(Header(0, qam=16), known_bits(0, small.content_bits(16)))
    for capture in synchronizer.push(np.concatenate([samples, modulator.flush()])) + synchronizer.flush():
        Demodulator(small, 1.0, detector).decode(capture)
