"""Finding a preamble in a stretch of samples, and measuring what it shows. Nothing here has memory.

Times are in samples and frequencies in cycles a sample. Every decision is a ratio, so the level
does not matter.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from hw.jit import kernel
from hw.lanes import Floats
from hw.radio import Samples
from transceiver.arrays import Complexes, Reals, phasors, power
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.preamble import sync_samples, sync_spectrum
from transceiver.waveform.pulse import pulse_taps

# Thresholds, in multiples of what noise gives on average. Noise passes each under once in a million.
REPEATS, MATCHES, MATCHES_AT_ANY_OFFSET, ECHO = 22.0, 26.0, 33.0, 10.0
MOST_CANDIDATES = 3
ECHO_STEPS = 2
"""Points a sample at which echoes are measured: their power has too wide a spectrum for one."""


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


@kernel
def repetition(samples: Samples, lag: int, window: int, floor: float) -> tuple[Floats, Samples]:
    """For each start, the correlation of a window with the one `lag` later, and its squared coefficient.

    `floor` is added to each window's energy.
    """
    count = len(samples) - lag - window + 1
    scores, sums = np.empty(count, np.float32), np.empty(count, np.complex64)
    product, early, late = 0j, 0.0, 0.0
    for i in range(len(samples) - lag):
        a, b = complex(samples[i]), complex(samples[i + lag])
        product += a.conjugate() * b
        early += a.real**2 + a.imag**2
        late += b.real**2 + b.imag**2
        start = i - window + 1
        if start >= 0:
            sums[start] = product
            scores[start] = (product.real**2 + product.imag**2) / ((early + floor) * (late + floor))
            a, b = complex(samples[start]), complex(samples[start + lag])
            product -= a.conjugate() * b
            early -= a.real**2 + a.imag**2
            late -= b.real**2 + b.imag**2
    return scores, sums


def _centred(samples: Samples) -> tuple[Samples, float]:
    """The samples without their DC and with a peak of 1, and the peak that they had."""
    centred = samples - samples.mean()
    peak = max(float(np.abs(centred.view(np.float32)).max()), 1e-30)
    return centred * np.float32(1 / peak), peak


def _spectrum_without_spurs(samples: Complexes, size: int) -> Complexes:
    """Bins far above the band's level are cut down: a tone would repeat and correlate anywhere."""
    spectrum = fft.fft(samples, size)
    magnitudes = np.abs(spectrum)
    some = magnitudes[:: size // 512 | 1]
    limit = 4 * np.partition(some, 3 * len(some) // 4)[3 * len(some) // 4]
    spurs = np.flatnonzero(magnitudes > limit)
    spectrum[spurs] *= limit / magnitudes[spurs]
    return spectrum


class PreambleFinder:
    def __init__(self, format: FrameFormat) -> None:
        self.length = format.sync_symbols * SAMPLES_PER_SYMBOL
        self.reach = self.length // 2
        """How far from the given start `measure` looks."""
        self.span = self.length + 2 * self.reach
        """How many samples `measure` takes: from `reach` before the start."""
        self._symbols = format.sync_symbols
        self._period = format.sync_period * SAMPLES_PER_SYMBOL
        self._times = np.arange(self.span, dtype=np.float32)

        delay = format.q * SAMPLES_PER_SYMBOL
        pulse = pulse_taps(format.rolloff, format.q, SAMPLES_PER_SYMBOL)
        self._filter = np.abs(fft.fft(pulse, self.span)).astype(np.float32)
        # Matching each half apart tolerates twice the Doppler.
        sent = sync_samples(format)[delay:-delay]
        halves = sent * (np.arange(self.length) // (self.length // 2) == np.arange(2)[:, None])
        self._halves = fft.fft(halves, self.span).conj().astype(np.complex64)
        self._period_spectrum = np.tile(sync_spectrum(format), SAMPLES_PER_SYMBOL).conj()
        steps = ECHO_STEPS * self._period
        self._echo_delays = fft.fftfreq(steps) * self._period
        self._echo_range = np.abs(self._echo_delays) < self._period / 3

    def candidates(self, samples: Samples) -> list[tuple[int, float]]:
        """Starts at which the samples repeat as a preamble does, with the offset less its whole turns."""
        size = fft.next_fast_len(len(samples))
        clean = fft.ifft(_spectrum_without_spurs(_centred(samples)[0], size), overwrite_x=True)
        window = self.length - self._period
        # Taking out DC and spurs leaves faint tones in any silence, and those must not score.
        floor = 0.02 * window * power(clean) + 1e-9
        scores, sums = repetition(clean[: len(samples)], self._period, window, floor)
        found = []
        for _ in range(MOST_CANDIDATES):
            start = int(np.argmax(scores))
            if scores[start] * window < REPEATS:
                break
            found.append((start, float(np.angle(sums[start])) / (2 * np.pi * self._period)))
            scores[max(0, start - self.length) : start + self.length] = 0
        return sorted(found)

    def whole_offset(self, samples: Samples, fraction: float) -> float:
        """A candidate's offset plus the whole turns a period that match best, to half the symbol rate."""
        spectrum = self._spectrum(samples, fraction)[0]
        turns = np.arange(-self._period // 4, self._period // 4 + 1) / self._period
        shifts = np.lib.stride_tricks.sliding_window_view(np.tile(spectrum, 2), self.span)
        matches = self._matches(shifts[np.rint(turns * self.span).astype(int) % self.span])
        return fraction + float(turns[np.argmax(matches.max(axis=1))])

    def measure(
        self, samples: Samples, origin: int, offset: float, threshold: float, tolerance: float = 0
    ) -> Sighting | None:
        """The preamble in `span` samples that begin at time `origin`, given nearly its offset.

        It is expected within `tolerance` of `origin + reach`, and is looked for there first.
        """
        spectrum, peak = self._spectrum(samples, offset)
        matches = self._matches(spectrum)
        start, first = int(np.argmax(matches)), max(0, self.reach - int(tolerance))
        expected = first + int(np.argmax(matches[first : self.reach + int(tolerance) + 1]))
        # One period off, the match is about half as good; but in a fade it can be as good.
        if tolerance and matches[expected] > 0.65 * matches[start]:
            start = expected
        filtered = fft.ifft(spectrum * self._filter)[start : start + self.length]
        noise = np.vdot(filtered, filtered).real / self.length * self._symbols / 2
        if not matches[start] > threshold * noise + 1e-12:
            return None

        # The two whole periods are circular convolutions with the channel.
        periods = filtered[self._period // 3 :][: 2 * self._period].reshape(2, -1)
        responses = np.zeros((2, ECHO_STEPS * self._period), np.complex64)
        spectra, half = fft.fft(periods) * self._period_spectrum, self._period // 2
        responses[:, :half], responses[:, -half:] = spectra[:, :half], spectra[:, half:]
        early, late = fft.ifft(responses, overwrite_x=True)
        both = np.abs(early) ** 2 + np.abs(late) ** 2
        floor = np.partition(both, len(both) // 2)[len(both) // 2] / 1.68  # The mean of one's noise.
        limit = min(max(ECHO * floor, 1e-5 * both.max()), 0.99 * both[self._echo_range].max())
        echoes = np.flatnonzero((both >= limit) & self._echo_range)
        turn = float(np.angle(np.vdot(early[echoes], late[echoes]))) / (2 * np.pi)
        powers = np.maximum(both[echoes].astype(float) - 2 * floor, 1e-30)
        energy = float(powers.sum())
        shares, delays = powers / energy, self._echo_delays[echoes]
        centre = float(shares @ delays)
        return Sighting(
            origin + start + centre, offset + turn / self._period, energy * peak**2, delays - centre, shares
        )

    def is_periods_off(self, error: float, tolerance: float) -> bool:
        """Whether a preamble this far from where it was due could be that one, matched at a wrong period."""
        return any(abs(abs(error) - periods * self._period) <= tolerance for periods in (1, 2))

    def _spectrum(self, samples: Samples, offset: float) -> tuple[Complexes, float]:
        centred, peak = _centred(samples)
        coarse, fine = (phasors(-offset * t.astype(float)) for t in (self._times[::64], self._times[:64]))
        centred *= np.outer(coarse, fine).ravel()
        return _spectrum_without_spurs(centred, self.span), peak

    def _matches(self, spectra: Complexes) -> Reals:
        correlations = fft.ifft(spectra[..., None, :] * self._halves, overwrite_x=True)
        return np.sum(np.abs(correlations[..., : 2 * self.reach + 1]) ** 2, axis=-2)
