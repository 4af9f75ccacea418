"""The way from one transmitter to one receiver."""

import math

import numpy as np

from hw.radio import Samples
from hw.resample import Resampler
from hw.sim.fading import FadingChannel
from hw.sim.frontend import transmit
from hw.sim.noise import Noise
from hw.sim.oscillator import FreeRunning, Mixer, PhaseNoise
from hw.sim.stream import Stream, Transmission

_LONGEST_TAKE = 1 << 16
_FILTER_EDGE = 1 / 16
"""Half the width of the resampler's transition, over the slower sample rate."""


class Route:
    """The transmitter's faults, the channel, and all that two radios' oscillators and clocks do.

    It runs in the receiver's thread and draws on the transmitter's queue, so that a change of gain,
    crystal or scene acts at once, and the cut of the writes leaves no trace.
    """

    def __init__(self, tx: Transmission, rx: Stream, looped: bool, seed: np.random.SeedSequence) -> None:
        """`looped` says that both ends are the same radio, whose delay and phase noise count once."""
        self._tx, self._rx = tx, rx
        radios = [rx.faults] if looped else [tx.faults, rx.faults]
        step = tx.rate_hz / rx.rate_hz
        self._channel = FadingChannel(tx.fading, tx.listeners[rx])
        self._resampler = Resampler(step, step * sum(faults.delay_samples for faults in radios))
        self._to_middle, self._to_carrier = Mixer(), Mixer()
        powers: dict[float, float] = {}  # Oscillators of one bandwidth add up to a single one.
        for faults in radios:
            powers[faults.phase_noise_hz] = powers.get(faults.phase_noise_hz, 0) + faults.phase_noise_deg**2
        self._phase_noises: list[PhaseNoise | FreeRunning] = [
            PhaseNoise(math.sqrt(power), corner_hz / rx.rate_hz, Noise(seed.spawn(1)[0]))
            for corner_hz, power in powers.items()
            if power
        ]
        if linewidth_hz := sum(faults.linewidth_hz for faults in radios):
            self._phase_noises.append(FreeRunning(linewidth_hz / rx.rate_hz, Noise(seed.spawn(1)[0])))

    def pull(self, count: int) -> Samples:
        """The next samples at the receiver's antenna, on its clock and about its frequency."""
        tx, resampler = self._tx, self._resampler
        with tx.changed:
            step = tx.rate_hz / self._rx.rate_hz
            offset = (tx.carrier_hz - self._rx.carrier_hz) / tx.rate_hz
        middle, resampler.width = shared_band(offset, step)
        resampler.step = step
        while needed := resampler.needed(count):
            samples = self._through_channel(min(needed, _LONGEST_TAKE))
            self._to_middle.shift(samples, -middle)
            resampler.push(samples)
        samples = resampler.pull(count)
        wanders = [noise.draw(count) for noise in self._phase_noises]
        self._to_carrier.shift(
            samples, (middle + offset) * step, sum(wanders[1:], wanders[0]) if wanders else None
        )
        return samples

    def _through_channel(self, count: int) -> Samples:
        tx = self._tx
        with tx.changed:  # A new scene must begin at the very sample at which it was joined to the old.
            samples, parts = tx.take(self._rx, count)
            fading, self._channel.origin = tx.fading, tx.silent
        if fading is not self._channel.fading:
            self._channel.set_fading(fading)
        for part in parts:
            transmit(samples[part], tx.faults, tx.gain_db)
        return self._channel.process(samples)


def shared_band(offset: float, step: float) -> tuple[float, float]:
    """The middle and width of the part of the transmitter's band that lies within the receiver's.

    All are in cycles a transmitted sample. The rest must be filtered out, or it would alias.
    """
    narrower = min(1.0, 1 / step)
    if abs(offset) <= _FILTER_EDGE * narrower:
        return 0.0, narrower
    low, high = max(-0.5, -0.5 / step - offset), min(0.5, 0.5 / step - offset)
    return ((low + high) / 2, high - low) if high > low else (0.0, 0.0)
