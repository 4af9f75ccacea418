"""An array in the place of a radio."""

import numpy as np

from hw.radio import Block, Direction, RadioInfo, Samples, Tuning

BLOCK = 1 << 16


class ArrayRadio:
    """It delivers the samples that it was given, or keeps those that are written to it."""

    overflows = underflows = 0

    def __init__(self, samples: np.ndarray | None = None) -> None:
        sends = samples is None
        self.info = RadioInfo("array", "", "the array", sends, not sends, full_duplex=False, paced=False)
        self.written: list[Samples] = []
        self._left = np.zeros(0, np.complex64) if samples is None else samples
        self._stopped = False

    def configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        took = [t and Tuning(t.sample_rate_hz, t.frequency_hz, t.sample_rate_hz, 0.0) for t in (tx, rx)]
        return took[0], took[1]

    def gain_range(self, direction: Direction) -> tuple[float, float]:
        return 0.0, 0.0

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        return 0.0

    def start(self) -> None:
        self._stopped = False

    def write(self, samples: Samples) -> None:
        self.written.append(samples)

    def read(self) -> Block | None:
        block, self._left = self._left[:BLOCK], self._left[BLOCK:]
        return Block(block.astype(np.complex64)) if block.size and not self._stopped else None

    def stop(self) -> None:
        self._stopped = True

    finish = close = stop
