"""Asking a stream a question, and knowing its answer from stale samples.

Nobody knows how much a radio holds in its queues. So the tone moves to another frequency for each
capture: samples that carry the new tone were taken after every change that was made before it was sent.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from calibration.errors import StepFailed
from calibration.stream import Stream
from calibration.tones import (
    SEGMENT,
    Capture,
    Lines,
    amplitudes,
    contrast,
    exact_frequency,
    near,
    period,
    powers,
    signed,
)
from hw.radio import Direction, Radio, Samples, Tuning

TONES = (267, 283, 299)
APART = 110
"""How far the transmitter's oscillator is tuned above the receiver's. With `TONES`, and the lines that the
steps add, it keeps every line, image and leak of both sides at least twelve bins from one that is read."""
AMPLITUDE = 0.25

NO_TONE = "no tone arrived; check the cable and its ports, use less attenuation, or raise --tx-gain"
CLIPPED = "the tone is clipped; add attenuation, or lower --rx-gain"
_CHORD = (400, 497, 539)


class NoTone(StepFailed):
    """Nothing that was sent could be told from the noise."""


class Probe:
    """A running transmitter and receiver, and their gains."""

    def __init__(
        self,
        stream: Stream,
        radios: dict[Direction, Radio],
        gains: dict[Direction, float],
        tones: Iterator[int],
        tx: Tuning,
        rx: Tuning,
    ) -> None:
        self.stream, self.gains, self.tx, self.rx = stream, gains, tx, rx
        self.tuned_apart = (tx.frequency_hz - rx.frequency_hz) / rx.sample_rate_hz * SEGMENT
        self.shift = self.tuned_apart
        """How far above its written frequency a line arrives."""
        self._radios, self._tones = radios, tones

    def range(self, direction: Direction) -> tuple[float, float]:
        return self._radios[direction].gain_range(direction)

    def set_gains(self, tx: float | None = None, rx: float | None = None) -> None:
        """As near as the radios allow. The one that falls goes first."""
        wanted: dict[Direction, float | None] = {"tx": tx, "rx": rx}
        changes = {side: gain for side, gain in wanted.items() if gain is not None}
        for side in sorted(changes, key=lambda side: changes[side] - self.gains[side]):
            low, high = self.range(side)
            if (gain := min(max(changes[side], low), high)) != self.gains[side]:
                self.gains[side] = self._radios[side].set_gain(side, gain)

    def find(self, reach: float) -> None:
        """Learn `shift` to within a bin, from a chord that no spur resembles."""
        self.stream.send(period(dict.fromkeys(_CHORD, AMPLITUDE / 3)))
        shifts = np.array([signed(index) for index in range(SEGMENT)])
        allowed = np.abs(shifts - self.tuned_apart) <= reach
        last = None
        for segment in self.stream.segments(self.stream.patience_s):
            spectrum = powers(segment)
            clear = np.where(contrast(spectrum) > 12, spectrum, 0)
            score = allowed * np.min([np.roll(clear, -note) for note in _CHORD], axis=0)
            found = signed(score.argmax()) if score.any() else None
            if found is not None and last is not None and abs(found - last) <= 1:
                self.shift = found
                return
            last = found
        raise NoTone(NO_TONE)

    def capture(
        self,
        amplitude: float = AMPLITUDE,
        count: int = 8,
        beside: Lines | None = None,
        below: Lines | None = None,
    ) -> Capture:
        """`count` steady segments of a new tone, with lines `beside` it and `below` its mirror frequency."""
        tone = next(self._tones)
        lines = {tone: amplitude, **(beside or {}), **{-tone - at: a for at, a in (below or {}).items()}}
        self.stream.send(period(lines))
        fresh = (s for s in self.stream.segments(self.stream.patience_s) if self._carries(s, tone))
        if next(fresh, None) is None:
            raise NoTone(NO_TONE)
        more = (s for s in self.stream.segments(2 * self.stream.patience_s) if self._carries(s, tone))
        held: list[Samples] = []
        for segment in itertools.islice(more, 2, None):
            held = [*held[-2 * count :], segment]
            if len(held) >= count and len(steady := _steady(np.array(held), tone + self.shift)) >= count:
                heard = exact_frequency(steady, tone + self.shift)
                self.shift = heard - tone
                return Capture(steady, tone, heard)
        if len(held) < count:
            raise NoTone("the tone came and went; check the cable, and close other busy programs")
        raise StepFailed("the tone's level is not steady; check the cable, and keep the radios still")

    def _carries(self, segment: Samples, tone: int) -> bool:
        spectrum = powers(segment)
        others = max(near(spectrum, other + self.shift, 2) for other in TONES if other != tone)
        return near(spectrum, tone + self.shift, 2) > max(10 * others, 30 * float(np.median(spectrum[::8])))


def _steady(segments: Samples, frequency: float) -> Samples:
    """Those in which the tone is whole. Silence or lost samples that the radio did not report weaken it."""
    levels = np.abs(amplitudes(segments, [frequency])[0])
    away = np.abs(levels - np.median(levels))
    limit = min(6 * np.median(away) + 1e-3 * np.median(levels), 0.3 * np.median(levels))
    return segments[away <= limit]


def unclipped(capture: Capture) -> Capture:
    if capture.clipped:
        raise StepFailed(CLIPPED)
    return capture
