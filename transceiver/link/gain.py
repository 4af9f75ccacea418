"""The receive gain that suits the level at the ADC. Times are seconds of received signal."""

import statistics
import threading
from collections import deque

from hw.radio import Samples
from transceiver.link.level import NO_IMPULSES, NOTHING_DBFS, Impulses, Level
from transceiver.link.radios import Radios

TARGET_DBFS = -20.0
"""Leaves a fade room to rise by 10 dB, and an 8-bit converter 30 dB below."""
LOUD_DBFS, FAINT_DBFS, STARVED_DBFS = -15.0, -28.0, -45.0
CLIPPING, SWAMPED = 1e-3, 0.05
SWAMPED_STEP_DB = 18.0
LOOK_S, RECENT_S, HOLD_S = 0.1, 1.0, 2.0
SUSTAIN_S = 0.05
"""A level counts when two thirds of this time reach it. Anything shorter is a burst."""
BURST_DB = 10.0
"""A fade seldom rises this far above its median, so a block that does lay under a burst."""
NARROW_ROOM_DB, NARROW_S = 10.0, 10.0
"""A keyed narrow signal may stand this far above the target, and is given this much room for this long."""
NARROW_CLIPS_DBFS = -2.0
MOST_BLOCKS = 256
GLANCE = 1 << 14


