"""Rates that a radio's cable cannot carry: the sender repeats a few frames, and the receiver takes blocks."""

import math
import threading
from collections.abc import Callable

import numpy as np

from hw.errors import InputError
from hw.radio import Bursting, Samples
from transceiver.coding.errors import known_content
from transceiver.frame.header import Header
from transceiver.frame.modulator import Modulator
from transceiver.link.content import Content
from transceiver.link.meters import Meters
from transceiver.link.radios import Radios
from transceiver.link.recordings import frame_marker
from transceiver.link.threads import Crew
from transceiver.link.transmitter import Transmitter, frames_to_send
from transceiver.settings import Settings

POLL_S = 0.05


class Repeater:
    """Stands in for the `Transmitter`. It loads the radio's cyclic buffer again when `coding` changes."""

    def __init__(self, settings: Settings, radio: Bursting, frames: int, meters: Meters) -> None:
        self.coding = settings.qam, settings.code
        self.latest: Samples | None = None
        self.finished = False
        self._format, self._radio, self._frames, self._meters = settings.frame_format, radio, frames, meters
        self._limit = frames_to_send(settings) or math.inf
        self._over = threading.Event()

    def start(self, crew: Crew, ready: threading.Event | None, done: Callable[[], None] | None) -> None:
        def run() -> None:
            self._repeat()
            if done:
                done()

        crew.on_halt(self.wind_up)
        crew.spawn("repeat", run)

    def wind_up(self) -> None:
        self._over.set()

    def _repeat(self) -> None:
        loaded = None
        while loaded is None or not (self._over.wait(POLL_S) or self._meters.repeated >= self._limit):
            if loaded != self.coding:
                loaded = self.coding
                self._radio.repeat(self._cycle(*loaded))
                self._meters.repeating(loaded[0])
        self.finished = True

    def _cycle(self, qam: int, code: str) -> Samples:
        """Frames whose last one's tail runs on into the first."""
        modulator, bits = Modulator(self._format), self._format.content_bits(qam)
        headers = (Header(number, qam, code) for number in range(self._frames))
        frames = [modulator.frame(header, known_content(header, bits)) for header in headers]
        self.latest = frames[-1]
        cycle, tail = np.concatenate(frames), modulator.flush()
        cycle[: len(tail)] += tail
        return cycle


def make_transmitter(
    settings: Settings, radios: Radios, content: Content, meters: Meters
) -> Transmitter | Repeater | None:
    if radios.bursts and radios.rx:  # Only part of what is sent is seen, so the receiver ends the run.
        settings = settings.replace(frames=None, duration=None)
    if radios.repeater:
        if not content.is_test:
            raise InputError(
                "in burst mode a Pluto repeats the same few frames, which cannot carry a file or datagrams; "
                "choose a --profile that it can stream, such as pluto, and leave out --burst"
            )
        return Repeater(settings, radios.repeater, radios.burst_frames, meters)
    if radios.tx is None:
        return None
    return Transmitter(settings, radios.tx, content, meters, frame_marker(radios.tx, settings))
