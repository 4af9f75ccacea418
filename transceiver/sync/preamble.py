"""Finding a preamble in a stretch of samples r, and measuring what it shows. Nothing here has memory.

The preamble repeats after D samples. Its search has three steps, whose arithmetic is in `matching.py`:

1. `candidates`: the autocorrelation of Schmidl and Cox (1997), here normalized by both windows' energies.
   With sums over a window that starts at d,

       P(d) = Σ r*[t] r[t + D],    score(d) = |P(d)|² / (Σ |r[t]|² · Σ |r[t + D]|²)

   A peak gives a coarse start, and the fractional carrier offset f = arg P / (2π D).
2. `whole_offset`: the integer part. Of the offsets f + k / D, it takes the one whose cross-correlation with
   the sent preamble peaks highest. The preamble's two halves are correlated apart, and their powers added.
3. `measure`: that peak gives the start. Each of two periods, divided in frequency by the sent one, gives an
   impulse response. Their power-delay profile gives the fine time, and the turn between them the offset.

Times are in samples and frequencies in cycles a sample. Every decision is a ratio, so the level
does not matter.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from hw.kernels.jit import brief
from hw.radio import Samples
from transceiver import fourier
from transceiver.arrays import Reals, once, power
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.preamble import sync_samples, sync_spectrum
from transceiver.sync.matching import ECHO_STEPS, Template, clean_spectrum, matches, repetition, sight
from transceiver.waveform.pulse import pulse_taps

# Thresholds, in multiples of what noise gives on average. Noise passes each under once in a million.
REPEATS, MATCHES, MATCHES_AT_ANY_OFFSET = 22.0, 26.0, 33.0
MOST_CANDIDATES = 3


@dataclass(frozen=True)
class Sighting:
    """One preamble as it arrived."""

    time: float
    """When its first symbol came, averaged over the echoes by power."""
    offset: float
    """The carrier offset."""
    energy: float
    echo_delays: Reals
    """Counted from `time`."""
    echo_shares: Reals
    noise: float = 0.0
    """The power beside the echoes, on the scale of `energy`."""

    @property
    def clarity(self) -> float:
        return self.energy / max(self.noise, 1e-300)

    @once
    def spread(self) -> float:
        """The echoes' mean squared delay."""
        return _second_moment(self.echo_delays, self.echo_shares)


@brief
def _second_moment(delays: Reals, shares: Reals) -> float:
    moment = 0.0
    for i in range(len(delays)):
        moment += shares[i] * delays[i] * delays[i]
    return moment


class PreambleFinder:
    def __init__(self, format: FrameFormat) -> None:
        self.length = format.sync_symbols * SAMPLES_PER_SYMBOL
        self.reach = self.length // 2
        """How far from the given start `measure` looks."""
        self.span = self.length + 2 * self.reach
        """How many samples `measure` takes: from `reach` before the start."""
        self._period = format.sync_period * SAMPLES_PER_SYMBOL

        delay = format.q * SAMPLES_PER_SYMBOL
        pulse = pulse_taps(format.rolloff, format.q, SAMPLES_PER_SYMBOL)
        # Matching each half apart tolerates twice the Doppler.
        sent = sync_samples(format)[delay:-delay]
        halves = sent * (np.arange(self.length) // (self.length // 2) == np.arange(2)[:, None])
        inverse = np.zeros(ECHO_STEPS * self._period, np.complex64)
        inverse[: format.sync_period] = inverse[-format.sync_period :] = sync_spectrum(format).conj()
        self._template = Template(
            halves=fft.fft(halves, self.span).conj().astype(np.complex64),
            pulse=np.abs(fft.fft(pulse, self.span)).astype(np.complex64),
            inverse=inverse,
            plan=fourier.plan(self.span),
            echo_plan=fourier.plan(len(inverse)),
        )

    def candidates(self, samples: Samples) -> list[tuple[int, float]]:
        """Starts at which the samples repeat as a preamble does, with the offset less its whole turns."""
        plan = fourier.plan(fourier.fast_size(len(samples)))
        clean = fourier.dft(clean_spectrum(samples, 0.0, plan)[0], plan, -1.0)[: len(samples)]
        window = self.length - self._period
        # Taking out DC and spurs leaves faint tones in any silence, and those must not score.
        scores, sums = repetition(clean, self._period, window, 0.02 * window * power(clean) + 1e-9)
        found = []
        for _ in range(MOST_CANDIDATES):
            start = int(scores.argmax())
            if scores[start] * window < REPEATS:
                break
            found.append((start, self._offset_of(complex(sums[start]))))
            scores[max(0, start - self.length) : start + self.length] = 0
        return sorted(found)

    def whole_offset(self, samples: Samples, fraction: float, near: float | None = None) -> float:
        """A candidate's offset plus the whole turns a period that match best, to half the symbol rate.

        If an offset is given to stay `near`, only the three nearest are tried, and NaN says that the best
        may lie beyond them.
        """
        halves, plan = self._template.halves, self._template.plan
        twice = np.tile(clean_spectrum(samples, fraction, plan)[0], 2)

        def match(offset: float) -> float:
            spectrum = twice[round(offset * self.span) % self.span :]
            return float(matches(spectrum, halves, 2 * self.reach + 1, plan).max())

        if near is not None:
            nearest = round((near - fraction) * self._period)
            best = max(range(nearest - 1, nearest + 2), key=lambda turns: match(turns / self._period))
            return fraction + best / self._period if best == nearest else math.nan
        quarter = self._period // 4
        return fraction + max((turns / self._period for turns in range(-quarter, quarter + 1)), key=match)

    def measure(
        self, samples: Samples, origin: int, offset: float, threshold: float, tolerance: float = 0
    ) -> Sighting | None:
        """The preamble in `span` samples that begin at time `origin`, given nearly its offset.

        It is expected within `tolerance` of `origin + reach`, and is looked for there first.
        """
        delays, shares, time, energy, noise, turn = sight(
            samples, float(offset), float(threshold), int(tolerance), self._template
        )
        if not len(delays):
            return None
        return Sighting(origin + time, offset + self._offset_of(turn), energy, delays, shares, noise)

    def is_periods_off(self, error: float, tolerance: float) -> bool:
        """Whether a preamble this far from where it was due could be that one, matched at a wrong period."""
        return any(abs(abs(error) - periods * self._period) <= tolerance for periods in (1, 2))

    def _offset_of(self, turn: complex) -> float:
        return cmath.phase(turn) / (2 * np.pi * self._period)
