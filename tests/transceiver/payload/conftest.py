import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from transceiver import Frame
from transceiver.coding.errors import count_errors, known_content
from transceiver.coding.framecode import frame_code
from transceiver.coding.sizes import fits
from transceiver.frame.format import FrameFormat
from transceiver.waveform.qam import SoftSymbols, map_bits


class Wire:
    """Frames from a source to a sink, without the waveform. An uncoded frame holds 2,564 bytes."""

    format = FrameFormat(250, 48, 4)

    def frames(self, source, count=None, qam=4, format=format):
        filled = (source.fill(format, number, qam) for number in itertools.islice(itertools.count(), count))
        return list(itertools.takewhile(bool, filled))

    def deliver(self, frames, sink):
        for header, bits in frames:
            sink.take(sink.unpack(SimpleNamespace(header=header, frame=self._frame(header, bits))))

    def _frame(self, header, bits):
        decoded = errors = None
        if header.code != "none" and fits(len(bits), header.code):
            symbols = map_bits(bits, header.qam)
            llrs = SoftSymbols(symbols, np.full(len(symbols), 0.4 / header.qam)).llrs(header.qam)
            decoded = frame_code(len(bits), header.code).decode(llrs, header.number)
        if header.content == "test" and fits(len(bits), header.code):
            errors = count_errors(bits, known_content(header, len(bits)), decoded)
        found = {"header": header, "bits": bits, "decoded": decoded, "errors": errors}
        return Frame(start=0, time_s=0.0, format=self.format, **found)

    def spoil(self, frames, rng, loss, damage):
        """Lose some frames, and turn from one to half of the bits in some others."""
        for header, bits in frames:
            if rng.random() < damage:
                bits = bits.copy()
                bits[rng.integers(0, len(bits), int(len(bits) ** rng.random()))] ^= 1
            if rng.random() >= loss:
                yield header, bits


@pytest.fixture(scope="session")
def wire():
    return Wire()
