"""A fading channel: `Fading` is the truth about it at any time, and `FadingChannel` applies it.

The truth is for tests and bounds. No receiver may look at it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hw.errors import InputError
from hw.radio import Samples
from hw.sim import echoes
from hw.sim.paths import Model, Path, fastest_doppler_hz, replayed_paths
from hw.sim.scene import Scene
from hw.sim.track import Track

Reals = NDArray[np.float64]

_USUAL_DOPPLER_STEP_HZ = 75.0
_LINE_WIDTH, _LINE_WIDTH_ON_GRID = 0.02, 0.01
"""The RMS width of a path's Doppler line, in Doppler steps."""
_DRIFT_A_FRAME = 0.02
"""The most that a path's Doppler moves within a frame, in Doppler steps."""
_FASTEST_TURN_RAD_S = 0.5
_CHIRP_ERROR_RAD = 5e-4
"""What a series may miss of a train's changing Doppler."""


class Fading:
    """One draw of a scene's channel. Times are seconds from the first sample sent.

    A path's gain is a carrier at its Doppler, times a sum of rays at frequencies around zero. The
    rays lie close together for slow Rayleigh fading, or spread over the whole Jakes spectrum.

    A replay has other paths in every frame, which `of_frame` gives.
    """

    def __init__(
        self,
        scene: Scene,
        frequency_hz: float,
        sample_rate_hz: float,
        paths: Sequence[Path] | Model | None = None,
    ) -> None:
        """`paths` stands in for the scene's channel."""
        model = scene.load() if paths is None else paths if isinstance(paths, Model) else Model(tuple(paths))
        paths = model.paths
        self._jakes = scene.jakes_spectrum or model.has_jakes(scene.doppler_spectrum)
        self.sample_rate_hz = sample_rate_hz
        self.symbol_rate_hz = scene.symbol_rate_hz or sample_rate_hz / 2
        self.powers = np.array([path.power for path in paths])
        self.delays_s = np.array([path.delay_s for path in paths])
        if scene.on_grid:
            self.delays_s = np.rint(self.delays_s * self.symbol_rate_hz) / self.symbol_rate_hz
        self._scene, self._frequency_hz, self._replay = scene, frequency_hz, model.replay
        self._step_hz = scene.doppler_step_hz or _USUAL_DOPPLER_STEP_HZ
        self._fades = fades = np.array([path.fades for path in paths])
        fastest = fastest_doppler_hz(scene.speed_kmh, frequency_hz)
        rng = np.random.default_rng(scene.seed)
        given = np.array([path.doppler_hz or fastest * (path.cosine or 0.0) for path in paths])
        self._draw_carriers(rng, fastest, fades, given)
        self._draw_rays(rng, fastest, fades)
        self.max_doppler_hz = float(np.max(abs(self._fixed_hz) + self._swing_hz + abs(self._ray_hz).max(1)))
        self._track = Track(*paths[0].track, scene.speed_kmh / 3.6, fastest) if paths[0].track else None
        if self._track:
            self.max_doppler_hz = fastest
        self.longest_delay_s = float(self.delays_s.max())
        self.frame_samples = 0
        """For a replay, how long each row of paths lasts."""
        if replay := model.replay:
            self.max_doppler_hz = float(abs(replay.dopplers_hz).max()) + self._step_hz * scene.on_grid
            self.longest_delay_s = float(replay.delays_s.max()) + scene.on_grid / self.symbol_rate_hz
            self.frame_samples = max(1, round((scene.frame_s or replay.frame_s) * sample_rate_hz))
            self.grid_start_s = replay.grid_start_s if scene.grid_start_s is None else scene.grid_start_s
        if scene.on_grid and scene.doppler_step_hz is None and self.max_doppler_hz:
            raise InputError("Dopplers cannot be put on the grid without its step; set doppler_step_hz")
        if self.max_doppler_hz > echoes.MAX_DOPPLER * sample_rate_hz:
            raise InputError(
                f"a Doppler of {self.max_doppler_hz:.0f} Hz is over {echoes.MAX_DOPPLER:.1%} of the sample "
                "rate; lower the speed or the frequency"
            )

    def _on_grid(self, hz: Reals) -> Reals:
        return np.rint(hz / self._step_hz) * self._step_hz if self._scene.on_grid else hz

    def _draw_carriers(self, rng: np.random.Generator, fastest: float, fades: NDArray, given: Reals) -> None:
        """A path's Doppler is fixed + swing·cos(angle + turn·t)."""
        self._angle = rng.uniform(0, 2 * np.pi, len(fades))
        turn = min(_FASTEST_TURN_RAD_S, _DRIFT_A_FRAME * self._step_hz**2 / max(fastest, 1e-9))
        self._turn = turn * rng.uniform(0.5, 1, len(fades))
        self._swing_hz = fades * (0.0 if self._jakes else fastest)
        self._fixed_hz = given
        if self._scene.on_grid:
            self._fixed_hz = self._on_grid(given + self._swing_hz * np.cos(self._angle))
            self._swing_hz = np.zeros(len(fades))

    def _draw_rays(self, rng: np.random.Generator, fastest: float, fades: NDArray) -> None:
        shape = (len(fades), echoes.RAYS)
        width = self._scene.fade_rate_hz
        if width is None:
            width = self._step_hz * (_LINE_WIDTH_ON_GRID if self._scene.on_grid else _LINE_WIDTH)
        self._ray_hz = min(width, fastest / 4) * rng.standard_normal(shape)
        self._ray_turns = rng.uniform(0, 1, shape)
        if self._jakes:
            # One ray to each equal sector of angle gives J0 closely in every single draw.
            jakes = fastest * np.cos(
                np.pi * (np.arange(echoes.RAYS) + rng.uniform(0, 1, shape)) / echoes.RAYS
            )
            self._ray_hz = self._on_grid(jakes) + self._ray_hz * self._scene.on_grid
        self._ray_hz[~fades] = 0
        self._ray_turns[0] *= fades[0]  # A steady first path is the reference for phase.
        share = np.where(fades[:, None], 1 / echoes.RAYS, np.arange(echoes.RAYS) == 0)
        self._ray_sizes = np.sqrt(self.powers[:, None] * share)

    def of_frame(self, frame: int, grid_s: float) -> "Fading":
        """The steady paths of one of a replay's frames, whose grid begins at this time."""
        assert self._replay
        steady = Fading(
            self._scene, self._frequency_hz, self.sample_rate_hz, replayed_paths(self._replay, frame)
        )
        phases = np.angle(self._replay.row(frame)[0]) / (2 * np.pi)
        steady._ray_turns[:, 0] = (phases - steady._carrier_turns(grid_s)) % 1
        return steady

    def redraw(self, rng: np.random.Generator, time_s: float, powers: Reals) -> None:
        """Make this a draw for one frame alone. A train may be anywhere. The rays become Gaussian, on the
        condition that at `time_s` the paths that fade have these `powers`."""
        if self._track:
            self._track = replace(self._track, start_m=rng.uniform(0, 2 * self._track.apart_m))
        fades = self._fades
        rays = self._ray_sizes[fades] * (rng.normal(0, 0.5**0.5, (len(powers), echoes.RAYS, 2)) @ [1, 1j])
        sums = rays.sum(axis=1, keepdims=True)
        # What is left of independent Gaussians without their mean is independent of that mean.
        rays += (np.sqrt(powers)[:, None] * sums / abs(sums) - sums) / echoes.RAYS
        self._ray_sizes[fades] = abs(rays)
        self._ray_turns[fades] += np.angle(rays) / (2 * np.pi) - self._turns(time_s)[fades]

    def carry_on(self, earlier: "Fading", time_s: float) -> None:
        """Take over from a draw of the same paths, at another speed say, with no jump in gain."""
        if np.array_equal(self.powers, earlier.powers):
            self._angle = earlier._angle + (earlier._turn - self._turn) * time_s
            if self._track and earlier._track:
                gained_m = (earlier._track.speed_m_s - self._track.speed_m_s) * time_s
                self._track = replace(self._track, start_m=earlier._track.start_m + gained_m)
            self._ray_turns = (self._ray_turns + earlier._turns(time_s) - self._turns(time_s)) % 1

    def _carrier_turns(self, times_s: ArrayLike) -> Reals:
        t = np.asarray(times_s, float)[..., None]
        if self._track:
            return self._track.turns(t)
        swept = (np.sin(self._angle + self._turn * t) - np.sin(self._angle)) / self._turn
        return self._fixed_hz * t + self._swing_hz * swept

    def _turns(self, times_s: ArrayLike) -> Reals:
        t = np.asarray(times_s, float)
        return self._carrier_turns(t)[..., None] + self._ray_turns + self._ray_hz * t[..., None, None]

    def dopplers_hz(self, times_s: ArrayLike) -> Reals:
        """The middle of each path's Doppler spectrum, with paths along the last axis."""
        t = np.asarray(times_s, float)[..., None]
        if self._track:
            return self._track.doppler_hz(t)
        return self._fixed_hz + self._swing_hz * np.cos(self._angle + self._turn * t)

    def gains(self, times_s: ArrayLike) -> NDArray[np.complex128]:
        """Each path's gain, its Doppler's phase included: y(t) = Σ gains(t) · x(t − delays_s)."""
        return np.sum(self._ray_sizes * np.exp(2j * np.pi * self._turns(times_s)), axis=-1)

    def energy(self, start_s: float, stop_s: float, rolloff: float = 0.25) -> float:
        """The power gain over this span for white symbols on a root-raised-cosine pulse; 1 on average."""
        apart = (self.delays_s[:, None] - self.delays_s) * self.symbol_rate_hz
        # The pulse's autocorrelation is the raised cosine, here in a form without poles.
        overlap = (
            np.sinc(apart) * np.pi / 4 * (np.sinc(rolloff * apart + 0.5) + np.sinc(rolloff * apart - 0.5))
        )
        count = 16 + math.ceil(16 * self.max_doppler_hz * (stop_s - start_s))
        times = start_s + (np.arange(count) + 0.5) / count * (stop_s - start_s)
        pieces = (self.gains(piece) for piece in np.array_split(times, 1 + count // 1024))
        return float(sum(np.vdot(gains, gains @ overlap).real for gains in pieces) / count)

    @property
    def span(self) -> int:
        """How many samples one of the `series` may cover."""
        span = echoes.span(self.max_doppler_hz / self.sample_rate_hz)
        if self._track and self._track.chirp_hz_s:
            most = 2 * math.sqrt(_CHIRP_ERROR_RAD / (np.pi * self._track.chirp_hz_s)) * self.sample_rate_hz
            span = min(span, echoes.LANES * max(1, int(most) // echoes.LANES))
        return span

    def series(self, times_s: Reals) -> NDArray[np.float32]:
        """The Taylor series of each gain about each time, in samples, as `echoes.sum_echoes` takes it."""
        carriers = self._carrier_turns(times_s), self.dopplers_hz(times_s)
        rays = self._ray_turns, self._ray_hz, self._ray_sizes
        return echoes.expand(times_s, *carriers, *rays, 1 / self.sample_rate_hz)


class FadingChannel:
    """Passes a stream through a `Fading`. Output sample n belongs to the same time as input sample n.

    Interpolation looks `echoes.REACH` samples ahead, so that many are held back until more come.
    """

    def __init__(self, fading: Fading, start: int = 0) -> None:
        """`start` is the number of the first sample, which with the sample rate gives its time."""
        self.origin = 0
        """The sample at which a replay's first frame begins."""
        self._next = start
        self._held = np.zeros(0, np.complex64)
        self._past = 0  # How many of the held samples lie before the next output.
        self.set_fading(fading)

    def set_fading(self, fading: Fading) -> None:
        """Go on with another channel."""
        self.fading, self._frame = fading, (-1, 0)
        self._use(fading)
        longest = math.ceil(fading.longest_delay_s * fading.sample_rate_hz)
        more = max(0, longest + echoes.REACH + echoes.LANES - self._past)
        self._held = np.concatenate([np.zeros(more, np.complex64), self._held])
        self._past += more

    def _use(self, now: Fading) -> None:
        delays = now.delays_s * now.sample_rate_hz
        self._now, self._span = now, now.span
        self._offsets, self._weights = echoes.delay_filters(delays)
        self._straight = not (delays.any() or now.max_doppler_hz)

    def process(self, samples: Samples) -> Samples:
        """Take more input, and return all the output that it completes."""
        self._held = np.concatenate([self._held, samples], dtype=np.complex64)
        count = max(0, len(self._held) - self._past - echoes.REACH)
        if not (self.fading.frame_samples and count):
            return self._emit(count)
        parts, end = [], self._next + count
        while self._next < end:
            parts.append(self._emit(min(self._enter_frame(), end) - self._next))
        return np.concatenate(parts)

    def _enter_frame(self) -> int:
        """Take up the paths that a replay has for the next sample, and say at which sample they end.

        They change a ninth of the way to the grid, in the preamble's guard. By then the last frame's
        echoes have passed.
        """
        fading, length = self.fading, self.fading.frame_samples
        first = self.origin + round(fading.grid_start_s * fading.sample_rate_hz / 9)
        frame = max(0, (self._next - first) // length)
        if self._frame != (frame, self.origin):
            self._frame = frame, self.origin
            start_s = (self.origin + frame * length) / fading.sample_rate_hz
            self._use(fading.of_frame(frame, start_s + fading.grid_start_s))
        return first + (frame + 1) * length

    def _emit(self, count: int) -> Samples:
        held = self._held[: self._past + count + echoes.REACH]
        if self._straight or not count:
            out = held[self._past :][:count] * np.complex64(self._now.gains(0.0).sum())
        else:
            spans = np.arange(self._next // self._span, (self._next + count - 1) // self._span + 1)
            series = self._now.series((spans + 0.5) * self._span / self._now.sample_rate_hz)
            filters = self._offsets + self._past, self._weights
            out = echoes.sum_echoes(held, *filters, series, self._span, self._next % self._span, count)
        self._held, self._next = self._held[count:], self._next + count
        return out

    def flush(self) -> Samples:
        """End the stream: the samples held back, and the echoes that outlast the input."""
        return self.process(np.zeros(self._past + echoes.REACH, np.complex64))
