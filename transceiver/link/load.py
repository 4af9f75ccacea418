"""Whether a radio's cable and the computer carry the link's rate, and what to do if they do not."""

import math
import time
from dataclasses import dataclass

from hw.radio import Bursting, Radio
from transceiver.link.radios import Radios
from transceiver.profiles import PROFILES
from transceiver.settings import Settings

WINDOW_S, BAD_WINDOWS = 0.4, 4
"""A load is too much when so many windows in a row fall short, and a radio reports a loss among them."""
SHORT_RX, SHORT_TX = 0.97, 0.9
"""A window falls short under these shares of the rate. Writes move in coarser steps than reads."""
HEADROOM = 0.85
RECENT_S = 5.0


def is_real(radio: Radio | None) -> bool:
    return radio is not None and radio.info.paced and not radio.info.simulated


@dataclass(frozen=True)
class _Mark:
    at: float
    sent: int
    received: int
    underflows: int
    overflows: int


class Load:
    """Follows the samples that the probe moves, and afterwards the losses that the radios report."""

    def __init__(self, radios: Radios) -> None:
        self.sent = self.received = 0
        self.carried: float | None = None
        """The share of the rate that was carried, once it is known to be too little."""
        self.at_fault: list[Radio] = []
        self.keeps_up = False
        self.fell_back = False
        """The link works in bursts because of what was carried."""
        self._radios = radios
        self._marks: list[_Mark] = []  # The ends of the windows that fell short, and the first one's start.
        self._losses, self._lost_at = 0, -math.inf

    def begin(self) -> None:
        """Measure afresh, as after a change of gain, for which a radio throws samples away."""
        self._marks, self.keeps_up, self.at_fault = [], False, []

    def measure(self, now: float) -> None:
        """After each block that is read."""
        if self._marks and now - self._marks[-1].at < WINDOW_S:
            return
        mark = _Mark(now, self.sent, self.received, self._radios.underflows, self._radios.overflows)
        if self._marks:
            sent, received = self._shares(self._marks[-1], mark)
            self.keeps_up = (
                sent > SHORT_TX and received > SHORT_RX and not self._losing(self._marks[-1], mark)
            )
        self._marks = [mark] if self.keeps_up else [*self._marks, mark]
        if len(self._marks) > BAD_WINDOWS and (losing := self._losing(self._marks[-1 - BAD_WINDOWS], mark)):
            self.at_fault, self.carried = losing, min(1.0, *self._shares(self._marks[0], mark))

    def _shares(self, first: _Mark, last: _Mark) -> tuple[float, float]:
        due = (last.at - first.at) * self._radios.rate_hz
        sent = 1.0 if self._radios.repeater else (last.sent - first.sent) / due
        return sent, 1.0 if self._radios.burst_samples else (last.received - first.received) / due

    def _losing(self, first: _Mark, last: _Mark) -> list[Radio]:
        lost = (
            (self._radios.tx, last.underflows - first.underflows),
            (self._radios.rx, last.overflows - first.overflows),
        )
        return [radio for radio, count in lost if radio and count]

    @property
    def bursts_would_help(self) -> bool:
        return not self._radios.bursts and any(isinstance(radio, Bursting) for radio in self.at_fault)

    @property
    def losing(self) -> bool:
        """Whether a real radio has lost samples in the last few seconds."""
        radios, now = self._radios, time.monotonic()
        losses = radios.overflows * is_real(radios.rx) + radios.underflows * is_real(radios.tx)
        if losses > self._losses:
            self._lost_at = now
        self._losses = losses
        return now - self._lost_at < RECENT_S

    def remedy(self, settings: Settings, test_bits: bool) -> str:
        """The options that would fit what was carried, or that lower the rate if it was not measured."""
        radios, share = self._radios, HEADROOM * (self.carried or 0.6)
        options = [
            f"--profile {name}"
            for name in PROFILES
            if Settings(profile=name).sample_rate_hz <= share * settings.sample_rate_hz
        ]
        step_hz = 10 ** math.floor(math.log10(max(share * settings.spacing_hz, 100))) / 2
        options.append(f"--spacing {max(100, share * settings.spacing_hz // step_hz * step_hz) / 1e3:g}k")
        can_burst = isinstance(radios.tx, Bursting) if radios.tx else isinstance(radios.rx, Bursting)
        if can_burst and test_bits and not radios.bursts:
            options.insert(0, "--burst")
        return f"use {' or '.join(options)}, give the radio a USB port of its own, or close other programs"
