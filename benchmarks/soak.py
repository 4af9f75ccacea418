"""The soak: links that run for a long time through gaps, silences, level steps and interference.

Run it with `python -m benchmarks.soak [MINUTES]`. It exits with status 1 if memory grows, lock is not
regained, the counters do not add up, or the frame number does not wrap. docs/limits.md has the method.
"""

import gc
import itertools
import random
import statistics
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, cast

import click
import numpy as np
import psutil

from hw import Block, Tuning, open_radios
from hw.radio import Direction
from hw.sim.radio import SimRadio
from transceiver import Link, Settings
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import NUMBERS
from transceiver.modem.reception import Reception
from transceiver.payload.testbits import CodedBitsSink, CodedBitsSource

SETTINGS = Settings(profile="narrow", spacing="1k", channel="eva", speed=120, snr=35, seed=1, workers=2)
INTERFERERS: dict[str, dict[str, tuple[float, float]]] = {
    "bursts": {"burst_db": (10, 30), "burst_s": (100e-6, 1e-3), "burst_duty": (0.01, 0.1)},
    "clicks": {"click_db": (20, 40), "click_duty": (1e-4, 3e-3)},
    "narrow signal": {
        "narrow_db": (0, 20),
        "narrow_hz": (-100e3, 100e3),
        "narrow_width_hz": (0, 10e3),
        "narrow_duty": (0.3, 1),
    },
    "neighbour": {"neighbour_db": (10, 30)},
}
"""The range from which each key is drawn."""
TROUBLES = ("silence", "reported gap", "unreported gap", "zeros", "level step", *INTERFERERS)
WRAP_AFTER = 20
"""Frames before the number wraps. The first silence is laid across that."""
CALM_FRAMES, LONGEST_FRAMES, LEVELS_DB = (15, 60), 80, range(-15, 16)
RELOCK_FRAMES = 4
MOST_GAIN_CHANGES, MOST_BER = 8, 1e-2
MOST_GROWTH_MIB, MOST_GROWTH_BLOCKS = 8, 5000
LEAD_S = 0.3


class Numbers(CodedBitsSource):
    """Test frames that are numbered from `first`, until `ended` is set."""

    def __init__(self, first: int) -> None:
        super().__init__()
        self.first, self.made = first, 0
        self.begun, self.ended = threading.Event(), threading.Event()

    def fill(self, format: FrameFormat, number: int, qam: int) -> Any:
        self.begun.set()
        if self.ended.is_set():
            return None
        self.made += 1
        return super().fill(format, (self.first + number) % NUMBERS, qam)


class Witness(CodedBitsSink):
    """Keeps its own account of the frames, and asks that a trouble explains each hole between them."""

    def __init__(self, first: int, frame_samples: int) -> None:
        super().__init__()
        self.troubles: deque[tuple[int, int]] = deque()
        """Where each began and ended in the received stream."""
        self.arrived = self.absent = self.wraps = self.unexplained = 0
        self.early = 0
        """Frames before the first that arrived, of which a receiver on its own cannot know."""
        self.slowest_relock = 0.0
        self._frame, self._last, self._end = frame_samples, first - 1, 0

    def unpack(self, reception: Reception) -> Any:
        return reception.header.number, reception.start, super().unpack(reception)

    def take(self, unpacked: Any) -> None:
        number, start, errors = unpacked
        super().take(errors)
        calm_from = self._end
        for begin, end in list(self.troubles):
            if begin <= min(start, calm_from + (RELOCK_FRAMES + 1) * self._frame) + self._frame:
                calm_from = max(calm_from, end)
        near = self.troubles and self.troubles[0][0] <= start + self._frame
        relock = (start - calm_from) / self._frame
        self.unexplained += relock > (RELOCK_FRAMES if near or not self.arrived else 0.5)
        self.slowest_relock = max(self.slowest_relock, relock)
        while self.troubles and self.troubles[0][1] + RELOCK_FRAMES * self._frame < start:
            self.troubles.popleft()
        skipped = (number - self._last - 1) % NUMBERS
        self.absent += skipped
        self.early = self.early if self.arrived else skipped
        self.arrived += 1
        self.wraps += number < self._last
        self._last, self._end = number, start + self._frame


