"""Rates that a radio's cable cannot carry: the sender repeats a few frames, and the receiver takes blocks."""

import math
import threading
from collections.abc import Callable

import numpy as np

from hw.errors import InputError
from hw.radio import Bursting, Samples
from transceiver.frame.header import Header
from transceiver.frame.modulator import Modulator
from transceiver.frame.testbits import known_bits
from transceiver.link.content import KnownBitsSource, Source
from transceiver.link.meters import Meters
from transceiver.link.radios import Radios
from transceiver.link.recordings import frame_marker
from transceiver.link.threads import Crew
from transceiver.link.transmitter import Transmitter, frames_to_send
from transceiver.settings import Settings

POLL_S = 0.05


class Repeater:
    """Stands in for the `Transmitter`. It loads the radio's cyclic buffer again when `qam` changes."""

    def __init__(self, settings: Settings, radio: Bursting, frames: int, meters: Meters) -> None:
        self.qam = settings.qam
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
            if loaded != self.qam:
                loaded = self.qam
                self._radio.repeat(self._cycle(loaded))
                self._meters.repeating(loaded)
        self.finished = True

    def _cycle(self, qam: int) -> Samples:
        """Frames whose last one's tail runs on into the first."""
        modulator, bits = Modulator(self._format), self._format.content_bits(qam)
        frames = [modulator.frame(Header(n, qam), known_bits(n, bits)) for n in range(self._frames)]
        self.latest = frames[-1]
        cycle, tail = np.concatenate(frames), modulator.flush()
        cycle[: len(tail)] += tail
        return cycle


def make_transmitter(
    settings: Settings, radios: Radios, source: Source, meters: Meters
) -> Transmitter | Repeater | None:
    if radios.bursts and radios.rx:  # Only part of what is sent is seen, so the receiver ends the run.
        settings = settings.replace(frames=None, duration=None)
    if radios.repeater:
        if not isinstance(source, KnownBitsSource):
            raise InputError("in burst mode a Pluto repeats only test frames; choose a slower --profile")
        return Repeater(settings, radios.repeater, radios.burst_frames, meters)
    if radios.tx is None:
        return None
    return Transmitter(settings, radios.tx, source, meters, frame_marker(radios.tx, settings))
