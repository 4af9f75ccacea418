"""The level of one block at the ADC, with bursts and clicks left out.

The block is cut into short segments. The median of their powers is the steady level, whatever stands in
fewer than half of them. A segment well above it is a burst, unless its neighbouring samples are alike,
|Σ x[n]·x*[n−1]| ≥ 0.7·Σ |x[n]|². Then it holds a narrow signal, which can be filtered off only unclipped.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy import float32

from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, Floats, cload, conj, norm, pair, splat, total, unzip
from hw.radio import Samples
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.link.summary import CLIPPING_LEVEL
from transceiver.ranks import quantile

SEGMENT = 2 * LANES
BURST_RATIO, NARROW_CORRELATION = 4.0, 0.7
NARROW_QUANTILE = 0.9
OWN_CORRELATION = (0.25, 0.8)
"""At two samples a symbol it is 0.63, or 0.43 when all of it clips. White bursts have none."""
CREST_DB = 12.0
"""An impulse pilot counts as a level this far below its peak."""
LOWEST_CLIPPING_DBFS = -13.0
"""No signal at a lower level reaches full scale, so what does is a click too short to show in a segment."""
NOTHING_DBFS = -200.0


@dataclass(frozen=True)
class Impulses:
    """An impulse pilot is told from clicks by coming again in every period of the grid."""

    period: int = 0
    """In samples; 0 if there are none."""
    quantile: float = 0.5
    """Of the periods' peaks: above those of the preamble, which has no impulse, and below those of bursts."""

    @classmethod
    def of(cls, format: FrameFormat) -> "Impulses":
        if not (format.layout.has_pilot_block and format.pilot == "impulse"):
            return cls()
        without = (format.sync_symbols + format.m) / format.symbols
        return cls(format.m * SAMPLES_PER_SYMBOL, without + (1 - without) / 3)


NO_IMPULSES = Impulses()


@dataclass(frozen=True)
class Level:
    seconds: float
    dbfs: float = NOTHING_DBFS
    """The steady level. DC is left out: no gain would change it."""
    narrow_dbfs: float = NOTHING_DBFS
    """What a narrow signal reaches in a tenth of the block."""
    clipped: float = 0.0
    """The share of I and Q values that are at full scale and in no burst."""
    all_clipped: float = 0.0
    like_ours: bool = False
    """The whole block is about as wide as our signal: neither white nor narrow."""

    @classmethod
    def of(cls, samples: Samples, rate_hz: float, impulses: Impulses = NO_IMPULSES) -> "Level":
        seconds = len(samples) / rate_hz
        whole = samples if len(samples) > SEGMENT else np.resize(samples, SEGMENT + 1)
        rails = np.require(whole, np.complex64, ["C", "W"]).view(np.float32)
        energy, steady, narrow, dc, clipped, all_clipped, correlation = _statistics(rails)
        if not 0 < energy < 1e18:
            return cls(seconds)
        peak = math.sqrt(_usual_peak(rails, impulses.period, impulses.quantile)) if impulses.period else 0.0
        dbfs = max(_db(steady), _db(max(0.0, peak - abs(dc)) ** 2) - CREST_DB)
        if peak >= CLIPPING_LEVEL:
            clipped = all_clipped
        elif _db(max(steady + abs(dc) ** 2, narrow)) < LOWEST_CLIPPING_DBFS:
            clipped = 0.0
        return cls(
            seconds,
            dbfs,
            _db(narrow),
            clipped,
            all_clipped,
            OWN_CORRELATION[0] < correlation < OWN_CORRELATION[1],
        )

    @classmethod
    def warm_up(cls, impulses: bool = True) -> None:
        cls.of(np.ones(1, np.complex64), 1.0, Impulses(int(impulses)))


def _db(power: float | float32) -> float:
    return 10 * math.log10(max(power, 1e-20))


@kernel
def _statistics(rails: Floats) -> tuple[float, float32, float32, complex, float, float, float]:
    """Energy; steady and narrow power; DC; the shares clipped outside bursts and in all; correlation.

    The segments begin at the second sample, so that each sample has one before it.
    """
    count = (len(rails) // 2 - 1) // SEGMENT
    means, lagged = np.empty(count, np.complex64), np.empty(count, np.complex64)
    powers, narrow, energy = np.empty(count, float32), np.empty(count, float32), 0.0
    for s in range(count):
        sums, products, squares = pair(0, 0), pair(0, 0), splat(0)
        for i in range(2 + 2 * SEGMENT * s, 2 + 2 * SEGMENT * (s + 1), 2 * LANES):
            x = unzip(cload(rails, i))
            sums += x
            products += x * conj(unzip(cload(rails, i - 2)))
            squares += norm(x)
        means[s] = complex(total(sums.real), total(sums.imag)) * (1 / SEGMENT)
        lagged[s] = complex(total(products.real), total(products.imag)) * (1 / SEGMENT)
        powers[s] = total(squares) * (1 / SEGMENT)
        energy += powers[s]

    limit, dc, quiet = BURST_RATIO * quantile(powers, 0.5), 0j, 0
    for s in range(count):
        if powers[s] <= limit:
            dc, quiet = dc + means[s], quiet + 1
    dc *= 1 / max(quiet, 1)
    can_clip, all_powers, all_products = np.empty(count, np.bool_), 1e-30, 0j
    for s in range(count):
        can_clip[s] = powers[s] * SEGMENT >= 0.99 * CLIPPING_LEVEL**2
        offset = (dc.conjugate() * (2 * means[s] - dc)).real
        power, product = max(powers[s] - offset, 0.0), lagged[s] - offset
        all_powers, all_products = all_powers + power, all_products + product
        is_narrow = product.real**2 + product.imag**2 >= (NARROW_CORRELATION * power) ** 2
        powers[s], narrow[s] = power, power if is_narrow else 0.0

    steady, clipped, all_clipped = quantile(powers, 0.5), 0, 0
    for s in range(count):
        if can_clip[s]:
            segment, here = rails[2 + 2 * SEGMENT * s :], 0
            for i in range(2 * SEGMENT):
                here += abs(segment[i]) >= float32(CLIPPING_LEVEL)
            all_clipped += here
            clipped += here if narrow[s] or powers[s] <= BURST_RATIO * steady else 0
    values, reached = 2 * SEGMENT * count, quantile(narrow, NARROW_QUANTILE)
    return energy, steady, reached, dc, clipped / values, all_clipped / values, abs(all_products) / all_powers


@kernel
def _usual_peak(rails: Floats, period: int, share: float) -> float32:
    """A quantile, over the periods, of the highest power that comes again one `period` later."""
    count = len(rails) // 2
    lag = period if count >= 2 * period else 0
    period = min(period, count)
    peaks = np.empty((count - lag) // period, float32)
    for p in range(len(peaks)):
        x, y, peak = rails[2 * period * p :], rails[2 * (period * p + lag) :], np.int32(0)
        for n in range(period):
            now = float32(x[2 * n] * x[2 * n] + x[2 * n + 1] * x[2 * n + 1]).view(np.int32)
            later = float32(y[2 * n] * y[2 * n] + y[2 * n + 1] * y[2 * n + 1]).view(np.int32)
            peak = max(peak, min(now, later))
        peaks[p] = np.int32(peak).view(float32)
    return quantile(peaks, share)