class TroubledRadio:
    """Two simulated radios, 30 ppm apart, with trouble between them.

    It claims to be paced, so that the gain control works as on a real radio. But it waits for the
    receiver, so that a slow computer drops nothing and every lost frame is due to a trouble.
    """

    underflows = 0

    def __init__(self, settings: Settings, source: Numbers, witness: Witness, seed: int) -> None:
        self.sender, self._hearer = open_radios(["sim:ppm=15", "sim:ppm=-15"], settings.scene)
        self.info = replace(self._hearer.info, paced=True)
        self.write, self.finish = self.sender.write, self.sender.finish
        self.gain_range = self._hearer.gain_range
        self._interfere = cast(SimRadio, self._hearer).set_interference
        self.overflows = self.most_gain_changes = 0
        self.counts: Counter[str] = Counter()
        self.time_is_up, self.by_the_clock = False, True
        self.processed_s: Callable[[], float] = float
        self._source, self._witness, self._random = source, witness, random.Random(seed)
        self._frame, self._rate_hz = settings.frame_format.samples, settings.sample_rate_hz
        self._heard = self._delivered = self._last_size = self._gain_changes = 0
        self._gap, self._stopped, self._began = False, threading.Event(), 0.0
        self._blocks = self._story()

    def configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        self._sends = tx is not None
        return tx and self.sender.configure(tx, None)[0], self._hearer.configure(None, rx)[1]

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        self._delivered -= self._last_size  # The receiver discards the block that made it change the gain.
        self._witness.troubles.append((self._delivered, self._delivered))
        self._gain_changes += 1
        self.most_gain_changes = max(self.most_gain_changes, self._gain_changes)
        return self._hearer.set_gain(direction, gain_db)

    def start(self) -> None:
        self._began = time.monotonic()
        self._hearer.start()
        if self._sends:
            self.sender.start()

    def stop(self) -> None:
        self._stopped.set()
        self._hearer.stop()
        self.sender.stop()

    close = stop

    def read(self) -> Block | None:
        while self._is_ahead() and not self._stopped.wait(0.02):
            pass
        if (samples := next(self._blocks, None)) is None:
            return None
        gap, self._gap, self._last_size = self._gap, False, samples.size
        self._delivered += samples.size
        return Block(samples, gap)

    def _is_ahead(self) -> bool:
        """Of the receiver, or of the clock."""
        signal_s = self._delivered / self._rate_hz
        if self.by_the_clock and signal_s > time.monotonic() - self._began + LEAD_S:
            return True
        ending = self._source.ended.is_set() and self._all_heard()
        return not ending and signal_s > self.processed_s() + LEAD_S

    def _all_heard(self) -> bool:
        return self._heard >= self._source.made * self._frame

    def _hear(self, frames: float) -> Iterator[np.ndarray]:
        end = self._heard + frames * self._frame
        while self._heard < end and (block := self._hearer.read()):
            self._heard += block.samples.size
            yield block.samples

    def _story(self) -> Iterator[np.ndarray]:
        yield np.zeros(16, np.complex64)  # A link sends only once it hears.
        while not (self._source.begun.wait(0.1) or self._stopped.is_set()):
            pass
        yield from self._hear(WRAP_AFTER - 5)
        yield from self._trouble("silence", 10)
        for kind in itertools.chain(TROUBLES[1:], iter(lambda: self._random.choice(TROUBLES), None)):
            yield from self._hear(self._random.uniform(*CALM_FRAMES))
            if self._stopped.is_set() or (self.time_is_up and len(self.counts) == len(TROUBLES)):
                break
            # From a fraction of a block to longer than the gain control holds its gain.
            yield from self._trouble(kind, LONGEST_FRAMES ** self._random.uniform(-1.5, 1))
        self._source.ended.set()
        while not (self._all_heard() or self._stopped.is_set()):
            yield from self._hear(1)
        yield from self._hear(2)

    def _trouble(self, kind: str, frames: float) -> Iterator[np.ndarray]:
        self.counts[kind] += 1
        self._gain_changes, begin = 0, self._delivered
        if kind.endswith("gap"):
            deque(self._hear(frames - 1), maxlen=0)
            for samples in self._hear(1 / self._frame):
                self._witness.troubles.append((begin, begin))
                self._gap = kind == "reported gap"
                self.overflows += self._gap
                yield samples[self._random.randrange(1, samples.size) :]
            return
        if kind != "level step":
            self._witness.troubles.append((begin, begin + round((frames + 1) * self._frame)))
            self.sender.set_gain("tx", -90 if kind == "silence" else -20)
            keys = {key: self._random.uniform(*span) for key, span in INTERFERERS.get(kind, {}).items()}
            self._interfere(",".join(f"{key}={value}" for key, value in keys.items()))
            for samples in self._hear(frames):
                yield np.zeros_like(samples) if kind == "zeros" else samples
            self._interfere("")
        self._witness.troubles.append((self._delivered, self._delivered))
        self.sender.set_gain("tx", -20 + self._random.choice(LEVELS_DB))


