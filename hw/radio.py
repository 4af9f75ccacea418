"""What every radio offers, real or simulated: samples in, samples out.

Samples are contiguous complex64, and the converters' full scale is 1.0 on each of I and Q.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, runtime_checkable

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Samples: TypeAlias = "NDArray[np.complex64]"
Direction: TypeAlias = Literal["tx", "rx"]


@dataclass(frozen=True)
class Tuning:
    """How one direction of a radio is set: as asked for, or as read back."""

    sample_rate_hz: float
    frequency_hz: float
    bandwidth_hz: float
    gain_db: float | None = None
    """None asks for the radio's own safe starting gain; a tuning that was read back has a number."""


@dataclass(frozen=True)
class RadioInfo:
    """What a radio is and what it can do."""

    make: str
    serial: str
    description: str
    can_transmit: bool = True
    can_receive: bool = True
    full_duplex: bool = True
    paced: bool = True
    """Whether it runs by the clock, and so loses samples that are not taken in time."""
    simulated: bool = False
    variant: str = ""
    """A channel or clock other than its usual one. Each variant has a calibration of its own."""


@dataclass(frozen=True)
class Block:
    """An unbroken run of received samples. The reader owns the array."""

    samples: Samples
    gap: bool = False
    """Samples were lost between the block before and this one."""


class Radio(Protocol):
    """A source and sink of samples: `configure`, `start`, stream, `stop`, and in the end `close`.

    One thread may write while another reads and a third changes gains or stops the radio. After
    `stop` it may be configured and started again. A setting that it cannot take raises `InputError`,
    and a failure `RadioError`.
    """

    @property
    def info(self) -> RadioInfo: ...

    @property
    def overflows(self) -> int:
        """How often received samples were lost since `start`."""

    @property
    def underflows(self) -> int:
        """How often the transmitter ran dry since its first `write`."""

    def configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        """Set the directions that will be used, and return what the radio really took."""

    def gain_range(self, direction: Direction) -> tuple[float, float]:
        """The lowest and highest gain in dB at the present frequency."""

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        """Change a gain, while streaming too, and return what the radio took.

        A real radio then discards what it had received at the old gain, and marks a gap.
        """

    def start(self) -> None:
        """Begin streaming. Nothing is sent before the first `write`."""

    def write(self, samples: Samples) -> None:
        """Queue any number of samples behind the last ones, waiting while the queue is full."""

    def finish(self) -> None:
        """From the writing thread: let what is queued go out, then mute. Reception goes on."""

    def read(self) -> Block | None:
        """Wait for the next block. None means that the radio was stopped or its recording ended."""

    def stop(self) -> None:
        """Mute at once and release any waiting `read` or `write`. Never raises; may be repeated."""

    def close(self) -> None:
        """Stop, and give the device back. Never raises; may be repeated."""


@runtime_checkable
class Correctable(Protocol):
    """A radio that can correct some of its own faults. It opens with none of ours in force."""

    def hardware_corrections(self) -> frozenset[str]:
        """Those that it has of `clock`, `rx_dc`, `tx_dc`, `rx_iq` and `tx_iq`."""

    def set_hardware_correction(self, name: str, value: complex) -> None:
        """Replace a correction until the radio is closed. It outlasts `configure`.

        `clock` is the crystal's error in ppm as the radio shows it uncorrected, positive when fast. The
        others are SoapySDR's DC offset and IQ balance, whose meaning differs between devices: an IQ
        balance that changes nothing is 0 on most, and 1 on a LimeSDR.
        """


@runtime_checkable
class Bursting(Protocol):
    """A radio whose converters can run faster than its cable carries samples."""

    @property
    def stream_limit_hz(self) -> float:
        """The samples a second that it can stream, both directions together."""

    def receive_bursts(self, samples: int) -> None:
        """After `configure`: make each block this long and unbroken, with a gap before it."""

    def repeat(self, samples: Samples) -> None:
        """In place of `write`: send these over and over until the next `repeat`, `finish` or `stop`."""


@runtime_checkable
class Reporting(Protocol):
    """A radio that has something to tell its user."""

    @property
    def notices(self) -> tuple[str, ...]:
        """Plain sentences that hold now."""

    def describe(self) -> dict[str, str]:
        """Its ranges and versions, by label."""
