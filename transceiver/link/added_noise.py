"""The receiver's half of `--emulate`: white noise after the converter, up to the SNR that was asked for.

Every few frames, one is measured as the radio delivered it. The noise follows the mean of many such readings
and never a single frame, so a fade lowers the SNR as it would on the air. A link has heard its own
probe, which is not faded, so there the mean starts from the probe's level and is right from the first frame.
"""

import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from hw.radio import Block, Samples
from hw.sim.noise import Noise
from transceiver.frame.format import SAMPLES_PER_SYMBOL
from transceiver.link.radios import Radios
from transceiver.link.sounder import Reading, Sounder, band_power
from transceiver.settings import Settings
from transceiver.sync.synchronizer import Synchronizer

READINGS, PAUSE_FRAMES = 256, 8
"""The mean is over so many readings, with so many frames' time between two."""
AHEAD_SAMPLES = 1 << 23
"""So much of a recording is measured before its first frame is passed on."""
UNREAD_FRAMES = 4
"""Until the first reading the stream is held back by this, so that no frame passes without its noise."""
JUMP_READINGS, JUMP = 24, 6.0
"""When the median of the latest readings lies this factor from the mean, someone has changed a gain."""
KEPT_READINGS, SETTLING_S = 16, 1.5
"""After a change of our own gains, the mean so far counts as this many readings, and none is made until
the queues have emptied."""

Item: TypeAlias = tuple[Block, int]
"""A block, and the samples that were shed before it."""


class AddedNoise:
    """One thread passes the stream `through` it. Any may read `reading` and `latest`, or set `snr_db`."""

    def __init__(self, settings: Settings, radios: Radios) -> None:
        self.snr_db = settings.snr
        self.reading: Reading | None = None
        """The mean of what the radio delivers."""
        self.latest: Samples | None = None
        self._settings, self._radios, self._frame = settings, radios, settings.frame_format.samples
        self._sounder = Sounder(settings.frame_format, settings.symbol_rate_hz)
        self._noise = Noise(np.random.SeedSequence(settings.seed))
        self._signals: deque[float] = deque(maxlen=READINGS)
        self._noises: deque[float] = deque(maxlen=READINGS)
        self._probe: tuple[float, tuple[float, float]] | None = None
        self._listener: Synchronizer | None = None
        self._pause = 0
        self._gains_db = 0.0, 0.0

    def begin_with(self, probe: Sequence[Samples]) -> None:
        """Blocks of an unfaded signal, as the radio delivered them at the present gains."""
        if probe:
            width = (1 + self._settings.frame_format.rolloff) / SAMPLES_PER_SYMBOL
            powers = [band_power(block[: 1 << 17], 0.0, width) for block in probe]
            self._probe = statistics.median(powers), self._present_gains()

    def through(self, items: Iterable[Item], on_frame: Callable[[], None]) -> Iterator[Item]:
        """`on_frame` is told of each frame that the radio delivered, whatever the noise then does to it."""
        radios = self._radios
        ahead = 2 * (radios.burst_samples or 0) if radios.paced else AHEAD_SAMPLES
        held: deque[Item] = deque()
        for item in items:
            block = item[0]
            held.append(item)
            self._follow_gains()
            if self._listen(block, every_frame=ahead > 0):
                on_frame()
            if self.reading:
                ahead -= block.samples.size
            while held and (ahead <= 0 if self.reading else _length(held) > self._unread(held[0])):
                yield self._add(held.popleft())
        if self._listener:
            self._note([self._sounder.measure(capture) for capture in self._listener.flush()])
        yield from map(self._add, held)

    def _unread(self, oldest: Item) -> int:
        return UNREAD_FRAMES * self._frame + oldest[0].samples.size

    def _listen(self, block: Block, every_frame: bool) -> bool:
        if self._pause > 0:
            self._pause -= block.samples.size
            return False
        s = self._settings
        self._listener = self._listener or Synchronizer(s.frame_format, s.symbol_rate_hz, s.frequency_hz)
        captures = self._listener.push(block.samples, block.gap)
        found = self._note(map(self._sounder.measure, captures if every_frame else captures[:2]))
        if found and not every_frame:
            self._listener, self._pause = None, PAUSE_FRAMES * self._frame
        return found

    def _note(self, measured: Iterable[tuple[int, Reading] | None]) -> bool:
        if not (new := [found[1] for found in measured if found]):
            return False
        if self._probe and self._probe[1] == self._gains_db:
            noise = (1 + self._settings.frame_format.rolloff) * Reading.mean(new).noise
            self._signals += [self._probe[0] - noise] * READINGS * (self._probe[0] > 2 * noise)
        self._probe = None
        self._signals += [reading.signal for reading in new]
        self._noises += [reading.noise for reading in new]
        latest = list(self._signals)[-JUMP_READINGS:]
        if not 1 / JUMP < statistics.median(latest) / statistics.fmean(self._signals) < JUMP:
            self._signals, self._noises = (
                deque(list(powers)[-JUMP_READINGS // 2 :], READINGS)
                for powers in (self._signals, self._noises)
            )
        self.reading = Reading(statistics.fmean(self._signals), statistics.fmean(self._noises))
        return True

    def _present_gains(self) -> tuple[float, float]:
        tx, rx = self._radios.tx_tuning, self._radios.rx_tuning
        return (tx and tx.gain_db) or 0.0, (rx and rx.gain_db) or 0.0

    def _follow_gains(self) -> None:
        """The nominal change serves until new readings outweigh it."""
        old, self._gains_db = self._gains_db, self._present_gains()
        if self.reading and self._gains_db != old:
            tx, rx = (10 ** ((now - was) / 10) for now, was in zip(self._gains_db, old, strict=True))
            self.reading = Reading(self.reading.signal * tx * rx, self.reading.noise * min(tx, 1) * rx)
            self._signals = deque([self.reading.signal] * min(KEPT_READINGS, len(self._signals)), READINGS)
            self._noises = deque([self.reading.noise], READINGS)
            self._listener, self._pause = None, round(SETTLING_S * self._settings.sample_rate_hz)

    def _add(self, item: Item) -> Item:
        block, shed = item
        if not (self.reading and block.samples.size):
            return item
        self.latest = with_noise(block.samples, self._noise, self.reading.lacking(self.snr_db))
        return Block(self.latest, block.gap), shed

    @staticmethod
    def warm_up() -> None:
        Noise(np.random.SeedSequence(0)).draw(1)


def with_noise(samples: Samples, noise: Noise, power: float) -> Samples:
    noisy = noise.draw(len(samples))
    noisy *= np.float32(power**0.5)
    noisy += samples
    return noisy


def _length(items: Iterable[Item]) -> int:
    return sum(block.samples.size for block, _ in items)
