"""A recording, played at the speed at which it was made."""

import threading
import time
from concurrent.futures import Future
from dataclasses import asdict

from gui.setup import Replay
from hw.errors import InputError
from hw.radio import Block
from hw.recording import Recording


class Playback(Recording):
    """It never runs ahead of the clock, and it waits for a slow receiver, so that no frame is lost."""

    def __init__(self, replay: Replay) -> None:
        self._interrupted = threading.Event()
        self._due = 0.0
        if not replay.path:
            raise InputError("there is no recording to replay; choose one under Radios")
        super().__init__(**asdict(replay))

    def start(self) -> None:
        super().start()
        self._interrupted.clear()
        self._due = time.monotonic()

    def read(self) -> Block | None:
        block = super().read()
        if block:
            self._due += block.samples.size / self.sample_rate_hz
            self._interrupted.wait(max(0.0, self._due - time.monotonic()))
        return block

    def stop(self) -> None:
        self._interrupted.set()
        super().stop()


def discard(opened: Future[Playback]) -> None:
    opened.add_done_callback(lambda done: None if done.exception() else done.result().close())
