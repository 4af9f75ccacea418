"""The air: the scene, and the transmitters and receivers that are on it."""

import threading
from dataclasses import replace

import numpy as np

from hw.errors import RadioError
from hw.radio import Tuning
from hw.sim.echoes import REACH
from hw.sim.fading import Fading
from hw.sim.paths import Model
from hw.sim.scene import Scene
from hw.sim.stream import Stream, Transmission


class Air:
    """Every receiver on it hears every transmitter, through one draw of the scene's channel."""

    def __init__(self, scene: Scene) -> None:
        self.changed = threading.Condition()
        self.scene = scene if scene.seed is not None else replace(scene, seed=_fresh_seed())
        """With the seed that is in use."""
        self.transmitters: list[Transmission] = []
        self._model = scene.load()
        self._receivers: list[Stream] = []
        self._latest: Transmission | None = None
        self._radios = 0

    @property
    def fading(self) -> Fading:
        """The truth about the channel of the transmitter that was configured last: never for a receiver."""
        if self._latest is None:
            raise RadioError("the channel depends on the transmitter's tuning; configure a transmitter first")
        return self._latest.fading

    def set_scene(self, scene: Scene) -> None:
        """Change the scene at once. The pacing and the seed stay as they were when the air was made."""
        scene = replace(scene, paced=self.scene.paced, seed=self.scene.seed)
        same = (scene.channel, scene.delay_spread_s) == (self.scene.channel, self.scene.delay_spread_s)
        model = self._model if same else scene.load()
        with self.changed:
            fadings = {tx: _draw(scene, model, tx.tuning) for tx in self.transmitters}
            for tx, fading in fadings.items():
                if heard := max(tx.listeners.values(), default=0):
                    fading.carry_on(tx.fading, (heard - REACH) / tx.tuning.sample_rate_hz)
                tx.fading = fading
            self.scene, self._model = scene, model

    def draw(self, tuning: Tuning) -> Fading:
        """The channel for a transmitter with this tuning."""
        return _draw(self.scene, self._model, tuning)

    def new_seed(self) -> np.random.SeedSequence:
        """The seed for one more radio's noise."""
        with self.changed:
            self._radios += 1
            return np.random.SeedSequence(self.scene.seed, spawn_key=[self._radios])

    def join(self, tx: Transmission | None, rx: Stream | None) -> None:
        with self.changed:
            if tx:
                self.transmitters.append(tx)
                self._latest = tx
            if rx:
                self._receivers.append(rx)
            for sender in self.transmitters:
                for receiver in self._receivers:
                    if not sender.stopped:
                        sender.listeners.setdefault(receiver, sender.end)

    def tidy(self) -> None:
        """Forget the receivers that have stopped, and the stopped transmitters that nobody still hears."""
        with self.changed:
            self._receivers = [rx for rx in self._receivers if not rx.stopped]
            for tx in self.transmitters:
                tx.listeners = {rx: at for rx, at in tx.listeners.items() if not rx.stopped}
            self.transmitters = [tx for tx in self.transmitters if tx.listeners or not tx.stopped]
            self.changed.notify_all()


def _draw(scene: Scene, model: Model, tuning: Tuning) -> Fading:
    return Fading(scene, tuning.frequency_hz, tuning.sample_rate_hz, model)


def _fresh_seed() -> int:
    return int(np.random.default_rng().integers(1 << 62))
