"""The sender's half of `--emulate`: the simulator's channel, applied before the converter.

    y(t) = a · Σ_p h_p(t) · x(t − τ_p),    with a mean of 1 for Σ |h_p|²

The headroom a is the same on every channel, so the mean power is too. Gaussian samples under flat Rayleigh
fading, the worst case, have Laplace's distribution on I and on Q. At an RMS of 0.08 they reach full scale
with a chance of exp(−2 / 0.08), or 1e-11. An impulse pilot needs more room for the same chance.
"""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from hw.radio import Samples
from hw.sim.fading import Fading, FadingChannel
from transceiver.frame.format import FrameFormat
from transceiver.settings import Settings

HEADROOM, IMPULSE_HEADROOM = 0.4, 0.25
"""As amplitudes: 8 and 12 dB."""
PEAK = 0.98
DRAW_S = 1.618
"""How far apart in the channel's time the frames of a repeating buffer lie."""


def headroom(format: FrameFormat) -> float:
    return IMPULSE_HEADROOM if format.layout.has_pilot_block and format.pilot == "impulse" else HEADROOM


class Fader:
    """One thread fades. Another may `draw` a new channel, and hand it to that one."""

    def __init__(self, settings: Settings) -> None:
        self.limited = 0
        """Blocks that were turned down, since they would have clipped in spite of the headroom."""
        self._seed = secrets.randbits(62) if settings.seed is None else settings.seed
        self._scale = np.float32(headroom(settings.frame_format))
        self._channel = FadingChannel(self.draw(settings))
        self._sent = self._draws = 0

    def draw(self, settings: Settings) -> Fading:
        scene = replace(settings.scene, seed=self._seed)
        return Fading(scene, settings.frequency_hz, settings.sample_rate_hz)

    def take(self, fading: Fading | None) -> None:
        """The same paths go on at their new speed with no jump in gain."""
        if fading and fading is not self._channel.fading:
            fading.carry_on(self._channel.fading, self._sent / fading.sample_rate_hz)
            self._channel.set_fading(fading)

    def process(self, samples: Samples, fading: Fading | None = None) -> Samples:
        """The stream's next samples, through `fading` from now on. A few are held back until more come."""
        self.take(fading)
        faded = self._channel.process(samples)
        self._sent += len(faded)
        return self._fit(faded)

    def finish(self, samples: Samples) -> Samples:
        """The stream's last samples, and their echoes."""
        return self._fit(faded_whole(self._channel, samples))

    def cycle(self, frames: Sequence[Samples], step: int, fading: Fading | None = None) -> Samples:
        """A buffer to repeat, from frames with their tails that begin `step` samples apart.

        Each frame meets the channel at a time of its own, so it sees no jump and the buffer holds many draws.
        """
        self.take(fading)
        fading, faded = self._channel.fading, []
        for frame in frames:
            apart = fading.frame_samples or DRAW_S * fading.sample_rate_hz  # A replay's rows come in turn.
            channel = FadingChannel(fading, round(self._draws * apart))
            faded.append(faded_whole(channel, frame))
            self._draws += 1
        return self._fit(overlap(faded, step, len(frames) * step))

    def _fit(self, samples: Samples) -> Samples:
        samples *= self._scale
        self.limited += keep_in_range(samples)
        return samples

    @staticmethod
    def warm_up() -> None:
        Fader(Settings(channel="epa", speed=100)).process(np.zeros(1024, np.complex64))


def faded_whole(channel: FadingChannel, samples: Samples) -> Samples:
    return np.concatenate([channel.process(samples), channel.flush()])


def keep_in_range(samples: Samples) -> bool:
    """Turn the whole block down if it would clip, and say so. Clipping would spread the spectrum."""
    rails = samples.view(np.float32)
    peak = max(rails.max(initial=0), -rails.min(initial=0))
    if peak > PEAK:
        rails *= PEAK / peak
    return bool(peak > PEAK)


def overlap(frames: Iterable[Samples], step: int, length: int) -> Samples:
    """The sum of frames that begin `step` samples apart. What runs over the end comes in at the start."""
    total = np.zeros(length, np.complex64)
    for index, frame in enumerate(frames):
        inside = frame[: length - index * step]
        total[index * step :][: len(inside)] += inside
        total[: len(frame) - len(inside)] += frame[len(inside) :]
    return total
