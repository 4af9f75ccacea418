"""Until a receiver's first frame, the loudest stretch that it hears is kept, to find out why none comes."""

import math
import threading
from collections import deque
from collections.abc import Callable

import numpy as np

from hw.radio import Radio, Samples
from hw.recording import Recording
from transceiver.link.mismatch import find_mismatch
from transceiver.link.recordings import recorded_settings
from transceiver.link.threads import Crew
from transceiver.settings import Settings

STRETCH_S, STRETCH_FRAMES = 0.1, 4
FEWEST_SAMPLES, MOST_SAMPLES = 300_000, 1 << 23
FIRST_WAIT_S, LONGEST_WAIT_S = 2.0, 30.0


class Diagnosis:
    """`rate_hz` is the radio's own, since a signal of another profile may not survive resampling."""

    def __init__(self, settings: Settings, radio: Radio, rate_hz: float) -> None:
        self.finding: str | None = None
        """The cause and its remedy, once they are known and while no frame has come."""
        self._settings, self._radio, self._rate_hz = settings, radio, rate_hz
        self._recorded = recorded_settings(radio) if isinstance(radio, Recording) else None
        seconds = max(STRETCH_S, STRETCH_FRAMES * settings.frame_format.samples / settings.sample_rate_hz)
        self._length = min(max(round(seconds * rate_hz), FEWEST_SAMPLES), MOST_SAMPLES)
        self._recent: deque[tuple[Samples, float]] = deque()
        self._loudest: tuple[list[Samples], float] = [], 0.0
        self._needless = False

    def hear(self, samples: Samples) -> None:
        """From the reading thread. The array must not change afterwards."""
        if self._needless:
            self._recent.clear()
            return
        energy = float(np.vdot(samples, samples).real)
        self._recent.append((samples, energy if math.isfinite(energy) else 0.0))
        held = sum(len(block) for block, _ in self._recent)
        while held - len(self._recent[0][0]) >= self._length or len(self._recent) > 1024:
            held -= len(self._recent.popleft()[0])
        if (total := sum(energy for _, energy in self._recent)) > self._loudest[1]:
            self._loudest = [block for block, _ in self._recent], total

    def frame_arrived(self) -> None:
        if not self._needless:
            self._needless, self.finding, self._loudest = True, None, ([], 0.0)

    def watch(self, crew: Crew) -> None:
        """Look while the radio runs, less and less often. The crew does not wait for a look to end."""
        halted = threading.Event()

        def look_now_and_then() -> None:
            wait_s = FIRST_WAIT_S
            while not (halted.wait(wait_s) or self._needless):
                self.look(halted.is_set)
                wait_s = min(2 * wait_s, LONGEST_WAIT_S)

        crew.on_halt(halted.set)
        threading.Thread(
            target=crew.guard, args=(look_now_and_then,), name="oddm-diagnose", daemon=True
        ).start()

    def examine(self, cancelled: Callable[[], bool]) -> None:
        """Look at the beginning of a recording that cannot be received as it is."""
        left = 32 * self._length
        while left > 0 and (block := self._radio.read()):
            self.hear(block.samples)
            left -= len(block.samples)
        self.look(cancelled)

    def look(self, cancelled: Callable[[], bool]) -> None:
        """Try the loudest stretch since the last look that was not cancelled."""
        stretch = self._loudest
        if self._needless or not (stretch[0] or (self._recent and self._recorded is not None)):
            return

        def is_over() -> bool:
            return self._needless or cancelled()

        # In a wrong format, even the energy may be no number.
        samples = np.concatenate(stretch[0] or [np.zeros(1, np.complex64)])[-2 * self._length :]
        others = self._radio.other_readings(self._length) if isinstance(self._radio, Recording) else ()
        finding = find_mismatch(samples, self._rate_hz, self._settings, self._recorded, is_over, others)
        if not cancelled():
            self.finding = None if self._needless else finding or self.finding
            if self._loudest is stretch:
                self._loudest = [], 0.0
