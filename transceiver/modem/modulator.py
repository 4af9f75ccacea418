"""From a header and bits to the stream of samples that goes to the radio."""

import numpy as np

from hw.errors import InputError
from hw.radio import Samples
from transceiver.arrays import Bits
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import Header
from transceiver.frame.preamble import sync_samples
from transceiver.modem.scheme import make_scheme
from transceiver.waveform.qam import map_bits


def frame_cells(format: FrameFormat, header: Header, bits: Bits) -> Samples:
    """The header's symbols and then the content's."""
    if len(bits) != format.content_bits(header.qam):
        raise InputError(f"this frame holds {format.content_bits(header.qam)} bits, not {len(bits)}")
    return np.concatenate([header.cells(), map_bits(bits, header.qam)])


class Modulator:
    """Frames back to back, each one's pulse tails running on into the next."""

    def __init__(self, format: FrameFormat) -> None:
        self.format = format
        self.delay = format.q * SAMPLES_PER_SYMBOL
        """Samples from the start of a frame's array to its first symbol's peak."""
        self._scheme = make_scheme(format)
        self._scale = np.float32(format.rms * SAMPLES_PER_SYMBOL**0.5)
        self._sync = (sync_samples(format) * self._scale).astype(np.complex64)
        self._tail = np.zeros(2 * self.delay, np.complex64)

    def frame(self, header: Header, bits: Bits) -> Samples:
        """The next `format.samples` samples of the stream."""
        body = self._scheme.modulate(frame_cells(self.format, header, bits))
        samples = np.empty(self.format.samples + len(self._tail), np.complex64)
        samples[: -len(body)] = 0
        np.multiply(body, self._scale, out=samples[-len(body) :])
        samples[: len(self._sync)] += self._sync
        samples[: len(self._tail)] += self._tail
        self._tail = samples[self.format.samples :].copy()
        return samples[: self.format.samples]

    def flush(self) -> Samples:
        """The last frame's tail, and then zeros for its echoes to fall on."""
        tail, self._tail = self._tail, np.zeros_like(self._tail)
        return np.pad(tail, (0, self.format.taps * SAMPLES_PER_SYMBOL))


def warm_up(format: FrameFormat) -> None:
    """Compile or load every kernel that the transmitter uses."""
    Modulator(format).frame(Header(0), np.zeros(format.content_bits(4), np.uint8))