class Trial:
    """One link, or with `apart` a transmitter and a receiver that know nothing of each other."""

    def __init__(self, settings: Settings, apart: bool) -> None:
        self.name = "oddm tx to oddm rx" if apart else "oddm link"
        self._settings, self._apart = settings, apart
        first = NUMBERS - WRAP_AFTER if apart else 0  # A link knows its own frames, and counts from zero.
        self._source, self._witness = Numbers(first), Witness(first, settings.frame_format.samples)
        self.radio = radio = TroubledRadio(settings, self._source, self._witness, seed=apart)
        role: Any = "rx" if apart else "link"
        self.receiver = Link(settings, role, radio=radio, source=self._source, sink=self._witness)
        self._sender = (
            Link(settings, "tx", radio=radio.sender, source=self._source) if apart else self.receiver
        )
        radio.processed_s = lambda: self.receiver.snapshot().summary.signal_s

    def start(self, stack: ExitStack) -> None:
        stack.enter_context(self.receiver)
        while self.receiver.snapshot().state in ("preparing", "compiling"):
            time.sleep(0.02)
        if self._apart:
            stack.enter_context(self._sender)

    def checks(self) -> dict[str, bool]:
        got, sent = self.receiver.wait(), self._sender.wait().frames_sent
        seen, radio = self._witness, self.radio
        early = seen.early if self._apart else 0
        received, missed, dropped = got.frames_received, got.frames_missed, got.frames_dropped
        troubles = ", ".join(f"{count} × {kind}" for kind, count in sorted(radio.counts.items()))
        bits = seen.arrived * self._settings.frame_format.content_bits(self._settings.qam)
        checks = {
            f"{got.signal_s:.0f} s of signal with {troubles}": len(radio.counts) == len(TROUBLES),
            f"{sent} sent = {received} received + {missed} missed + {dropped} dropped + {early} too early": (
                sent == self._source.made == seen.arrived + seen.absent
                and (received, missed, dropped) == (seen.arrived, seen.absent - early, 0)
            ),
            f"{got.overflows} overflows": got.overflows == radio.counts["reported gap"],
            f"{got.bit_errors} errors in {got.bits} bits": got.bits == bits and (got.ber or 0) <= MOST_BER,
            f"lock regained within {seen.slowest_relock:.1f} frames, and {seen.unexplained} holes "
            "that no trouble explains": not seen.unexplained,
            f"at most {radio.most_gain_changes} gain changes a trouble": (
                radio.most_gain_changes <= MOST_GAIN_CHANGES
            ),
        }
        if self._apart:
            checks[f"wraps of the frame number: {seen.wraps}"] = seen.wraps >= 1
        return {f"{self.name}: {text}": holds for text, holds in checks.items()}


def memory_checks(readings: list[tuple[float, int]]) -> dict[str, bool]:
    """The last quarter of the run against the second. The first is left to warm up."""
    quarter = max(1, len(readings) // 4)
    (mib, blocks), (last_mib, last_blocks) = (
        [statistics.median(column) for column in zip(*part, strict=True)]
        for part in (readings[: 2 * quarter][-quarter:], readings[-quarter:])
    )
    return {
        f"resident memory from {mib:.1f} to {last_mib:.1f} MiB": last_mib - mib <= MOST_GROWTH_MIB,
        f"Python's blocks from {blocks:.0f} to {last_blocks:.0f}": last_blocks - blocks <= MOST_GROWTH_BLOCKS,
    }


def soak(
    seconds: float, settings: Settings = SETTINGS, by_the_clock: bool = True
) -> tuple[dict[str, bool], list[tuple[float, int]]]:
    """The links' checks, and readings of the memory. It runs on until each kind of trouble has come."""
    trials, readings = [Trial(settings, apart) for apart in (False, True)], []
    with ExitStack() as stack:
        for trial in trials:
            trial.radio.by_the_clock = by_the_clock
            trial.start(stack)
        end = time.monotonic() + seconds
        while time.monotonic() < end and not any(trial.receiver.join(seconds / 400) for trial in trials):
            gc.collect()
            readings.append((psutil.Process().memory_info().rss / 2**20, sys.getallocatedblocks()))
        for trial in trials:
            trial.radio.time_is_up = True
        return {text: holds for trial in trials for text, holds in trial.checks().items()}, readings


@click.command(help=__doc__)
@click.argument("minutes", type=click.FloatRange(0.1), default=30.0)
def main(minutes: float) -> None:
    checks, readings = soak(60 * minutes)
    checks |= memory_checks(readings)
    for text, holds in checks.items():
        print("ok    " if holds else "FAILED", text)
    sys.exit(not all(checks.values()))


if __name__ == "__main__":
    main()
