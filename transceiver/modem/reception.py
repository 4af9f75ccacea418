"""A frame as sinks and `Snapshot.reception` show it."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from transceiver.arrays import Bits, Complexes, power
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Channel
from transceiver.frame.comb import Comb
from transceiver.frame.header import Header
from transceiver.modem.result import Frame
from transceiver.waveform.multicarrier import synthesize
from transceiver.waveform.qam import SoftSymbols

_comb = lru_cache(maxsize=4)(Comb)


@dataclass(frozen=True)
class Reception:
    """A frame whose header was read, so that nothing here is None. `frame` has all the rest."""

    header: Header
    content: SoftSymbols
    bits: Bits
    """The content's hard decisions."""
    snr: float
    """As a ratio, not in dB."""
    cfo_hz: float
    evm: float
    start: int
    channel: Channel
    hurried: bool
    frame: Frame = field(repr=False)

    @classmethod
    def of(cls, frame: Frame) -> "Reception":
        assert frame.header and frame.symbols and frame.sounding and frame.bits is not None
        figures = frame.snr or 0.0, frame.cfo_hz or 0.0, frame.evm or 0.0, frame.start
        return cls(
            frame.header, frame.symbols, frame.bits, *figures, frame.sounding.channel, frame.hurried, frame
        )

    @property
    def symbols(self) -> Complexes:
        """The content after detection."""
        return self.content.values

    @cached_property
    def cells(self) -> Complexes | None:
        """OFDM's cells before equalization."""
        if self.frame.observation or self.frame.demodulated is None:
            return None
        return self.frame.demodulated.ravel()[_comb(self.frame.format).places]

    @cached_property
    def observation(self) -> Observation:
        """For OFDM, it holds each symbol's samples without their prefix."""
        frame = self.frame
        if frame.observation:
            return frame.observation
        assert frame.sounding and frame.demodulated is not None
        return Observation(synthesize(frame.demodulated, frame.format.m), self.channel, frame.sounding.noise)

    @cached_property
    def received(self) -> Complexes:
        """The grid before detection, at unit power."""
        grid = self.observation.grid.ravel() if self.cells is None else self.cells
        return grid / max(power(grid), 1e-30) ** 0.5
