"""An estimated channel as power over delay and Doppler."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from transceiver.arrays import Reals
from transceiver.channel.taps import Channel
from transceiver.views.spectrum import Levels, decibels

POINTS_PER_BIN = 2
FIRST_PATH_SHARE = 0.1
"""A peak with this much of the strongest tap's energy is a path, and not a pulse's sidelobe."""


@dataclass(frozen=True)
class ChannelMap:
    power_db: Levels
    """(Dopplers, delays), against the strongest point."""
    delays_s: Reals
    """From the first strong peak: a receiver cannot know the time of flight."""
    dopplers_hz: Reals
    """From the carrier that the receiver follows."""


def channel_map(channel: Channel, symbol_rate_hz: float) -> ChannelMap:
    """Each tap's Doppler spectrum over one frame. A Hann window keeps off-grid paths from smearing."""
    taps = channel.at((np.arange(channel.n) + 0.5) * channel.m)
    size = POINTS_PER_BIN * channel.n
    power = np.abs(fft.fftshift(fft.fft(taps * np.hanning(channel.n + 2)[1:-1], size), axes=1)) ** 2
    power = np.nan_to_num(power, posinf=0)
    energies = power.sum(axis=1)
    peaks = energies >= np.append(energies[1:], 0)
    first = np.argmax(peaks & (energies >= FIRST_PATH_SHARE * energies.max()))
    return ChannelMap(
        decibels(np.ascontiguousarray(power.T) / max(power.max(), 1e-30)),
        (np.arange(len(taps)) - first) / symbol_rate_hz,
        fft.fftshift(fft.fftfreq(size, channel.m / symbol_rate_hz)),
    )
