"""The dimensions of a frame: all that a receiver must be told. docs/frame.md specifies the frame."""

import math
from dataclasses import dataclass
from functools import cached_property

from hw.errors import InputError
from transceiver.frame.layouts import FULL_RMS, Layout
from transceiver.parts import WAVEFORMS, load, part_named

PILOTS = ("spread", "impulse")
# The header sends a place in each of these three.
QAM_ORDERS = (4, 16, 64, 256)
CODES = ("none", "1/2", "2/3", "3/4", "5/6")
CONTENTS = ("test", "file", "datagrams")

SAMPLES_PER_SYMBOL = 2
ROLLOFF = 0.25
HEADER_CELLS = 256
MIN_CONTENT_CELLS = 64
MIN_N = 4
MAX_M, MAX_N, MAX_CELLS, MAX_TAPS = 16384, 1024, 1 << 21, 256


@dataclass(frozen=True)
class FrameFormat:
    """A frame is a preamble, and then what its waveform's `layout` describes.

    Lengths are in symbols. `cp` is the longest delay spread that the pilot can measure.
    """

    m: int
    n: int
    cp: int
    rolloff: float = ROLLOFF
    q: int = 16
    waveform: str = "oddm"
    pilot: str = "spread"
    pilot_gain: float = 1.0
    """The pilot block's amplitude. It is 1 on the air; sweeps that do not charge for the pilot set it."""

    def __post_init__(self) -> None:
        part_named(self.waveform, WAVEFORMS, "waveform")
        if self.pilot not in PILOTS:
            raise InputError(f"unknown pilot {self.pilot!r}; choose from {', '.join(PILOTS)}")
        grid = f"a {self.m}x{self.n} grid"
        if self.m > MAX_M or self.n > MAX_N or self.m * self.n > MAX_CELLS:
            raise InputError(f"{grid} is too large; keep M to {MAX_M}, N to {MAX_N} and M*N to {MAX_CELLS}")
        if not 0 <= self.cp <= (most := MAX_TAPS - self.tails):
            raise InputError(
                f"echoes would span {self.cp} symbols and the limit is {most}; "
                "lower --max-delay, M or the spacing"
            )
        if self.n < MIN_N:
            raise InputError(f"{grid} has too few Doppler bins to follow a channel; make N at least {MIN_N}")
        needed = max(self.layout.least_m(HEADER_CELLS + MIN_CONTENT_CELLS), 2 * self.q + 1)
        if self.m < needed:
            raise InputError(
                f"{grid} leaves no room for data beside the pilot and header; make M at least {needed}"
                + ", or lower --max-delay" * (self.taps > 16)
            )

    @property
    def tails(self) -> int:
        """Symbols over which the pulse's tails matter. Below a roll-off of 0.15 they ring for longer."""
        return max(8, math.ceil(round(1.2 / self.rolloff, 9)))

    @cached_property
    def taps(self) -> int:
        """Delays that the pilot measures: the prefix's span, and the pulse's tails on both sides."""
        return max(16, -(-(self.cp + self.tails) // 4) * 4)

    @cached_property
    def layout(self) -> Layout:
        layout: Layout = load(WAVEFORMS[self.waveform].layout)(self.m, self.n, self.taps)
        return layout

    @property
    def pilot_rows(self) -> int:
        """The length of a pilot block, where the layout has one: its taps, and their cyclic prefix."""
        return 2 * self.taps - 1

    @cached_property
    def data_rows(self) -> int:
        return self.m - self.pilot_rows

    @cached_property
    def content_cells(self) -> int:
        return self.layout.cells - HEADER_CELLS

    @property
    def sync_period(self) -> int:
        """The period of the preamble's synchronization sequence."""
        return 192 * max(-(-self.taps // 32), -(-self.m // 1024))

    @property
    def sync_symbols(self) -> int:
        """Two periods, and a third of one on either side."""
        return 8 * self.sync_period // 3

    @cached_property
    def grid_start(self) -> int:
        """Symbols from the frame's start to the grid's."""
        return self.sync_symbols + self.layout.prefix

    @property
    def symbols(self) -> int:
        """Symbols from one frame's start to the next one's."""
        return self.grid_start + self.layout.symbols

    @cached_property
    def samples(self) -> int:
        return self.symbols * SAMPLES_PER_SYMBOL

    @property
    def rms(self) -> float:
        """The level sent, against full scale: low enough that the peaks do not clip."""
        has_impulse = self.layout.has_pilot_block and self.pilot == "impulse"
        return min(FULL_RMS, 0.8 / self.pilot_rows**0.5) if has_impulse else FULL_RMS

    def content_bits(self, qam: int) -> int:
        return self.content_cells * (qam.bit_length() - 1)
