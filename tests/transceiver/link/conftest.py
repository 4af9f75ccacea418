import threading

import numpy as np
import pytest

from hw.radio import Block, RadioInfo
from transceiver import Settings
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.modem.modulator import Modulator

HISS = 1e-2 * np.random.default_rng(0).standard_normal(100_000, np.float32).view(np.complex64)


class Cable:
    """A radio that receives the given blocks and then what it is sent, `delay` samples late."""

    overflows = underflows = 0

    def __init__(self, blocks=(), *, loop=False, delay=0, lose=(), **info):
        self.info = RadioInfo("test", "1", "the test radio", **{"paced": False} | info)
        self.calls = []
        self.exhausted = threading.Event()
        self._blocks = [*blocks, *(Block(HISS) for _ in range(delay // HISS.size))]
        self._open, self._lose, self._writes = loop, lose, 0
        self._loop, self._stopped = loop, False
        self._changed = threading.Condition()

    @property
    def queued(self):
        return len(self._blocks)

    def configure(self, tx, rx):
        return tx, rx

    def start(self):
        self.calls.append("start")

    def write(self, samples):
        with self._changed:
            self._changed.wait_for(lambda: self._stopped or not self._loop or len(self._blocks) < 200)
            self._blocks.append(Block(samples * np.float32(self._writes not in self._lose)))
            self._writes += 1
            self._changed.notify_all()

    def finish(self):
        with self._changed:
            self._open = False
            self._changed.notify_all()

    def read(self):
        with self._changed:
            self._changed.wait_for(lambda: self._blocks or self._stopped or not self._open)
            self._changed.notify_all()
            if self._blocks and not self._stopped:
                return self._blocks.pop(0)
        self.exhausted.set()
        return Block(HISS) if self._loop and not self._stopped else None

    def stop(self):
        with self._changed:
            self._stopped = True
            self.calls.append("stop")
            self._changed.notify_all()

    def close(self):
        self.calls.append("close")


@pytest.fixture
def cable():
    return Cable


@pytest.fixture
def small():
    return Settings(grid="128x16", spacing="4k", seed=1, workers=2)


@pytest.fixture
def air(small):
    """Blocks of one frame's length that carry the given frame numbers, with `flips` wrong bits in each."""

    def blocks(numbers, flips=0):
        frame = small.frame_format
        modulator, made = Modulator(frame), []
        for number in numbers:
            bits = known_bits(number, frame.content_bits(4)).copy()
            bits[:flips] ^= 1
            made.append(modulator.frame(Header(number), bits))
        return [Block(samples) for samples in (*made, modulator.flush())]

    return blocks
