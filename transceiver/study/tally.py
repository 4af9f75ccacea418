"""Sums over frames, and the confidence interval that treats frames as the trials."""

import math
from dataclasses import dataclass, field
from typing import Self

from scipy import special

from transceiver.coding.errors import ErrorCounts

TAIL = 0.025
"""The chance left out on either side of an interval."""
UNSEEN = 3
"""With fading, the upper limit allows for a frame this many times as far from the mean as the worst seen."""


@dataclass(frozen=True)
class Rate:
    """Sums of the frames' weighted error rates."""

    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0
    frames_hit: int = 0

    @classmethod
    def of(cls, errors: int, count: int, weight: float) -> Self:
        rate = weight * errors / count if count else 0.0
        return cls(rate, rate**2, rate, int(errors > 0))

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.total + other.total,
            self.squares + other.squares,
            max(self.largest, other.largest),
            self.frames_hit + other.frames_hit,
        )

    @property
    def burst(self) -> float:
        """The error rate of the frame that a typical error lies in."""
        return self.squares / self.total if self.total else 0.0

    def interval(self, frames: int, count: int, fades: bool = True) -> tuple[float, float]:
        """95 % limits for a rate with errors among `count` bits.

        A few deep fades make most of the errors, so the mean is taken to follow a gamma distribution
        with the frames' variance, and the upper limit allows for a worse frame than any so far.
        """
        mean = self.total / frames
        if frames < 2:
            return 0.0, 1.0
        variance = max(self.squares / frames - mean**2, 0) / (frames - 1)
        variance *= float(special.stdtrit(frames - 1, TAIL) / special.ndtri(TAIL)) ** 2
        variance = max(variance, min(mean, self.largest**2 * count / frames**2) / count)
        extra = (UNSEEN if fades else 1) * max(self.largest - mean, 0) / frames
        low = _gamma_quantile(mean, variance, TAIL)
        high = _gamma_quantile(mean + extra, variance + extra**2, 1 - TAIL)
        return min(low, mean), max(min(high, 1.0), mean)


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    if not variance:
        return mean
    return float(special.gammaincinv(mean**2 / variance, share)) * variance / mean


def upper_limit(frames: int, burst: float, heaviest: float) -> float:
    """With no errors: the highest share of bad frames that could have been missed, times what one loses."""
    return min(-math.expm1(math.log(TAIL) / frames) * heaviest, 1.0) * burst


@dataclass(frozen=True)
class Tally:
    frames: int = 0
    frames_missed: int = 0
    counts: ErrorCounts = field(default_factory=ErrorCounts)
    ber: Rate = field(default_factory=Rate)
    coded_ber: Rate = field(default_factory=Rate)
    wer: Rate = field(default_factory=Rate)
    bounds: float = 0.0

    @classmethod
    def of_frame(cls, counts: ErrorCounts, bound: float, weight: float = 1.0, missed: bool = False) -> Self:
        return cls(
            1,
            int(missed),
            counts,
            Rate.of(counts.bit_errors, counts.bits, weight),
            Rate.of(counts.coded_bit_errors, counts.coded_bits, weight),
            Rate.of(counts.word_errors, counts.words, weight),
            weight * bound,
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))
