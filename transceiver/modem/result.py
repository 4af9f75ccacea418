"""A received frame, as plain data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from transceiver.arrays import Bits, Complexes, Reals
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Channel
from transceiver.clean.hits import Hits
from transceiver.coding.errors import ErrorCounts
from transceiver.coding.framecode import Decoded, frame_code
from transceiver.estimate.paths import resolve_paths
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header
from transceiver.waveform.qam import SoftSymbols

Stage = Literal["pilots", "header"]


class Path(NamedTuple):
    gain: complex
    """As the grid begins to arrive. It is 1 for samples that come in as `transmit` made them."""
    delay_s: float
    """From the frame's earliest path."""
    doppler_hz: float
    """With the carrier offset."""


@dataclass(frozen=True)
class Sounding:
    """A channel estimate, and what turns it into paths in the user's units."""

    channel: Channel
    noise: float
    """The variance of the noise on a received symbol, on the channel's scale."""
    pulse: Callable[[Reals], Complexes | Reals]
    """What a path of unit gain puts on the taps that lie so many symbols after it."""
    scale: complex
    """The channel times this is 1 for samples that come in as `transmit` made them."""
    symbol_rate_hz: float
    offset_hz: float
    """The carrier offset that was taken out before the channel was estimated."""

    def paths(self) -> tuple[Path, ...]:
        channel, rate_hz = self.channel, self.symbol_rate_hz
        # A pilot spends about one symbol's energy for each tap, in every period.
        gains, delays, dopplers = resolve_paths(channel, self.pulse, self.noise / len(channel.gains))
        first_s, dopplers_hz = min(delays, default=0.0) / rate_hz, dopplers * rate_hz + self.offset_hz
        gains = gains * self.scale * np.exp(2j * np.pi * dopplers_hz * first_s)
        return tuple(map(Path, gains.tolist(), (delays / rate_hz - first_s).tolist(), dopplers_hz.tolist()))


@dataclass(frozen=True, kw_only=True, eq=False)
class Frame:
    """One frame as it was received. None stands for what was not measured. See docs/python.md.

    Its arrays may be shared with the link: read them, never write.
    """

    start: int
    """Its first sample in the stream."""
    time_s: float
    failed_at: Stage | None = None
    """The stage that gave it up: its pilots broke off before its end, or its header could not be read."""
    header: Header | None = None
    snr: float | None = None
    """As a ratio."""
    cfo_hz: float | None = None
    evm: float | None = None
    """The RMS distance of the soft symbols from their decisions."""
    hurried: bool = False
    """It would have had a second look, had there been time."""
    interference: Hits | None = None
    """None in clean air."""
    errors: ErrorCounts | None = None
    """Of a frame of test bits."""
    format: FrameFormat = field(repr=False)
    demodulated: Complexes | None = field(default=None, repr=False)
    """What came out of the waveform's receive filter."""
    sounding: Sounding | None = field(default=None, repr=False)
    observation: Observation | None = field(default=None, repr=False)
    """What the detector was last given. OFDM has none."""
    symbols: SoftSymbols | None = field(default=None, repr=False)
    """The content's cells, in one row. The header's are left out."""
    bits: Bits | None = field(default=None, repr=False)
    """The decisions on those, before decoding."""
    sent_bits: Bits | None = field(default=None, repr=False)
    decoded: Decoded | None = field(default=None, repr=False)

    @property
    def number(self) -> int | None:
        return self.header.number if self.header else None

    @property
    def qam(self) -> int | None:
        return self.header.qam if self.header else None

    @property
    def code(self) -> str | None:
        return self.header.code if self.header else None

    @property
    def snr_db(self) -> float | None:
        return 10 * math.log10(self.snr) if self.snr and math.isfinite(self.snr) else None

    @property
    def hit_time(self) -> float:
        """The share of its time under bursts and clicks."""
        return self.interference.time_share if self.interference else 0.0

    @property
    def hit_band(self) -> float:
        """The share of its band under narrow signals."""
        return self.interference.band_share if self.interference else 0.0

    @property
    def sir_db(self) -> float | None:
        """The signal over the interference that was found, as means over the frame."""
        hits = self.interference
        return -10 * math.log10(hits.power) if hits and 0 < hits.power < math.inf else None

    @property
    def bit_errors(self) -> int | None:
        return self.errors.bit_errors if self.errors else None

    @property
    def word_errors(self) -> int | None:
        """Code words with a wrong bit; or, where what was sent is not known, those whose checks fail."""
        if not self.decoded:
            return None
        return self.errors.word_errors if self.errors else int(np.count_nonzero(~self.decoded.valid))

    @cached_property
    def paths(self) -> tuple[Path, ...] | None:
        """The channel as (gain, delay_s, doppler_hz), off the grid and strongest first."""
        return self.sounding.paths() if self.sounding else None

    @cached_property
    def message(self) -> bytes | None:
        """The bytes that it carries, decoded and unscrambled. Those of test bits are all zero."""
        if self.decoded:
            return self.decoded.message.tobytes()
        if self.header is None or self.bits is None or self.header.code != "none":
            return None
        return frame_code(len(self.bits), "none").unscramble(self.bits, self.header.number).tobytes()
