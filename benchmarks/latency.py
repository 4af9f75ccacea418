"""From a frame's last sample to its bits, with the reference case delivered by the clock."""

import time
from pathlib import Path

import numpy as np

from benchmarks.cases import REFERENCE
from hw.radio import Block, RadioInfo
from hw.recording import Recording
from transceiver import Link
from transceiver.modem.reception import Reception

BLOCK = 1 << 15


class LiveRecording(Recording):
    """Hands over each block at the moment when a radio would have heard its last sample."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.began, self._given, self._held = 0.0, 0, np.zeros(0, np.complex64)

    @property
    def info(self) -> RadioInfo:
        return RadioInfo("recording", "", "a recording played by the clock", can_transmit=False)

    def read(self) -> Block | None:
        self.began = self.began or time.perf_counter()
        if not len(self._held):
            if not (block := super().read()):
                return None
            self._held = block.samples
        samples, self._held = self._held[:BLOCK], self._held[BLOCK:]
        self._given += len(samples)
        time.sleep(max(0.0, self.began + self._given / REFERENCE.sample_rate_hz - time.perf_counter()))
        return Block(samples)


class Stopwatch:
    """A sink that notes when each frame's bits reach it."""

    def __init__(self, radio: LiveRecording) -> None:
        self._radio, self.delays_s = radio, list[float]()

    def unpack(self, reception: Reception) -> int:
        return reception.start + REFERENCE.frame_format.samples

    def take(self, unpacked: int) -> None:
        self.delays_s.append(time.perf_counter() - self._radio.began - unpacked / REFERENCE.sample_rate_hz)

    def counts(self) -> dict[str, object]:
        return {}

    def reset(self) -> None:
        self.delays_s.clear()


def report(recording: Path) -> None:
    radio = LiveRecording(recording)
    stopwatch = Stopwatch(radio)
    with Link(REFERENCE.replace(rx_gain=0), "rx", radio=radio, sink=stopwatch) as link:
        summary = link.wait()
    median, worst = np.percentile(stopwatch.delays_s, [50, 99]) * 1e3
    print(
        f"last sample to bits: median {median:.1f} ms, 99th percentile {worst:.1f} ms "
        f"({summary.frames_received} frames, {summary.frames_dropped} dropped)"
    )
