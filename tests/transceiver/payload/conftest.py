import itertools
from types import SimpleNamespace

import numpy as np
import pytest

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
            symbols = map_bits(bits, header.qam)
            content = SoftSymbols(symbols, np.full(len(symbols), 0.4 / header.qam))
            sink.take(sink.unpack(SimpleNamespace(header=header, bits=bits, content=content)))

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
