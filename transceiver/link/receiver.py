"""The receiving half: a thread that only reads, one that synchronizes in order, and a pool that detects.

A paced radio cannot wait, so a receiver that falls behind it sheds work: first the second look at
doubtful frames, then found frames when the pool is full, and raw samples when even synchronization is
too slow. Any other source is held back.
"""

import math
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from hw.radio import Block, Samples
from hw.recording import Recording
from hw.resampled import Resampled
from transceiver.link.added_noise import AddedNoise
from transceiver.link.diagnosis import Diagnosis
from transceiver.link.feeds import Feeds
from transceiver.link.gain import GainControl
from transceiver.link.meters import Meters
from transceiver.link.own_code import Stopwatch
from transceiver.link.pool import OrderedPool
from transceiver.link.radios import Radios
from transceiver.link.recordings import Recorder
from transceiver.link.threads import Crew, Pipe
from transceiver.link.traffic import Fate, Traffic
from transceiver.link.transmitter import SAMPLE_BYTES
from transceiver.modem.chain import Chain
from transceiver.modem.reception import Reception
from transceiver.modem.result import Frame
from transceiver.payload.ends import Sink
from transceiver.settings import Settings
from transceiver.sync.synchronizer import Capture, Synchronizer

BACKLOG_S = 0.5
"""The signal that may wait before each stage on a paced radio, to ride out a busy moment."""
BACKLOG_BYTES = 64 << 20
UNPACED_BYTES = 4 << 20
RELOCK_FRAMES = 3
"""What shed samples may cost beyond their length: a cut frame at each end, and one to lock again."""
LATE_S = 0.007
"""A frame is late if its first detection ends this long after it was found, and later than it and its
block lasted."""
DRAIN_S = 5.0
"""How long the end of a paced run waits for a frame that is stuck in a sink."""

Job: TypeAlias = tuple[Capture, float | None, float]
"""With the clock's error in ppm, and the time from which it counts as late."""
Report: TypeAlias = Callable[[], None]
"""Something to tell the meters, in its turn."""


