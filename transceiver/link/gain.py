"""The level at the ADC, and the receive gain that suits it. Times are seconds of received signal."""

import math
import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, Floats, cload, larger, norm, pair, splat, store, total, unzip
from hw.radio import Samples
from transceiver.link.radios import Radios
from transceiver.link.summary import CLIPPING_LEVEL

TARGET_DBFS = -20.0
"""Leaves a fade room to rise by 10 dB, and an 8-bit converter 30 dB below."""
LOUD_DBFS, FAINT_DBFS, STARVED_DBFS = -15.0, -28.0, -45.0
CREST_DB = 12.0
"""A signal whose peaks stand higher than this, as an impulse pilot's do, is judged by its peaks."""
CLIPPING, SWAMPED = 1e-3, 0.05
SWAMPED_STEP_DB = 18.0
LOOK_S, RECENT_S, HOLD_S = 0.1, 1.0, 2.0
MOST_BLOCKS = 256


@kernel
def _statistics(rails: Floats) -> tuple[complex, float, float, float]:
    """The samples' mean and power; and of their I and Q, the peak and the share that is clipped."""
    sums, squares, peaks, whole = pair(0, 0), splat(0), splat(0), len(rails) - len(rails) % (2 * LANES)
    for i in range(0, whole, 2 * LANES):
        values = unzip(cload(rails, i))
        sums += values
        squares += norm(values)
        peaks = larger(larger(values.real * values.real, values.imag * values.imag), peaks)
    lanes = np.empty(LANES, np.float32)
    store(lanes, 0, peaks)
    mean, energy, peak, clipped = complex(total(sums.real), total(sums.imag)), total(squares), 0.0, 0
    for square in lanes:
        peak = max(peak, np.sqrt(square))
    for i in range(whole, len(rails)):
        mean += rails[i] * (1j if i % 2 else 1)
        energy, peak = energy + rails[i] ** 2, max(peak, abs(rails[i]))
    for i in range(len(rails) if peak >= 0.999 * CLIPPING_LEVEL else 0):
        clipped += abs(rails[i]) >= np.float32(CLIPPING_LEVEL)
    count = max(len(rails) // 2, 1)
    return mean / count, energy / count, peak, clipped / (2 * count)


@dataclass(frozen=True)
class Level:
    seconds: float
    dbfs: float
    """DC is left out: no gain would change it."""
    clipped: float

    @classmethod
    def of(cls, samples: Samples, rate_hz: float) -> "Level":
        seconds = len(samples) / rate_hz
        mean, power, peak, clipped = _statistics(
            np.require(samples, np.complex64, ["C", "W"]).view(np.float32)
        )
        if not (0 < peak < 1e9 and math.isfinite(power)):
            return cls(seconds, -200.0, 0.0)
        crest = max(0.0, peak - abs(mean)) ** 2 / 10 ** (CREST_DB / 10)
        return cls(seconds, 10 * math.log10(max(power - abs(mean) ** 2, crest, 1e-20)), clipped)

    @classmethod
    def warm_up(cls) -> None:
        cls.of(np.zeros(1, np.complex64), 1.0)


class GainControl:
    """While no frames come, the gain falls at once and rises slowly, so a late sender is caught.

    While they come it is held, whatever the fades do, unless the ADC clips or starves for a whole second.
    """

    def __init__(self, radios: Radios, rate_hz: float, automatic: bool) -> None:
        self.automatic = automatic
        self.changing = threading.Lock()
        """Held by whoever sets the gain or `automatic`."""
        self.settled = self.probing = False
        self.found = False
        """The gain is one that was searched for."""
        self.quiet_s = 0.0
        """Since the last frame, or the start."""
        self.loudest_dbfs, self.clipped = -200.0, 0.0
        """Over the last second at the present gain."""
        self._radios, self._rate_hz = radios, rate_hz
        tuned = radios.rx_tuning
        self.span = (
            radios.rx.gain_range("rx") if radios.rx and tuned and tuned.gain_db is not None else (0, 0)
        )
        self._recent: deque[Level] = deque()
        self._recent_s = self._held_s = 0.0
        self._smallest_step = 1.0

    def frame_arrived(self) -> None:
        self.quiet_s, self._held_s = 0.0, HOLD_S

    def hold(self) -> None:
        """Take the gain to be right, and frames to be on their way."""
        self.settled = True
        self.frame_arrived()

    def look_again(self, automatic: bool) -> None:
        """The user has changed a gain."""
        self.automatic, self.settled = automatic, False
        self.found &= automatic

    def admit(self, samples: Samples) -> bool:
        """Measure a block. False if the gain has been changed for it, and the stream is broken here."""
        level = Level.of(samples, self._rate_hz)
        self._note(level)
        with self.changing:
            tuned = self._radios.rx_tuning
            if not (self.automatic and tuned and tuned.gain_db is not None and self.span[0] < self.span[1]):
                return True
            step = self._step_held() if self.settled and self._held_s > 0 else self._step_seeking(level)
            wanted = min(max(tuned.gain_db + round(step), self.span[0]), self.span[1])
            if abs(wanted - tuned.gain_db) < self._smallest_step:
                self.settled |= self._has_heard(LOOK_S)
                return True
            if self._radios.set_gain("rx", wanted) == tuned.gain_db:  # Its steps are coarser than that.
                self._smallest_step = abs(wanted - tuned.gain_db) + 1
            self.settled, self.found, self._recent_s = False, True, 0.0
            self._recent.clear()
            return False

    def _note(self, level: Level) -> None:
        self.quiet_s += level.seconds
        self._held_s -= level.seconds
        self._recent.append(level)
        self._recent_s += level.seconds
        while self._recent_s - self._recent[0].seconds >= RECENT_S or len(self._recent) > MOST_BLOCKS:
            self._recent_s -= self._recent.popleft().seconds
        self.loudest_dbfs = max(recent.dbfs for recent in self._recent)
        self.clipped = sum(recent.clipped for recent in self._recent) / len(self._recent)

    def _has_heard(self, seconds: float) -> bool:
        return self._recent_s >= seconds or len(self._recent) == MOST_BLOCKS

    def _step_seeking(self, level: Level) -> float:
        if level.clipped > SWAMPED:
            return -SWAMPED_STEP_DB
        if level.dbfs > LOUD_DBFS:
            return TARGET_DBFS - level.dbfs
        if self._has_heard(RECENT_S if self.settled else LOOK_S) and self.loudest_dbfs < FAINT_DBFS:
            return TARGET_DBFS - self.loudest_dbfs
        return 0.0

    def _step_held(self) -> float:
        mostly_clips = 2 * sum(level.clipped > CLIPPING for level in self._recent) > len(self._recent)
        if self._has_heard(RECENT_S) and (mostly_clips or self.loudest_dbfs < STARVED_DBFS):
            return TARGET_DBFS - self.loudest_dbfs
        return 0.0