class GainControl:
    """While no frames come, the gain falls at once and rises slowly, so a late sender is caught.

    While they come it is held, whatever the fades do, unless the ADC clips or starves for a whole second.
    Bursts and clicks never move it: the receiver leaves them out, so they may as well clip.
    """

    def __init__(
        self, radios: Radios, rate_hz: float, automatic: bool, impulses: Impulses = NO_IMPULSES
    ) -> None:
        self.automatic = automatic
        self.changing = threading.Lock()
        """Held by whoever sets the gain or `automatic`."""
        self.settled = self.probing = False
        self.found = False
        """The gain is one that was searched for."""
        self.quiet_s = 0.0
        """Since the last frame, or the start."""
        self._radios, self._rate_hz, self._impulses = radios, rate_hz, impulses
        tuned = radios.rx_tuning
        self.span = (
            radios.rx.gain_range("rx") if radios.rx and tuned and tuned.gain_db is not None else (0, 0)
        )
        self._recent: deque[Level] = deque()
        self._blocks: tuple[Level, ...] = ()  # A copy of it, for other threads.
        self._levels: tuple[float, ...] = ()  # The sustained level after each of them.
        self._level_dbfs = self._narrow_dbfs = NOTHING_DBFS
        self._recent_s = self._held_s = self._narrow_s = 0.0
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
        self._narrow_s = 0.0

    def admit(self, samples: Samples) -> bool:
        """Measure a block. False if the gain has been changed for it, and the stream is broken here."""
        if self.span[0] == self.span[1] and self._held_s > 0 and len(samples) > GLANCE:
            # Frames come, and no gain could be changed, so a part of the block tells enough.
            level = Level.of(samples[:GLANCE], self._rate_hz * GLANCE / len(samples), self._impulses)
        else:
            level = Level.of(samples, self._rate_hz, self._impulses)
        self._note(level)
        with self.changing:
            tuned = self._radios.rx_tuning
            if not (self.automatic and tuned and tuned.gain_db is not None and self.span[0] < self.span[1]):
                return True
            step = self._step_held() if self.settled and self._held_s > 0 else self._step_seeking()
            wanted = min(max(tuned.gain_db + round(step), self.span[0]), self.span[1])
            if abs(wanted - tuned.gain_db) < self._smallest_step:
                self.settled |= self._has_heard(LOOK_S)
                return True
            moved = self._radios.set_gain("rx", wanted) - tuned.gain_db
            if not moved:  # Its steps are coarser than that.
                self._smallest_step = abs(wanted - tuned.gain_db) + 1
            self.settled, self.found, self._recent_s = False, True, 0.0
            self._recent.clear()
            self._levels = ()
            self._narrow_dbfs += moved
            return False

    @property
    def loudest_dbfs(self) -> float:
        """The highest sustained level of the last second at the present gain."""
        return self._with_narrow(max(self._levels, default=self._level_dbfs))

    @property
    def clipped(self) -> float:
        """The share of that second's I and Q values that were at full scale and in no burst."""
        if not (blocks := self._blocks):
            return 0.0
        limit = statistics.median(block.dbfs for block in blocks) + BURST_DB
        return sum(b.clipped for b in blocks if b.dbfs < limit or b.narrow_dbfs > b.dbfs) / len(blocks)

    @property
    def only_bursts_clip(self) -> bool:
        blocks, clipped = self._blocks, self.clipped
        return clipped <= CLIPPING and sum(block.all_clipped for block in blocks) > 2 * clipped * len(blocks)

    def _note(self, level: Level) -> None:
        self.quiet_s += level.seconds
        self._held_s -= level.seconds
        self._narrow_s -= level.seconds
        if level.narrow_dbfs >= self._narrow_dbfs or self._narrow_s <= 0:
            self._narrow_dbfs = level.narrow_dbfs
        if level.narrow_dbfs > self._narrow_dbfs - 6:
            self._narrow_s = NARROW_S
        self._recent.append(level)
        self._recent_s += level.seconds
        while self._recent_s - self._recent[0].seconds >= RECENT_S or len(self._recent) > MOST_BLOCKS:
            self._recent_s -= self._recent.popleft().seconds
        self._level_dbfs = _two_thirds([block.dbfs for block in self._lately()])
        if self._has_heard(SUSTAIN_S):
            self._levels = (*self._levels, self._level_dbfs)[-len(self._recent) :]
        self._blocks = tuple(self._recent)

    def _lately(self) -> list[Level]:
        blocks, seconds = [], 0.0
        for block in reversed(self._recent):
            blocks.append(block)
            if (seconds := seconds + block.seconds) >= SUSTAIN_S:
                break
        return blocks

    def _with_narrow(self, dbfs: float) -> float:
        return min(max(dbfs, self._narrow_dbfs - NARROW_ROOM_DB), dbfs + NARROW_ROOM_DB)

    def _has_heard(self, seconds: float) -> bool:
        return self._recent_s >= seconds or len(self._recent) == MOST_BLOCKS

    def _step_seeking(self) -> float:
        # A sender is answered at once, before a clipped frame can pass. Anything else may yet be a burst.
        latest = self._recent[-1]
        if latest.like_ours and latest.dbfs > LOUD_DBFS:
            return -SWAMPED_STEP_DB if latest.clipped > SWAMPED else TARGET_DBFS - latest.dbfs
        level = self._with_narrow(self._level_dbfs)
        if level > LOUD_DBFS and self._has_heard(SUSTAIN_S):
            swamped = _two_thirds([block.clipped for block in self._lately()]) > SWAMPED
            return -SWAMPED_STEP_DB if swamped else TARGET_DBFS - level
        if self._has_heard(RECENT_S if self.settled else LOOK_S) and self.loudest_dbfs < FAINT_DBFS:
            return TARGET_DBFS - self.loudest_dbfs
        return 0.0

    def _step_held(self) -> float:
        if not self._has_heard(RECENT_S):
            return 0.0
        loudest = self.loudest_dbfs
        if loudest > LOUD_DBFS:
            mostly_clips = 2 * sum(block.clipped > CLIPPING for block in self._recent) > len(self._recent)
            if mostly_clips or self._narrow_dbfs > NARROW_CLIPS_DBFS:
                return TARGET_DBFS - loudest
        return TARGET_DBFS - loudest if loudest < STARVED_DBFS else 0.0


def _two_thirds(values: list[float]) -> float:
    """The highest that two thirds of them reach."""
    return sorted(values)[len(values) // 3]
