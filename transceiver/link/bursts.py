"""Rates that a radio's cable cannot carry: the sender repeats a few frames, and the receiver takes blocks."""

import math
import threading
import time
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from hw.errors import InputError
from hw.radio import Samples
from hw.sim.fading import Fading
from transceiver.coding.errors import known_content
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import NUMBERS, Header
from transceiver.link.content import Content
from transceiver.link.fader import Fader, overlap
from transceiver.link.radios import Radios
from transceiver.link.recordings import frame_marker
from transceiver.link.threads import Crew
from transceiver.link.traffic import Traffic
from transceiver.link.transmitter import Transmitter, frames_to_send
from transceiver.modem.modulator import Modulator
from transceiver.settings import Settings

POLL_S = 0.05
REDRAW_S, REDRAW_ALONE_S = 0.25, 10.0
"""How long an emulated channel's draws are repeated. A far receiver hears each new loading as a pause."""

Cycle: TypeAlias = tuple[int, str, Fading | None]
"""What the buffer's frames are made with: constellation, code and channel."""


class Repeater:
    """Stands in for the `Transmitter`. It loads the radio's cyclic buffer again for each change."""

    def __init__(self, settings: Settings, radios: Radios, traffic: Traffic, fader: Fader | None) -> None:
        assert radios.repeater
        self._wanted: Cycle = settings.qam, settings.code, None
        self._loaded: Cycle | None = None
        self.latest: Samples | None = None
        self.finished = False
        self._format, self._radio, self._radios = settings.frame_format, radios.repeater, radios
        self._traffic, self._fader = traffic, fader
        self._limit = frames_to_send(settings) or math.inf
        self._redraw_s = (REDRAW_S if radios.burst_samples else REDRAW_ALONE_S) if fader else math.inf
        self._redraw_at = math.inf
        self._over = threading.Event()

    def load(self) -> None:
        """Call it before the receiver starts, which would spend its time on the silence meanwhile."""
        wanted = self._wanted
        cycle = self._cycle(*wanted)
        with self._radios.between_bursts:
            self._radio.repeat(cycle)
        self._traffic.repeating(Header(0, *wanted[:2]))
        self._loaded, self._redraw_at = wanted, time.monotonic() + self._redraw_s

    def start(self, crew: Crew, ready: threading.Event | None, done: Callable[[], None] | None) -> None:
        def run() -> None:
            self._repeat()
            if done:
                done()

        crew.on_halt(self.wind_up)
        crew.spawn("repeat", run)

    def change(self, qam: int, code: str, fading: Fading | None = None) -> None:
        """Returns when the radio repeats such frames."""
        self._wanted = qam, code, fading or self._wanted[2]
        while self._loaded != self._wanted and not (self.finished or self._over.wait(POLL_S / 5)):
            pass

    def wind_up(self) -> None:
        self._over.set()

    def _repeat(self) -> None:
        while not (self._over.wait(POLL_S) or self._traffic.repeated >= self._limit):
            if self._loaded != self._wanted or time.monotonic() >= self._redraw_at:
                self.load()
        self.finished = True

    def _cycle(self, qam: int, code: str, fading: Fading | None) -> Samples:
        """Frames whose last one's tail runs on into the first."""
        format, first, count = self._format, self._traffic.first_number, self._radios.burst_frames
        frames = [lone_frame(format, Header((first + i) % NUMBERS, qam, code)) for i in range(count)]
        if self._fader:
            cycle = self._fader.cycle(frames, format.samples, fading)
        else:
            cycle = overlap(frames, format.samples, count * format.samples)
        self.latest = cycle[-format.samples :]
        return cycle


def lone_frame(format: FrameFormat, header: Header) -> Samples:
    """A frame of test bits, with its tail."""
    modulator = Modulator(format)
    frame = modulator.frame(header, known_content(header, format.content_bits(header.qam)))
    return np.concatenate([frame, modulator.flush()])


def check_repeatable(radios: Radios, content: Content) -> None:
    if radios.repeater and not content.is_test:
        raise InputError(
            "in burst mode a Pluto repeats the same few frames, which cannot carry a file or datagrams; "
            "choose a --profile that it can stream, such as pluto, and leave out --burst"
        )


def make_transmitter(
    settings: Settings, radios: Radios, content: Content, traffic: Traffic, fader: Fader | None = None
) -> Transmitter | Repeater | None:
    if radios.bursts and radios.rx:  # Only part of what is sent is seen, so the receiver ends the run.
        settings = settings.replace(frames=None, duration=None)
    if radios.repeater:
        return Repeater(settings, radios, traffic, fader)
    if radios.tx is None:
        return None
    return Transmitter(settings, radios, content, traffic, frame_marker(radios.tx, settings), fader)
