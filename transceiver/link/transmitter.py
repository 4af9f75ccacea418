"""The sending half: one thread builds frames, and another does nothing but write them to the radio."""

import itertools
import math
import threading
import time
from collections.abc import Callable
from functools import partial

from hw.limits import LEAD_IN_S
from hw.radio import Radio, Samples
from hw.sim.fading import Fading
from transceiver.frame.header import NUMBERS, Header
from transceiver.link.content import Content
from transceiver.link.fader import Fader
from transceiver.link.radios import Radios
from transceiver.link.threads import Crew, Pipe
from transceiver.link.traffic import Traffic
from transceiver.modem.modulator import Modulator
from transceiver.settings import Settings

QUEUE_S = 0.1
QUEUE_BYTES = 16 << 20
SAMPLE_BYTES = 8
LEAD_S = 0.1
"""How far ahead of the air the frames of datagrams are built. A longer stall is an underflow."""
CLOCK_MARGIN = 100e-6
"""They are built this much faster than the computer's clock says, since a radio's may be the faster."""
STALL_S, STALL_LOOKS = 1.0, 20
"""How long the radio may take no frame after `wind_up`, and how often it is looked at in that time."""


def frames_to_send(settings: Settings) -> int | None:
    """The lower of `frames` and the fewest frames that last for `duration`."""
    limits = [settings.frames] if settings.frames else []
    if settings.duration:
        frames = settings.duration * settings.sample_rate_hz / settings.frame_format.samples
        limits.append(max(1, math.ceil(round(frames, 6))))
    return min(limits, default=None)


class Schedule:
    """Holds the building of frames to the clock, so that a datagram does not wait behind full queues."""

    def __init__(self, frame_s: float, radio: Radio) -> None:
        self._frame_s = frame_s / (1 + CLOCK_MARGIN)
        self._lead_s = max(LEAD_S, frame_s) if radio.info.paced else 0.0
        self._first_s = LEAD_IN_S if radio.info.paced and not radio.info.simulated else 0.0
        self._dry_at: float | None = None

    def wait_s(self, now: float) -> float:
        """How long to wait before building the next frame."""
        if self._dry_at is None:
            self._dry_at = now + self._first_s + self._frame_s
            return 0.0
        # An unpaced radio loses nothing by a stall, so a short one is made up for.
        start = max(self._dry_at, now if self._lead_s else now - LEAD_S)
        self._dry_at = start + self._frame_s
        return max(0.0, start - self._lead_s - now)


class Transmitter:
    """`on_frame` is told the header of each frame that has been written, and its first sample's index."""

    def __init__(
        self,
        settings: Settings,
        radios: Radios,
        content: Content,
        traffic: Traffic,
        on_frame: Callable[[Header, int], None] | None = None,
        fader: Fader | None = None,
    ) -> None:
        assert radios.tx
        radio = radios.tx
        self.latest: Samples | None = None
        self.finished = False
        self._format = settings.frame_format
        self._radio, self._content, self._traffic, self._on_frame = radio, content, traffic, on_frame
        self._coding, self._begun, self._lock = (settings.qam, settings.code), 0, threading.Lock()
        self._limit = frames_to_send(settings)
        self._modulator, self._fader = Modulator(self._format), fader
        self._fading: Fading | None = None
        capacity = min(QUEUE_BYTES, round(QUEUE_S * settings.sample_rate_hz) * SAMPLE_BYTES)
        self._schedule: Schedule | None = None
        if content.is_live:
            capacity, self._schedule = 0, Schedule(self._format.samples / settings.sample_rate_hz, radio)
            radios.shorten_queue(2 * LEAD_S)
        self._queue: Pipe[tuple[Header | None, Samples]] = Pipe(capacity)
        self._halted, self._ending = threading.Event(), threading.Event()

    def start(self, crew: Crew, ready: threading.Event | None, done: Callable[[], None] | None) -> None:
        """Writing begins when `ready` is set, and `done` is called when the last frame has gone out."""

        def write() -> None:
            if ready:
                ready.wait()
            self._write()
            if done:
                done()

        crew.on_halt(self._queue.halt)
        crew.on_halt(self._halted.set)
        crew.on_halt(self._ending.set)
        crew.spawn("watch", partial(self._halt_if_stalled, crew))
        crew.spawn("build", partial(self._build, ready))
        crew.spawn("write", write)

    def change(self, qam: int, code: str, fading: Fading | None = None) -> int:
        """Gives the index of the first frame that is built after this call."""
        with self._lock:
            self._coding, self._fading = (qam, code), fading or self._fading
            return self._begun

    def wind_up(self) -> None:
        """Build no more frames, and end the stream properly after those that are queued.

        If the radio does not take them, as a pipe that nobody reads does not, the crew is halted.
        """
        self._limit = 0
        self._ending.set()

    def _halt_if_stalled(self, crew: Crew) -> None:
        """It counts looks and not seconds, so that a pause of the whole process is no stall."""
        self._ending.wait()
        seen, looks = self.latest, 0
        while looks < STALL_LOOKS and not self._halted.wait(STALL_S / STALL_LOOKS):
            seen, looks = self.latest, looks + 1 if self.latest is seen else 0
        crew.halt()

    def _build(self, ready: threading.Event | None) -> None:
        if ready and self._schedule:
            ready.wait()
        for index in itertools.count():
            if self._limit is not None and index >= self._limit:
                break
            if self._schedule:
                self._halted.wait(self._schedule.wait_s(time.monotonic()))
            with self._lock:
                coding, fading, self._begun = self._coding, self._fading, index + 1
            filled = self._content.fill(self._format, (self._traffic.first_number + index) % NUMBERS, *coding)
            if filled is None:
                break
            samples = self._modulator.frame(*filled)
            if self._fader:
                samples = self._fader.process(samples, fading)
            self._queue.put((filled[0], samples), samples.nbytes)
        tail = self._modulator.flush()
        if self._fader:
            tail = self._fader.finish(tail)
        self._queue.put((None, tail), tail.nbytes)
        self._queue.close()

    def _write(self) -> None:
        for index, (header, samples) in enumerate(self._queue):
            if header:
                self._traffic.sending(header)
                self.latest = samples
            self._radio.write(samples)
            if header and self._on_frame:
                self._on_frame(header, index * self._format.samples + self._modulator.delay)
        self._radio.finish()
        self.finished = True
        self._traffic.all_sent()
