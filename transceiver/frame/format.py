"""The dimensions of a frame: all that a receiver must be told. docs/frame.md specifies the frame."""

from dataclasses import dataclass
from functools import cached_property

from hw.errors import InputError

WAVEFORMS = ("oddm", "oddm-filtered", "otfs", "ofdm")
PILOTS = ("spread", "impulse")
DETECTORS = ("ep", "mp", "lmmse")
ESTIMATORS = ("tones", "threshold")
# The header sends a place in each of these three.
QAM_ORDERS = (4, 16, 64)
CODES = ("none", "1/2", "2/3", "3/4", "5/6")
CONTENTS = ("test", "file", "datagrams")

SAMPLES_PER_SYMBOL = 2
HEADER_CELLS = 256
MIN_CONTENT_CELLS = 64
MIN_N = 4
MAX_M, MAX_N, MAX_CELLS, MAX_CP = 16384, 1024, 1 << 21, 248


@dataclass(frozen=True)
class FrameFormat:
    """A frame is a preamble, a cyclic prefix and an m × n grid whose last rows hold the pilot.

    Lengths are in symbols. `cp` is also the longest delay spread that the pilot can measure.
    OFDM, in docs/baselines.md, has a prefix of `taps` for each of its n symbols, and a comb of pilots.
    """

    m: int
    n: int
    cp: int
    rolloff: float = 0.25
    q: int = 16
    waveform: str = "oddm"
    pilot: str = "spread"
    pilot_gain: float = 1.0
    """The pilot block's amplitude. It is 1 on the air; sweeps that do not charge for the pilot set it."""

    def __post_init__(self) -> None:
        for name, value, known in (("waveform", self.waveform, WAVEFORMS), ("pilot", self.pilot, PILOTS)):
            if value not in known:
                raise InputError(f"unknown {name} {value!r}; choose from {', '.join(known)}")
        grid = f"a {self.m}x{self.n} grid"
        if self.m > MAX_M or self.n > MAX_N or self.m * self.n > MAX_CELLS:
            raise InputError(f"{grid} is too large; keep M to {MAX_M}, N to {MAX_N} and M*N to {MAX_CELLS}")
        if not 0 <= self.cp <= MAX_CP:
            raise InputError(
                f"echoes would span {self.cp} symbols and the limit is {MAX_CP}; lower M or the spacing"
            )
        if self.n < MIN_N:
            raise InputError(f"{grid} has too few Doppler bins to follow a channel; make N at least {MIN_N}")
        rows = -(-(HEADER_CELLS + MIN_CONTENT_CELLS) // self.n)
        needed = max(self.pilot_rows + rows, 2 * self.q + 1, 2 * rows + 4 if self._is_ofdm else 0)
        if self.m < needed:
            raise InputError(
                f"{grid} leaves no room for data beside the pilot and header; make M at least {needed}"
            )

    @cached_property
    def taps(self) -> int:
        """Delays that the pilot measures: the prefix's span, and the pulse's tails on both sides."""
        return max(16, -(-(self.cp + 8) // 4) * 4)

    @property
    def pilot_rows(self) -> int:
        return 2 * self.taps - 1

    @cached_property
    def data_rows(self) -> int:
        return self.m - self.pilot_rows

    @property
    def _is_ofdm(self) -> bool:
        return self.waveform == "ofdm"

    @property
    def comb(self) -> range:
        """The subcarriers of OFDM's pilots, which straddle DC: about three for every two taps."""
        step, lowest = max(2, 2 * self.m // (3 * self.taps)), -(self.m // 2)
        return range(lowest + (step // 2 - lowest) % step, lowest + self.m, step)

    @property
    def content_cells(self) -> int:
        rows = self.m - 1 - len(self.comb) if self._is_ofdm else self.data_rows
        return rows * self.n - HEADER_CELLS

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
        return self.sync_symbols + (self.taps if self._is_ofdm else self.pilot_rows)

    @property
    def symbols(self) -> int:
        """Symbols from one frame's start to the next one's."""
        return self.grid_start + self.m * self.n + (self.n - 1) * self.taps * self._is_ofdm

    @cached_property
    def samples(self) -> int:
        return self.symbols * SAMPLES_PER_SYMBOL

    @property
    def rms(self) -> float:
        """The level sent, against full scale: low enough that the peaks do not clip."""
        return 0.2 if self.pilot == "spread" or self._is_ofdm else min(0.2, 0.8 / self.pilot_rows**0.5)

    def content_bits(self, qam: int) -> int:
        return self.content_cells * (qam.bit_length() - 1)
