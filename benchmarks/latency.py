"""From a frame's last sample to its bits, with the reference case delivered by the clock."""

import time
from pathlib import Path

import numpy as np

from benchmarks.cases import REFERENCE
from hw.radio import Block, RadioInfo
from hw.recording import Recording
from transceiver import Link
from transceiver.coding.errors import ErrorCounts
from transceiver.modem.reception import Reception

BLOCK, ROUNDS = 1 << 15, 5


class LiveRecording(Recording):
    """Hands over each block at the moment when a radio would have heard its last sample.

    It reads the whole file first, since a radio does not wait for a disk.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.began, self._given = 0.0, 0
        self._held = np.fromfile(path.with_suffix(".sigmf-data"), np.complex64)

    @property
    def info(self) -> RadioInfo:
        return RadioInfo("recording", "", "a recording played by the clock", can_transmit=False)

    def read(self) -> Block | None:
        self.began = self.began or time.perf_counter()
        if not len(self._held):
            return None
        samples, self._held = self._held[:BLOCK], self._held[BLOCK:]
        self._given += len(samples)
        time.sleep(max(0.0, self.began + self._given / REFERENCE.sample_rate_hz - time.perf_counter()))
        return Block(samples)


class Stopwatch:
    """A sink that notes when each frame's bits reach it."""

    def __init__(self, radio: LiveRecording) -> None:
        self._radio, self.delays_s, self.errors = radio, list[float](), ErrorCounts()

    def unpack(self, reception: Reception) -> Reception:
        return reception

    def take(self, unpacked: Reception) -> None:
        end_s = (unpacked.start + REFERENCE.frame_format.samples) / REFERENCE.sample_rate_hz
        self.delays_s.append(time.perf_counter() - self._radio.began - end_s)
        self.errors += unpacked.frame.errors or ErrorCounts()

    def counts(self) -> dict[str, object]:
        return {}

    def reset(self) -> None:
        self.delays_s.clear()


def report(recording: Path) -> None:
    print("\nFrom a frame's last sample to its bits: median and 99th percentile")
    for _ in range(ROUNDS):
        radio = LiveRecording(recording)
        stopwatch = Stopwatch(radio)
        with Link(REFERENCE.replace(rx_gain=0), "rx", radio=radio, sink=stopwatch) as link:
            summary = link.wait()
        median, worst = np.percentile(stopwatch.delays_s, [50, 99]) * 1e3
        print(
            f"  {median:.1f} and {worst:.1f} ms; {summary.frames_received} frames, "
            f"{summary.frames_dropped} dropped, {summary.frames_hurried} hurried, "
            f"BER {stopwatch.errors.as_dict()['ber']:.2e}"
        )
