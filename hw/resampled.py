"""A radio or recording, seen at a sample rate that it does not have."""

import math
from collections.abc import Callable

import numpy as np

from hw.radio import Block, Radio, Samples, Tuning
from hw.resample import TAPS, Resampler
from hw.wrapper import Wrapper


class Resampled(Wrapper):
    """Wraps a radio that has been configured. A step is the radio's rate over ours, or 1 to leave it be."""

    def __init__(self, radio: Radio, tx_step: float = 1.0, rx_step: float = 1.0) -> None:
        super().__init__(radio)
        self.on_read: Callable[[Samples], None] | None = None
        """Is shown what the radio received, at the radio's rate."""
        self._tx_step, self._rx_step = tx_step, rx_step
        Resampler(1.5).process(np.zeros(4 * TAPS, np.complex64))  # Compiles before anything streams.
        self._begin()

    def _begin(self) -> None:
        self._sending, self._receiving = Resampler(1 / self._tx_step), Resampler(self._rx_step)
        self._gap = self._ended = self._stopped = False

    def configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        """Returns what the radio took, at its own rates. Samples pass at the rates asked for."""
        took_tx, took_rx = self.radio.configure(tx, rx)
        self._tx_step = took_tx.sample_rate_hz / tx.sample_rate_hz if tx and took_tx else 1.0
        self._rx_step = took_rx.sample_rate_hz / rx.sample_rate_hz if rx and took_rx else 1.0
        return took_tx, took_rx

    def start(self) -> None:
        self._begin()
        self.radio.start()

    def write(self, samples: Samples) -> None:
        self.radio.write(samples if self._tx_step == 1 else self._sending.process(samples))

    def finish(self) -> None:
        if self._tx_step != 1:
            self.radio.write(_tail(self._sending))
        self.radio.finish()

    def read(self) -> Block | None:
        while block := self.radio.read():
            if self.on_read:
                self.on_read(block.samples)
            if self._rx_step == 1:
                return block
            self._gap |= block.gap
            if block.gap:
                self._receiving = Resampler(self._rx_step)
            if len(samples := self._receiving.process(block.samples)):
                gap, self._gap = self._gap, False
                return Block(samples, gap)
        if self._ended or self._stopped or self._rx_step == 1:
            return None
        self._ended = True
        return Block(_tail(self._receiving), self._gap)

    def stop(self) -> None:
        self._stopped = True
        self.radio.stop()

    def close(self) -> None:
        self._stopped = True
        self.radio.close()


def _tail(resampler: Resampler) -> Samples:
    """What the filter still holds."""
    return resampler.process(np.zeros(math.ceil(TAPS / 2 * max(1, resampler.step)) + 4, np.complex64))
