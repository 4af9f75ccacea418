"""The life that every real radio shares. Its transmitter is muted whenever it is not being written to."""

import atexit
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Any, Generic, Protocol, TypeVar

from hw.errors import InputError, RadioError
from hw.limits import LEAD_IN_S, Span, check_gain
from hw.makes import Make
from hw.radio import Block, Direction, RadioInfo, Samples, Tuning
from hw.support.messages import Unmuted
from hw.wrapper import Wrapper


class _Stream(Protocol):
    losses: int
    stopped: bool
    queue_s: float
    """The depth of its queue, at the most."""
    delay_s: float
    """How long a sample takes between the converter and an empty queue."""

    def stop(self) -> None: ...


class _Sending(_Stream, Protocol):
    @property
    def unsent_s(self) -> float: ...

    def write(self, samples: Samples) -> None: ...

    def drain(self) -> None: ...


class _Receiving(_Stream, Protocol):
    def read(self) -> Block | None: ...


Tx = TypeVar("Tx", bound=_Sending)
Rx = TypeVar("Rx", bound=_Receiving)


class Driver(ABC, Generic[Tx, Rx]):
    """A `Radio`, given a device's own steps. One that is never closed is muted when Python exits."""

    def __init__(self, info: RadioInfo, make: Make) -> None:
        self.info, self.make = info, make
        self._took: dict[Direction, Tuning] = {}
        self._tx: Tx | None = None
        self._rx: Rx | None = None
        self._streaming = self._on_air = self._closed = self._mute_failed = False
        self._lock = threading.RLock()
        atexit.register(self.close)

    @property
    def overflows(self) -> int:
        return self._rx.losses if self._rx else 0

    @property
    def underflows(self) -> int:
        return self._tx.losses if self._tx else 0

    @property
    def notices(self) -> tuple[str, ...]:
        unmuted = f"Could not mute {self.info.description}; if it still has power, it may be sending."
        return (Unmuted(unmuted),) if self._mute_failed else ()

    def delay_s(self, direction: Direction) -> float:
        """After `start`: from the first write to the air, or from the air to a reader who waits."""
        stream = self._tx if direction == "tx" else self._rx
        return stream.delay_s + LEAD_IN_S * (direction == "tx") if stream else 0.0

    def queue_s(self, direction: Direction) -> float:
        """After `start`: the longest stall that its queue may cover."""
        stream = self._tx if direction == "tx" else self._rx
        return stream.queue_s + stream.delay_s if stream else 0.0

    @property
    def unsent_s(self) -> float:
        """The last seconds of what was written, which may not have left. `finish` brings it to zero."""
        return self._tx.unsent_s if self._tx else 0.0

    def starting_gain(self, direction: Direction) -> float:
        return self.make.starting_gain(direction, self.gain_range(direction))

    def check_gain(self, direction: Direction, gain_db: float | None) -> float:
        """The gain itself if the radio can take it, or for None a safe one to start with."""
        if gain_db is None:
            return self.starting_gain(direction)
        return check_gain(self.info.description, direction, gain_db, self._allowed_gains(direction))

    def _allowed_gains(self, direction: Direction) -> Span:
        return self.gain_range(direction)

    def configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        sides: dict[Direction, Tuning | None] = {"tx": tx, "rx": rx}
        with self._lock:
            self._check_open()
            if self._streaming:
                raise RadioError(f"{self.info.description} is streaming; stop it before configuring it")
            self._took = {}
            if tx or rx:
                self._took = self._configure({side: tuning for side, tuning in sides.items() if tuning})
            return self._took.get("tx"), self._took.get("rx")

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        with self._lock:
            self._check_open()
            if direction not in self._took:
                raise RadioError(
                    f"{self.info.description} has no {direction} side in use; configure it first"
                )
            took = self._set_gain(direction, self.check_gain(direction, gain_db))
            self._took[direction] = replace(self._took[direction], gain_db=took)
            return took

    def set_hardware_correction(self, name: str, value: complex) -> None:
        if name not in self.hardware_corrections():
            raise InputError(f"{self.info.description} has no {name} correction; apply it in software")
        limit = {"clock": 200, "tx_iq": 2, "rx_iq": 2}.get(name, 1)
        if not (abs(value.real) <= limit and abs(value.imag) <= (0 if name == "clock" else limit)):
            raise InputError(f"a {name} correction of {value:g} is out of range; keep it within ±{limit}")
        with self._lock:
            self._check_open()
            self._correct(name, value)

    def start(self) -> None:
        with self._lock:
            self._check_open()
            if not self._took:
                raise RadioError(f"{self.info.description} has no direction in use; configure it first")
            if not self._streaming:
                self._streaming, self._tx, self._rx = True, None, None
                self._start()

    def write(self, samples: Samples) -> None:
        self._sending().write(samples)

    def _sending(self) -> Tx:
        if self._tx is None:
            raise RadioError(f"{self.info.description} is not transmitting; configure and start it first")
        with self._lock:
            if self._streaming and not self._on_air:
                self._on_air = True
                self._unmute(self._took["tx"].gain_db or 0.0)
        return self._tx

    def finish(self) -> None:
        if self._tx and self._on_air:
            try:
                self._tx.drain()
            finally:
                self._silence()

    def read(self) -> Block | None:
        if self._rx is None:
            raise RadioError(f"{self.info.description} is not receiving; configure and start it first")
        return self._rx.read()

    def stop(self) -> None:
        with self._lock:
            streams = [stream for stream in (self._tx, self._rx) if stream and self._streaming]
            self._streaming = False
            self._silence()
            for stream in streams:
                stream.stopped = True
            for stream in streams:
                with suppress(RadioError):
                    stream.stop()

    def close(self) -> None:
        with self._lock:
            self.stop()
            if not self._closed:
                self._closed = True
                with suppress(RadioError, InputError):
                    self._release()
        atexit.unregister(self.close)

    def _silence(self) -> None:
        with self._lock:
            if self._on_air:
                try:
                    self._mute()
                except (RadioError, InputError):
                    self._mute_failed = True
                self._on_air = False

    def _check_open(self) -> None:
        if self._closed:
            raise RadioError(f"{self.info.description} is closed; open it again")

    @abstractmethod
    def gain_range(self, direction: Direction) -> Span: ...

    @abstractmethod
    def frequency_ranges(self, direction: Direction) -> list[Span]:
        """Empty if the radio does not say."""

    @abstractmethod
    def hardware_corrections(self) -> frozenset[str]: ...

    @abstractmethod
    def _configure(self, asked: dict[Direction, Tuning]) -> dict[Direction, Tuning]: ...

    @abstractmethod
    def _set_gain(self, direction: Direction, gain_db: float) -> float:
        """A transmitter that is not on the air stays muted."""

    @abstractmethod
    def _correct(self, name: str, value: complex) -> None: ...

    @abstractmethod
    def _start(self) -> None:
        """Make `_tx` and `_rx`, for the directions in `_took`."""

    @abstractmethod
    def _unmute(self, gain_db: float) -> None: ...

    @abstractmethod
    def _mute(self) -> None: ...

    @abstractmethod
    def _release(self) -> None:
        """Put back what was found, as far as that leaves it silent, and give the device back."""


def driver_of(radio: object) -> Driver[Any, Any] | None:
    """The real radio behind any wrappers."""
    while isinstance(radio, Wrapper):
        radio = radio.radio
    return radio if isinstance(radio, Driver) else None
