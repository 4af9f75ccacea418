"""One frame's channel, noise and interference. They follow from the seed and the frame's index alone."""

import numpy as np
from scipy import special

from hw.radio import Samples
from hw.sim.fading import Fading, FadingChannel
from hw.sim.interferers import Interferers
from hw.sim.noise import Noise
from hw.sim.paths import Path, fastest_doppler_hz
from hw.sim.scene import Scene
from transceiver.arrays import Complexes, Reals
from transceiver.frame.header import NUMBERS
from transceiver.study.plan import Plan, Point
from transceiver.waveform.pulse import raised_cosine
from transceiver.waveform.qam import levels

ROLLOFF = 0.25
TILTS = np.array([0, 0.25, 1])
"""For `deep_fades`: how hard each third of the frames leans to a fade, against the bound's own exponent."""


class Draw:
    """Paths with Rayleigh gains that hold for the frame, and one Doppler each from Jakes's spectrum."""

    def __init__(self, plan: Plan, point: Point, index: int, samples_per_symbol: int = 2) -> None:
        seeds = np.random.SeedSequence([plan.seed, index]).spawn(3)
        channel_seed, self._noise_seed, self._interference_seed = seeds
        self.rng = rng = np.random.default_rng(channel_seed)
        self.number = int(rng.integers(NUMBERS))
        """A frame number, and so its test bits."""
        self.snr, self._plan = 10 ** (point.snr_db / 10), plan
        m, n = plan.grid
        fades = np.array([path.doppler_hz is None for path in plan.paths])
        self.powers = np.array([path.power for path in plan.paths])
        tilts = TILTS * self.snr * 1.5 / (plan.qam - 1) * plan.deep_fades
        self.powers[fades], self.weight = lean(rng, self.powers[fades], tilts)

        fastest = fastest_doppler_hz(point.speed_kmh, plan.frequency_hz)
        moving = fastest * np.cos(rng.uniform(0, 2 * np.pi, len(fades)))
        shifts = np.where(fades, moving, [path.doppler_hz or 0 for path in plan.paths])
        self.delays: Reals = np.array([path.delay_s for path in plan.paths]) * plan.symbol_rate_hz
        """In symbols."""
        self.dopplers: Reals = shifts / plan.symbol_rate_hz
        """In cycles a symbol."""
        if plan.on_grid:
            self.delays, self.dopplers = np.rint(self.delays), np.rint(self.dopplers * m * n) / (m * n)
        rate = plan.symbol_rate_hz
        paths = list(map(Path, self.delays / rate, self.powers, self.dopplers * rate))
        scene = Scene(seed=int(rng.integers(1 << 62)))  # It gives the paths their phases.
        self._fading = Fading(scene, plan.frequency_hz, samples_per_symbol * rate, paths)

    def gains(self, sample: float) -> Complexes:
        return self._fading.gains(sample / self._fading.sample_rate_hz)

    def echo(self, samples: Samples) -> Samples:
        channel = FadingChannel(self._fading)
        return np.concatenate([channel.process(samples), channel.flush()])

    def add_noise(self, samples: Samples) -> Samples:
        """And the plan's interference, for a waveform of unit energy a symbol."""
        noisy = samples + Noise(self._noise_seed).draw(len(samples)) * np.float32(self.snr**-0.5)
        if self._plan.interference:
            rate_hz, symbol_rate_hz = self._fading.sample_rate_hz, self._plan.symbol_rate_hz
            noisy += Interferers(
                self._plan.interference,
                rate_hz,
                symbol_rate_hz=symbol_rate_hz,
                signal_power=symbol_rate_hz / rate_hz,
                seed=self._interference_seed,
            ).draw(len(samples))
        return noisy

    def bound(self, middle: float) -> float:
        """The matched-filter bound of a grid centred on this sample."""
        m, n = self._plan.grid
        overlap = raised_cosine(self.delays[:, None] - self.delays, ROLLOFF)
        overlap *= np.sinc((self.dopplers[:, None] - self.dopplers) * m * n)
        gains = self.gains(middle)
        return awgn_ber(self.snr * max(float(np.vdot(gains, overlap @ gains).real), 0), self._plan.qam)


def lean(rng: np.random.Generator, means: Reals, tilts: Reals) -> tuple[Reals, float]:
    """Rayleigh powers with their density times exp(−t Σ powers), for one of the tilts t, and their weight.

    The weight is the true density over that of the whole mixture, so weighted means are unbiased.
    """
    tilt = tilts[rng.integers(len(tilts))]
    powers = rng.exponential(size=len(means)) * means / (1 + tilt * means)
    logs = np.log1p(np.outer(tilts, means)).sum(axis=1) - tilts * powers.sum()
    return powers, float(1 / np.mean(np.exp(np.minimum(logs, 700))))


def awgn_ber(snr: float, qam: int) -> float:
    """The exact error rate of Gray-coded QAM's nearest-point decisions."""
    labels = np.argsort(levels(qam))
    amplitudes = levels(qam)[labels].astype(float)
    apart = np.abs(amplitudes[:, None] - amplitudes)
    half = apart[0, 1] / 2
    scale = np.sqrt(2 * snr)
    beyond = special.ndtr(-(apart + half) * scale)
    beyond[:, [0, -1]] = 0
    chances = special.ndtr(-(apart - half) * scale) - beyond
    wrong = np.bitwise_count(labels[:, None] ^ labels)
    return float(np.sum(chances * wrong) / (len(labels) * np.log2(len(labels))))
