"""A simulated receiver's stream of blocks."""

from collections.abc import Iterator

import numpy as np

from hw.radio import Block, Tuning
from hw.sim.air import Air
from hw.sim.faults import Faults
from hw.sim.frontend import ReceiveChain
from hw.sim.interference import Interference
from hw.sim.interferers import Interferers
from hw.sim.noise import Noise
from hw.sim.route import Route
from hw.sim.stream import QUEUE_S, Stopped, Stream, Transmission

_BLOCK = 1 << 14
_LONGEST_PACED_BLOCK_S = 0.02
_TAIL_S = 0.002
"""How long a stopped transmitter's echoes may last, beyond the radios' own delays."""


class Reception(Stream):
    """Sums what all transmitters and interferers send, and passes it through the receiver."""

    def __init__(
        self,
        tuning: Tuning,
        gain_db: float,
        faults: Faults,
        air: Air,
        own: Transmission | None,
        seed: np.random.SeedSequence,
    ) -> None:
        """`own` is the same radio's transmitter."""
        super().__init__(tuning, gain_db, faults, air.changed, air.scene.paced)
        self.overflows = 0
        self._air, self._own, self._seed = air, own, seed
        self._noise_seed = seed.spawn(1)[0]
        self._chain = ReceiveChain(faults, tuning.sample_rate_hz, Noise(self._noise_seed))
        self.set_interference(faults.interference)
        self._routes: dict[Transmission, Route] = {}
        self._next = 0
        self._count = min(_BLOCK, int(_LONGEST_PACED_BLOCK_S * self.rate_hz)) if self.paced else _BLOCK

    def set_interference(self, interference: Interference) -> None:
        """From the next block on. Levels are against the signal that the scene expects now."""
        scene, interferers = self._air.scene, None
        if interference:
            interferers = Interferers(
                interference,
                self.tuning.sample_rate_hz,
                symbol_rate_hz=scene.symbol_rate_hz,
                signal_power=scene.reference_rms**2,
                seed=self._noise_seed.spawn(1)[0],
            )
        self._interferers = interferers

    def read(self) -> Block | None:
        with self.changed:
            gap = self.paced and self._wait_for_clock()
            if self.stopped:
                return None
            heard = list(self._heard())
        try:
            signals = [route.pull(self._count) for route in heard]
        except Stopped:
            return None
        signal = sum(signals[1:], signals[0]) if signals else np.zeros(self._count, np.complex64)
        if interferers := self._interferers:
            signal += interferers.draw(self._count)
        self._next += self._count
        return Block(self._chain.process(signal, self._noise_power(), self.gain_db), gap)

    def _noise_power(self) -> float:
        scene, rate = self._air.scene, self.tuning.sample_rate_hz
        return scene.reference_rms**2 * 10 ** (-scene.snr_db / 10) * rate / (scene.symbol_rate_hz or rate / 2)

    def _wait_for_clock(self) -> bool:
        """Wait until the next block has arrived. If the queue ran over meanwhile, empty it and say so."""
        while not self.stopped and (early := self._next + self._count - self.position()) > 0:
            self.changed.wait(early / self.rate_hz)
        if self.stopped or -early <= QUEUE_S * self.rate_hz:
            return False
        self.overflows += 1
        self._next += int(-early)
        self._routes.clear()
        return True

    def _heard(self) -> Iterator[Route]:
        for tx in self._air.transmitters:
            if self not in tx.listeners or (self.paced and not tx.started and not tx.stopped):
                continue
            if tx.stopped and (not tx.started or tx.listeners[self] > tx.end + self._tail(tx)):
                del tx.listeners[self]
                self._routes.pop(tx, None)
                self._air.tidy()
                continue
            if tx not in self._routes:
                if self.paced:
                    tx.listeners[self] = round(tx.position(self.time_of(self._next)))
                self._routes[tx] = Route(tx, self, tx is self._own, self._seed)
            yield self._routes[tx]

    def _tail(self, tx: Transmission) -> float:
        """Samples that may be on their way from a transmitter's queue to this receiver's."""
        delay = self.faults.delay_samples + tx.faults.delay_samples + _BLOCK
        return _BLOCK + (delay / self.rate_hz + _TAIL_S) * tx.rate_hz
