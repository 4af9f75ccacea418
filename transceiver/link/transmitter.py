"""The sending half: one thread builds frames, and another does nothing but write them to the radio."""

import itertools
import math
import threading
from collections.abc import Callable

from hw.radio import Radio, Samples
from transceiver.frame.header import NUMBERS, Header
from transceiver.frame.modulator import Modulator
from transceiver.link.content import Content
from transceiver.link.meters import Meters
from transceiver.link.threads import Crew, Pipe
from transceiver.settings import Settings

QUEUE_S = 0.1
QUEUE_BYTES = 16 << 20
SAMPLE_BYTES = 8


def frames_to_send(settings: Settings) -> int | None:
    """The lower of `frames` and the fewest frames that last for `duration`."""
    limits = [settings.frames] if settings.frames else []
    if settings.duration:
        frames = settings.duration * settings.sample_rate_hz / settings.frame_format.samples
        limits.append(max(1, math.ceil(round(frames, 6))))
    return min(limits, default=None)


class Transmitter:
    """`on_frame` is told the header of each frame that has been written, and its first sample's index."""

    def __init__(
        self,
        settings: Settings,
        radio: Radio,
        content: Content,
        meters: Meters,
        on_frame: Callable[[Header, int], None] | None = None,
    ) -> None:
        self.coding = settings.qam, settings.code
        self.latest: Samples | None = None
        self.finished = False
        self._format = settings.frame_format
        self._radio, self._content, self._meters, self._on_frame = radio, content, meters, on_frame
        self._limit = frames_to_send(settings)
        self._modulator = Modulator(self._format)
        capacity = min(QUEUE_BYTES, round(QUEUE_S * settings.sample_rate_hz) * SAMPLE_BYTES)
        self._queue: Pipe[tuple[Header | None, Samples]] = Pipe(capacity)

    def start(self, crew: Crew, ready: threading.Event | None, done: Callable[[], None] | None) -> None:
        """Writing begins when `ready` is set, and `done` is called when the last frame has gone out."""

        def write() -> None:
            if ready:
                ready.wait()
            self._write()
            if done:
                done()

        crew.on_halt(self._queue.halt)
        crew.spawn("build", self._build)
        crew.spawn("write", write)

    def wind_up(self) -> None:
        """Build no more frames, and end the stream properly after those that are queued."""
        self._limit = 0

    def _build(self) -> None:
        for index in itertools.count():
            if self._limit is not None and index >= self._limit:
                break
            filled = self._content.fill(self._format, index % NUMBERS, *self.coding)
            if filled is None:
                break
            samples = self._modulator.frame(*filled)
            self._queue.put((filled[0], samples), samples.nbytes)
        tail = self._modulator.flush()
        self._queue.put((None, tail), tail.nbytes)
        self._queue.close()

    def _write(self) -> None:
        for index, (header, samples) in enumerate(self._queue):
            if header:
                self._meters.sending(header.qam)
                self.latest = samples
            self._radio.write(samples)
            if header and self._on_frame:
                self._on_frame(header, index * self._format.samples + self._modulator.delay)
        self._radio.finish()
        self.finished = True
        self._meters.all_sent()
