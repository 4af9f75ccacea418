"""What follows the preamble in each waveform's frame, in symbols and cells. It imports no NumPy."""

from dataclasses import dataclass
from typing import Protocol

FULL_RMS = 0.2
"""Against full scale: low enough that the peaks of a noise-like signal do not clip."""


class Layout(Protocol):
    """It is made from M, N and the number of taps that the pilot measures."""

    @property
    def has_pilot_block(self) -> bool:
        """Whether its cells lie on the delay-Doppler grid, above a pilot block of the user's choice."""

    @property
    def cells(self) -> int:
        """For the header and the content."""

    @property
    def prefix(self) -> int:
        """Symbols from the preamble's end to the grid's start."""

    @property
    def symbols(self) -> int:
        """From the grid's start to the frame's end."""

    def least_m(self, cells: int) -> int:
        """The least M that leaves room for so many cells."""


@dataclass(frozen=True)
class GridLayout:
    """An m × n delay-Doppler grid. Its last rows hold the pilot, and stand before it as its prefix."""

    m: int
    n: int
    taps: int
    has_pilot_block = True

    @property
    def prefix(self) -> int:
        return 2 * self.taps - 1

    @property
    def cells(self) -> int:
        return (self.m - self.prefix) * self.n

    @property
    def symbols(self) -> int:
        return self.m * self.n

    def least_m(self, cells: int) -> int:
        return self.prefix + -(-cells // self.n)


@dataclass(frozen=True)
class CombLayout:
    """n OFDM symbols of m subcarriers, each with a prefix, a comb of pilots and nothing at DC."""

    m: int
    n: int
    taps: int
    has_pilot_block = False

    @property
    def comb(self) -> range:
        """The pilots' subcarriers, which straddle DC: about three for every two taps."""
        step, lowest = max(2, 2 * self.m // (3 * self.taps)), -(self.m // 2)
        return range(lowest + (step // 2 - lowest) % step, lowest + self.m, step)

    @property
    def prefix(self) -> int:
        return self.taps

    @property
    def cells(self) -> int:
        return (self.m - 1 - len(self.comb)) * self.n

    @property
    def symbols(self) -> int:
        return (self.m + self.taps) * self.n - self.taps

    def least_m(self, cells: int) -> int:
        """The comb takes up to half the subcarriers, and needs twice as many as there are taps."""
        each = -(-cells // self.n)
        return max(2 * each + 4, 2 * self.taps - 1 + each)