class Receiver:
    """With `alone`, it ends by the settings' `frames` and `duration`; otherwise when no more can come."""

    def __init__(
        self,
        settings: Settings,
        radios: Radios,
        sink: Sink,
        feeds: Feeds,
        traffic: Traffic,
        meters: Meters,
        recorder: Recorder | None,
        gain: GainControl,
        diagnosis: Diagnosis | None,
        alone: bool,
        noise: AddedNoise | None = None,
    ) -> None:
        assert radios.rx
        radio = radios.rx
        self.latest: Samples | None = None
        self.reception: Reception | None = None
        self.hearing = threading.Event()
        """Set when the radio has delivered its first samples."""
        self._radio, self._sink, self._meters, self._recorder = radio, sink, meters, recorder
        self._traffic, self._gain, self._diagnosis = traffic, gain, diagnosis
        self._feeds, self._noise = feeds, noise
        self._taking = radios.between_bursts if radios.burst_samples else nullcontext()
        self._overhear = diagnosis.hear if diagnosis else None
        if isinstance(radio, Resampled):
            radio.on_read, self._overhear = self._overhear, None
        self._recording = next((each for each in radios.opened if isinstance(each, Recording)), None)
        self._burst_samples = radios.burst_samples
        bursts = self._burst_samples is not None
        self._paced = radio.info.paced and not bursts  # Nothing is lost while a burst waits.
        self._frame_samples, self._rate_hz = settings.frame_format.samples, settings.sample_rate_hz
        self._given_up = self._given_up_counted = 0
        self._drained = False
        self._frames_left = settings.frames if alone else None
        self._samples_left = None
        self._air_time_s = settings.duration if bursts and settings.duration else math.inf
        if alone and settings.duration and not bursts:
            self._samples_left = round(settings.duration * settings.sample_rate_hz)
        self._synchronizer = Synchronizer(
            settings.frame_format, settings.symbol_rate_hz, settings.frequency_hz, self._preamble_found
        )
        self.set_algorithms(settings)

        backlog = min(BACKLOG_BYTES, round(BACKLOG_S * settings.sample_rate_hz) * SAMPLE_BYTES)
        self._blocks: Pipe[tuple[Block, int]] = Pipe(backlog if self._paced else UNPACED_BYTES)
        frame_bytes = self._frame_samples * SAMPLE_BYTES
        workers = settings.worker_count
        frames = max(4 * workers + 4, backlog // frame_bytes if self._paced else 0)
        frames = max(2, min(frames, 2 * BACKLOG_BYTES // frame_bytes))
        self._pool: OrderedPool[Job, Report] = OrderedPool(
            self._detect, lambda report: report(), min(workers, frames), frames
        )

    @property
    def locked(self) -> bool:
        return self._synchronizer.locked

    def set_algorithms(self, settings: Settings) -> None:
        self.stopwatch = Stopwatch(settings)
        algorithms = settings.detector, settings.estimator, settings.feedback
        self._chain = Chain(settings.frame_format, settings.symbol_rate_hz, *algorithms)

    def start(self, crew: Crew) -> None:
        """The crew is halted when the last frame has been counted."""
        self._halt = crew.halt
        self._traffic.held_up = self._held_up
        crew.on_halt(lambda: self.stopwatch.stop())
        crew.on_halt(self._blocks.halt)
        crew.on_halt(self.hearing.set)
        self._pool.start(crew)
        crew.spawn("synchronize", self._synchronize)
        crew.spawn("read", self._read)

    def _read(self) -> None:
        shed, broken, end = 0, False, time.monotonic() + self._air_time_s
        while self._wants_more(end) and (block := self._take()):
            samples = block.samples[: self._samples_left]
            if self._overhear:
                self._overhear(samples)
            if (length := self._burst_samples) and samples.size != length:
                # Corrections add or take a few samples, and missed frames are counted by whole bursts.
                samples = np.pad(samples[:length], (0, max(0, length - samples.size)))
            if self._samples_left is not None:
                self._samples_left -= samples.size
            self.latest = metered = self._recording.metered(samples) if self._recording else samples
            if not self.hearing.is_set():
                self.hearing.set()
            if not self._gain.admit(metered):
                broken = True
                continue
            # Once it sheds, it goes on until there is room for a long run: scraps hold no whole frame.
            if self._paced and not (
                self._blocks.has_room(samples.nbytes) and (not shed or self._blocks.is_low())
            ):
                shed += samples.size
                continue
            self._traffic.read(samples.size)
            self._blocks.put((Block(samples, block.gap or broken or shed > 0), shed), samples.nbytes)
            shed, broken = 0, False
        if shed and self.latest is not None:
            self._blocks.put((Block(self.latest[:0], gap=True), shed), 0)
        self._blocks.close()

    def _take(self) -> Block | None:
        with self._taking:
            return self._radio.read()

    def _wants_more(self, end: float) -> bool:
        return self._samples_left != 0 and self._traffic.awaits_frames() and time.monotonic() < end

    def _synchronize(self) -> None:
        position = 0
        for block, shed in self._noise.through(self._blocks, self._heard) if self._noise else self._blocks:
            if self._recorder:
                self._recorder.write(block)
            if shed:
                spanned = shed // self._frame_samples
                certain = max(0, spanned - 1) if self.locked else 0
                self._pool.post(partial(self._traffic.shed, certain, spanned + RELOCK_FRAMES - certain, shed))
            self._dispatch(self._synchronizer.push(block.samples, block.gap), block.samples.size)
            position += block.samples.size
            self._pool.post(partial(self._traffic.advance, position))
        self._dispatch(self._synchronizer.flush(), 0)
        abandoned = self._pool.drain(DRAIN_S if self._paced else None)
        self._drained = True
        self._traffic.shed(abandoned, 0, 0)
        self._traffic.all_received(position)
        self._halt()

    def _heard(self) -> None:
        """The radio has delivered a frame, so its gain and the settings are right."""
        self._gain.frame_arrived()
        if self._diagnosis:
            self._diagnosis.frame_arrived()

    def _preamble_found(self, position: float) -> None:
        self._pool.post(partial(self._meters.note, "preambles_found", position))

    def _dispatch(self, captures: list[Capture], block_samples: int) -> None:
        lasted_s = (block_samples + self._frame_samples) / self._rate_hz
        patience_s = max(LATE_S, lasted_s) if self._paced else math.inf
        for capture in captures:
            if self._paced and not self._pool.has_room():
                self._given_up += capture.confirmed
                self._pool.post(partial(self._count_given_up, capture.confirmed))
            else:
                self._pool.submit((capture, self._synchronizer.clock_ppm, time.monotonic() + patience_s))

    def _count_given_up(self, confirmed: bool) -> None:
        with self._traffic.lock:
            self._traffic.shed(int(confirmed), int(not confirmed), 0)
            self._given_up_counted += confirmed

    def _held_up(self) -> int:
        """Frames that are lost behind a stuck one. Reports come in order, so none has told of these."""
        if self._drained or not (self._paced and self.stopwatch.is_stuck):
            return 0
        return self._pool.held + self._given_up - self._given_up_counted

    def _detect(self, job: Job) -> Report:
        capture, clock_ppm, due = job
        with self.stopwatch.timing():
            hurried = self._paced and self._pool.is_behind
            frame = self._chain.receive(capture, hurried=hurried, is_late=lambda: time.monotonic() > due)
        if frame.failed_at:
            return partial(self._count_failure, frame) if capture.confirmed else lambda: None
        reception = Reception.of(frame)
        unpacked = self._sink.unpack(reception)
        return partial(self._count, reception, unpacked, clock_ppm, capture.confirmed, capture.closed)

    def _count_failure(self, frame: Frame) -> None:
        self._meters.count_failure(frame)
        self._feeds.put(frame, can_wait=not self._radio.info.paced)

    def _count(
        self, reception: Reception, unpacked: Any, clock_ppm: float | None, confirmed: bool, closed: bool
    ) -> None:
        self._heard()
        with self._traffic.lock:
            fate = self._traffic.admit(reception.header, reception.start, closed)
            if fate is Fate.COUNTED:
                self._meters.count(reception, clock_ppm)
        if not confirmed:
            self._meters.note("frames_coasted", reception.start)
        if fate is Fate.REFUSED:
            return
        self.reception = reception
        self._sink.take(unpacked)
        self._feeds.put(reception.frame, can_wait=not self._radio.info.paced)
        self._traffic.advance(reception.start)
        if self._recorder:
            self._recorder.annotate(reception.header, reception.start)
        if self._frames_left is not None:
            self._frames_left -= 1
            if self._frames_left == 0:
                self._halt()
