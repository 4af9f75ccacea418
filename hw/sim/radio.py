"""The simulated radio."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from hw.errors import InputError, RadioError
from hw.radio import Block, Direction, RadioInfo, Samples, Tuning
from hw.sim.air import Air
from hw.sim.faults import MILD, Faults
from hw.sim.frontend import DEFAULT_GAIN_DB, GAIN_RANGE_DB, GAIN_STEP_DB
from hw.sim.interference import Interference, parse_interference
from hw.sim.reception import Reception
from hw.sim.scene import Scene
from hw.sim.stream import Stream, Transmission
from hw.support.quantity import format_frequency

_RANGES_HZ = {"sample rate": (1e3, 1e9), "frequency": (1e3, 1e12)}


class SimRadio:
    """A full-duplex `Radio` on a simulated air. It hears itself and every other radio there."""

    def __init__(self, faults: Faults = MILD, air: Air | None = None) -> None:
        self.faults = faults.with_serial()
        self.air = air or Air(Scene())
        self._seed = self.air.new_seed()
        self._tx: Transmission | None = None
        self._rx: Reception | None = None
        self._closed = False

    @property
    def info(self) -> RadioInfo:
        return RadioInfo(
            "sim", self.faults.serial, "simulated radio", paced=self.air.scene.paced, simulated=True
        )

    @property
    def overflows(self) -> int:
        return self._rx.overflows if self._rx else 0

    @property
    def underflows(self) -> int:
        with self.air.changed:
            return self._tx.underflows if self._tx else 0

    def configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        if self.info.paced:
            warm_up()
        return self._configure(tx, rx)

    def _configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        air = self.air
        with air.changed:
            if self._closed:
                raise RadioError("the simulated radio is closed; open it again")
            if any(stream.started and not stream.stopped for stream in self._streams()):
                raise RadioError("the simulated radio is streaming; stop it before configuring it")
            sender = receiver = None
            if tx:
                gain_db = _checked("tx", tx)
                sender = Transmission(tx, gain_db, self.faults, air.changed, air.scene.paced, air.draw(tx))
            if rx:
                receiver = Reception(rx, _checked("rx", rx), self.faults, air, sender, self._seed)
            air.join(sender, receiver)
            self.stop()
            self._tx, self._rx = sender, receiver
            return _tuning(sender), _tuning(receiver)

    def gain_range(self, direction: Direction) -> tuple[float, float]:
        return GAIN_RANGE_DB[direction]

    def starting_gain(self, direction: Direction) -> float:
        return DEFAULT_GAIN_DB[direction]

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        stream = self._tx if direction == "tx" else self._rx
        if stream is None:
            raise RadioError(f"the simulated radio's {direction} side is not in use; configure it first")
        stream.gain_db = _gain(direction, gain_db)
        return stream.gain_db

    def set_scene(self, scene: Scene) -> None:
        """Change the scene for every radio on this air, while streaming too. Pacing and seed stay."""
        self.air.set_scene(scene)

    def set_ppm(self, ppm: float) -> None:
        """Change this radio's crystal error, while streaming too."""
        with self.air.changed:
            self.faults = replace(self.faults, ppm=ppm)
            for stream in self._streams():
                stream.set_faults(self.faults)

    def set_interference(self, interference: Interference | str) -> None:
        """Change what else this radio's receiver hears, while streaming too. `""` is clean air."""
        keys = parse_interference(interference) if isinstance(interference, str) else interference
        if self._rx and keys != self.faults.interference:
            self._rx.set_interference(keys)
        with self.air.changed:
            self.faults = replace(self.faults, interference=keys)

    def start(self) -> None:
        with self.air.changed:
            if not self._streams():
                raise RadioError("the simulated radio has no direction in use; configure it before starting")
            if any(stream.stopped for stream in self._streams()):
                self._configure(_tuning(self._tx), _tuning(self._rx))
            for stream in self._streams():
                if not stream.started:
                    stream.start()

    def write(self, samples: Samples) -> None:
        if self._tx is None or not (self._tx.started or self._tx.stopped):
            raise RadioError("the simulated radio is not transmitting; configure and start it before writing")
        if len(samples):
            self._tx.write(np.array(samples, np.complex64))

    def finish(self) -> None:
        if self._tx:
            self._tx.finish()

    def read(self) -> Block | None:
        if self._rx is None or not (self._rx.started or self._rx.stopped):
            raise RadioError("the simulated radio is not receiving; configure and start it before reading")
        return self._rx.read()

    def stop(self) -> None:
        with self.air.changed:
            for stream in self._streams():
                stream.stop()
            self.air.tidy()

    def close(self) -> None:
        self._closed = True
        self.stop()

    def _streams(self) -> list[Stream]:
        return [stream for stream in (self._tx, self._rx) if stream]


def _tuning(stream: Stream | None) -> Tuning | None:
    return replace(stream.tuning, gain_db=stream.gain_db) if stream else None


def _checked(direction: Direction, tuning: Tuning) -> float:
    """The gain that the radio takes, if it can take the rest of the tuning."""
    for name, value in (("sample rate", tuning.sample_rate_hz), ("frequency", tuning.frequency_hz)):
        low, high = _RANGES_HZ[name]
        if not low <= value <= high:
            raise InputError(
                f"the simulated radio cannot take a {name} of {format_frequency(value)}; "
                f"keep it from {format_frequency(low)} to {format_frequency(high)}"
            )
    return _gain(direction, DEFAULT_GAIN_DB[direction] if tuning.gain_db is None else tuning.gain_db)


def _gain(direction: Direction, gain_db: float) -> float:
    low, high = GAIN_RANGE_DB[direction]
    if not low <= gain_db <= high:
        raise InputError(
            f"the simulated radio cannot take a {direction} gain of {gain_db:g} dB; "
            f"keep it from {low:g} to {high:g} dB"
        )
    return math.floor(gain_db / GAIN_STEP_DB[direction] + 0.5) * GAIN_STEP_DB[direction]


@cache
def warm_up(echoes: bool = True) -> None:
    """Pass one block through a radio. With `echoes` it needs every kernel, and none compiles later."""
    scene = Scene("epa", speed_kmh=100, seed=0) if echoes else Scene(seed=0)
    radio = SimRadio(replace(MILD, delay_samples=0.5 * echoes), Air(scene))
    tuning = Tuning(1e6, 1e9, 1e6)
    radio._configure(tuning, tuning)
    radio.start()
    radio.write(np.zeros(1, np.complex64))
    radio.finish()
    radio.read()
