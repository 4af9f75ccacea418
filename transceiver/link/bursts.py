"""Rates that a radio's cable cannot carry: the sender repeats a few frames, and the receiver takes blocks."""

import math
import threading
from collections.abc import Callable

import numpy as np

from hw.errors import InputError
from hw.radio import Bursting, Samples
from transceiver.coding.errors import known_content
from transceiver.frame.header import NUMBERS, Header
from transceiver.link.content import Content
from transceiver.link.radios import Radios
from transceiver.link.recordings import frame_marker
from transceiver.link.threads import Crew
from transceiver.link.traffic import Traffic
from transceiver.link.transmitter import Transmitter, frames_to_send
from transceiver.modem.modulator import Modulator
from transceiver.settings import Settings

POLL_S = 0.05


class Repeater:
    """Stands in for the `Transmitter`. It loads the radio's cyclic buffer again for a change of coding."""

    def __init__(self, settings: Settings, radio: Bursting, frames: int, traffic: Traffic) -> None:
        self._coding = settings.qam, settings.code
        self._loaded: tuple[int, str] | None = None
        self.latest: Samples | None = None
        self.finished = False
        self._format, self._radio, self._frames, self._traffic = settings.frame_format, radio, frames, traffic
        self._limit = frames_to_send(settings) or math.inf
        self._over = threading.Event()

    def start(self, crew: Crew, ready: threading.Event | None, done: Callable[[], None] | None) -> None:
        def run() -> None:
            self._repeat()
            if done:
                done()

        crew.on_halt(self.wind_up)
        crew.spawn("repeat", run)

    def load(self, qam: int, code: str) -> None:
        """Returns when the radio repeats such frames."""
        self._coding = qam, code
        while self._loaded != self._coding and not (self.finished or self._over.wait(POLL_S / 5)):
            pass

    def wind_up(self) -> None:
        self._over.set()

    def _repeat(self) -> None:
        while not self._loaded or not (self._over.wait(POLL_S) or self._traffic.repeated >= self._limit):
            if self._loaded != (coding := self._coding):
                self._radio.repeat(self._cycle(*coding))
                self._traffic.repeating(Header(0, *coding))
                self._loaded = coding
        self.finished = True

    def _cycle(self, qam: int, code: str) -> Samples:
        """Frames whose last one's tail runs on into the first."""
        modulator, bits = Modulator(self._format), self._format.content_bits(qam)
        headers = (Header((self._traffic.first_number + i) % NUMBERS, qam, code) for i in range(self._frames))
        frames = [modulator.frame(header, known_content(header, bits)) for header in headers]
        self.latest = frames[-1]
        cycle, tail = np.concatenate(frames), modulator.flush()
        cycle[: len(tail)] += tail
        return cycle


def check_repeatable(radios: Radios, content: Content) -> None:
    if radios.repeater and not content.is_test:
        raise InputError(
            "in burst mode a Pluto repeats the same few frames, which cannot carry a file or datagrams; "
            "choose a --profile that it can stream, such as pluto, and leave out --burst"
        )


def make_transmitter(
    settings: Settings, radios: Radios, content: Content, traffic: Traffic
) -> Transmitter | Repeater | None:
    if radios.bursts and radios.rx:  # Only part of what is sent is seen, so the receiver ends the run.
        settings = settings.replace(frames=None, duration=None)
    if radios.repeater:
        return Repeater(settings, radios.repeater, radios.burst_frames, traffic)
    if radios.tx is None:
        return None
    return Transmitter(settings, radios, content, traffic, frame_marker(radios.tx, settings))
