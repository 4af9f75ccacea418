"""One frame's channel, noise and interference. They follow from the seed and the frame's index alone."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hw.errors import InputError
from hw.radio import Samples
from hw.sim.fading import Fading, FadingChannel
from hw.sim.interferers import Interferers
from hw.sim.noise import Noise
from hw.sim.paths import Model, Path, fastest_doppler_hz, load_model
from hw.sim.scene import Scene
from transceiver.arrays import Complexes, Reals
from transceiver.channel.truth import Truth
from transceiver.frame.format import ROLLOFF
from transceiver.frame.header import NUMBERS
from transceiver.study.plan import Plan, Point
from transceiver.study.tones import as_tones
from transceiver.waveform.pulse import raised_cosine
from transceiver.waveform.qam import levels

TILTS = np.array([0, 0.25, 1])
"""For `deep_fades`: how hard each third of the frames leans to a fade, against the bound's own exponent."""


class Draw:
    """Paths with Rayleigh gains that hold for the frame, and one Doppler each from Jakes's spectrum.

    With the whole spectrum, or on a train, the gains change within the frame. A replay's rows take turns.
    """

    def __init__(
        self, plan: Plan, point: Point, index: int, samples_per_symbol: int = 2, grid_sample: int = 0
    ) -> None:
        seeds = np.random.SeedSequence([plan.seed, index]).spawn(3)
        channel_seed, self._noise_seed, self._interference_seed = seeds
        self.rng = rng = np.random.default_rng(channel_seed)
        self.number = int(rng.integers(NUMBERS))
        """A frame number, and so its test bits."""
        self.snr, self._plan = 10 ** (point.snr_db / 10), plan
        self._samples_per_symbol = samples_per_symbol
        self._one_doppler_each = not (plan.jakes or plan.paths[0].track)
        fades = np.array([path.fades for path in plan.paths])
        self.powers = np.array([path.power for path in plan.paths])
        tilts = TILTS * self.snr * 1.5 / (plan.qam - 1) * plan.deep_fades
        self.powers[fades], self.weight = lean(rng, self.powers[fades], tilts)

        self.delays: Reals
        """In symbols."""
        self.dopplers: Reals
        """In cycles a symbol."""
        rate, grid_s = plan.symbol_rate_hz, grid_sample / (samples_per_symbol * plan.symbol_rate_hz)
        if self._one_doppler_each and not plan.replay_digest:
            self._fading = self._steady(point, fades)
            return
        if plan.replay_digest:
            self._fading = self._simulated(point, _replayed(plan)).of_frame(index, grid_s)
        else:
            self._fading = self._simulated(point, Model(plan.paths))
            self._fading.redraw(rng, grid_s + plan.grid[1] / plan.spacing_hz / 2, self.powers[fades])
        self.powers, self.delays = self._fading.powers, self._fading.delays_s * rate
        self.dopplers = self._fading.dopplers_hz(grid_s) / rate

    def _steady(self, point: Point, fades: NDArray[np.bool]) -> Fading:
        plan, rate, cells = self._plan, self._plan.symbol_rate_hz, math.prod(self._plan.grid)
        fastest = fastest_doppler_hz(point.speed_kmh, plan.frequency_hz)
        moving = fastest * np.cos(self.rng.uniform(0, 2 * np.pi, len(fades)))
        given = [path.doppler_hz or fastest * (path.cosine or 0) for path in plan.paths]
        self.delays = np.array([path.delay_s for path in plan.paths]) * rate
        self.dopplers = np.where(fades, moving, given) / rate
        if plan.on_grid:
            self.delays, self.dopplers = np.rint(self.delays), np.rint(self.dopplers * cells) / cells
        paths = list(map(Path, self.delays / rate, self.powers, self.dopplers * rate))
        scene = Scene(seed=int(self.rng.integers(1 << 62)))  # It gives the paths their phases.
        return Fading(scene, plan.frequency_hz, self._samples_per_symbol * rate, paths)

    def _simulated(self, point: Point, model: Model) -> Fading:
        plan = self._plan
        scene = Scene(
            speed_kmh=point.speed_kmh,
            on_grid=plan.on_grid,
            seed=int(self.rng.integers(1 << 62)),
            symbol_rate_hz=plan.symbol_rate_hz,
            doppler_step_hz=plan.spacing_hz / plan.grid[1],
            jakes_spectrum=plan.jakes,
            fade_rate_hz=0,
        )
        return Fading(scene, plan.frequency_hz, self._samples_per_symbol * plan.symbol_rate_hz, model)

    def truth(self, sample: float, delay: float, first: int, last: int) -> Truth:
        """With time 0 at this sample, and delays less `delay`. It holds from symbol `first` to `last`."""
        if self._one_doppler_each:
            return Truth(self.gains(sample), self.delays - delay, self.dopplers, 1 / self.snr)
        fading, rate = self._fading, self._plan.symbol_rate_hz
        spectra, dopplers = as_tones(
            lambda symbols: fading.gains(sample / fading.sample_rate_hz + symbols / rate),
            *(first, last, fading.max_doppler_hz / rate),
        )
        sizes = np.linalg.norm(spectra, axis=1)
        return Truth(sizes + 0j, self.delays - delay, dopplers, 1 / self.snr, spectra / sizes[:, None])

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
        (m, n), rolloff = self._plan.grid, self._plan.rolloff or ROLLOFF
        if not self._one_doppler_each:
            middle_s, half_s = middle / self._fading.sample_rate_hz, n / self._plan.spacing_hz / 2
            energy = self._fading.energy(middle_s - half_s, middle_s + half_s, rolloff)
            return awgn_ber(self.snr * max(energy, 0), self._plan.qam)
        overlap = raised_cosine(self.delays[:, None] - self.delays, rolloff)
        overlap *= np.sinc((self.dopplers[:, None] - self.dopplers) * m * n)
        gains = self.gains(middle)
        return awgn_ber(self.snr * max(float(np.vdot(gains, overlap @ gains).real), 0), self._plan.qam)


def _replayed(plan: Plan) -> Model:
    model = load_model(plan.channel)
    if not model.replay or model.replay.digest != plan.replay_digest:
        raise InputError(f"{plan.channel} has changed since this sweep began; make its plan again")
    return model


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
