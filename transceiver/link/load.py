"""Whether a radio's cable and the computer carry the link's rate, and what to do if they do not."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hw.driver import driver_of
from hw.radio import Bursting, Radio
from transceiver.link.radios import Radios
from transceiver.profiles import PROFILES
from transceiver.settings import Settings

WINDOW_S, BAD_WINDOWS = 0.4, 4
"""A load is too much when so many windows in a row fall short, and a radio reports a loss among them."""
SHORT_RX, SHORT_TX = 0.97, 0.9
"""A window falls short under these shares of the rate. Writes move in coarser steps than reads."""
HEADROOM = 0.85
UNMEASURED = 0.6
"""The share of the rate that is taken to be carried when samples are lost and no probe has measured it."""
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
        """The share of the rate that was carried, if the probe has ended and found it too little."""
        self.at_fault: list[Radio] = []
        self.keeps_up = False
        self.fell_back = False
        """The link works in bursts because of what was carried."""
        self._radios = radios
        self._marks: list[_Mark] = []  # The ends of the windows that fell short, and the first one's start.
        self._share: float | None = None
        self._probing = False
        self._losses, self._lost_at, self._stopped_at = 0, -math.inf, math.inf

    @contextmanager
    def probing(self) -> Iterator[None]:
        """Nothing is reported meanwhile, since a fall back to bursts would make the advice void."""
        self._probing = True
        try:
            yield
        finally:
            self._losses = self._count_losses()
            self._lost_at = time.monotonic() if self.at_fault else -math.inf
            self.carried = self._share if self.at_fault or self.fell_back else None
            self._probing = False

    def stop(self) -> None:
        """The run has ended, and what was recent then stays so."""
        self._stopped_at = time.monotonic()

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
            self.at_fault, self._share = losing, min(1.0, *self._shares(self._marks[0], mark))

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
        if self._probing:
            return False
        now, losses = min(time.monotonic(), self._stopped_at), self._count_losses()
        if losses and losses != self._losses:  # A radio counts from zero at each start.
            self._lost_at = now
        self._losses = losses
        return now - self._lost_at < RECENT_S

    def _count_losses(self) -> int:
        radios = self._radios
        return radios.overflows * is_real(radios.rx) + radios.underflows * is_real(radios.tx)

    def remedy(self, settings: Settings, test_bits: bool) -> str:
        """The options that would fit what was carried, or that lower the rate if it was not measured."""
        radios = self._radios
        lossy = ((radios.tx, radios.underflows), (radios.rx, radios.overflows))
        suspects = self.at_fault or [radio for radio, losses in lossy if radio and losses]
        can_burst = test_bits and not radios.bursts and any(isinstance(r, Bursting) for r in suspects)
        options = ["--burst"] if can_burst else []
        if not (self.at_fault and self.carried):
            options += _slower_options(settings, HEADROOM * UNMEASURED)
        elif all(_least_rate_hz(radio) < self.carried * self._rate_hz(radio) for radio in self.at_fault):
            options += _slower_options(settings, HEADROOM * self.carried)
        use = f"use {' or '.join(options)}, " if options else ""
        return f"{use}give the radio a USB port of its own, or close other programs"

    @property
    def needed_hz(self) -> float:
        """The rate on the connection that fell short. A radio that is resampled runs faster than the link."""
        return max(map(self._rate_hz, self.at_fault), default=self._radios.rate_hz)

    def _rate_hz(self, radio: Radio) -> float:
        radios = self._radios
        return radios.rate_hz * radios.step(radios.tx_tuning if radio is radios.tx else radios.rx_tuning)


def _least_rate_hz(radio: Radio) -> float:
    """It runs no slower than this, however slow the link."""
    driver = driver_of(radio)
    return driver.make.rates_hz[0] if driver and driver.make.rates_hz else 0.0


def _slower_options(settings: Settings, share: float) -> list[str]:
    """Those that need no more than this share of the settings' sample rate."""
    most_hz, spacing_hz = share * settings.sample_rate_hz, max(share * settings.spacing_hz, 100)
    profiles = [name for name in PROFILES if Settings(profile=name).sample_rate_hz <= most_hz]
    step_hz = 10 ** math.floor(math.log10(spacing_hz)) / 2
    return [
        *(f"--profile {name}" for name in profiles),
        f"--spacing {spacing_hz // step_hz * step_hz / 1e3:g}k",
    ]
