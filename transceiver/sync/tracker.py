"""The carrier offset and the sample clock's drift, followed from preamble to preamble.

The clock is a two-state Kalman filter (Kalman 1960), on frame k's arrival time t and the frame's length T,
both in received samples:

    t[k + 1] = t[k] + T[k],    T[k + 1] = T[k] + wander,    measured: t[k] + jitter

`coast` is its prediction and `follow` its update. Fading moves the measured time among the echoes, so the
jitter's variance grows with their delay spread. An innovation beyond five standard deviations restarts t.

The carrier offset, in cycles a sample, is a mean of the preambles' offsets that is weighted by their energies
and forgets a quarter in each frame.
"""

import math

from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.sync.preamble import Sighting

LARGEST_DRIFT = 150e-6
DRIFT_WANDER = 0.01e-6
"""How far the clocks' ratio may move in one frame."""
CARRIER_ERROR = 0.7e-6
"""How well the carrier offset tells the drift when one crystal causes both: Doppler adds to it."""
PULSE_SPREAD = 0.6
"""The squared RMS width of a lone echo, in samples, and a little more."""


class Tracker:
    """A Kalman filter on the frames' arrival times, and a running mean of their carrier offsets."""

    def __init__(self, format: FrameFormat, carrier: float, first: Sighting) -> None:
        """`carrier` is in cycles a sample, as offsets are."""
        self.offset = first.offset
        self.measured = False
        """Whether two preambles have been timed against each other."""
        self._frame = format.samples
        self._carrier = carrier
        self._doppler_range = 1 / (format.m * SAMPLES_PER_SYMBOL)
        self._weight = first.energy
        self._jitter = self._jitter_of(first)
        self._outliers = 0
        self._period, self._period_variance = float(self._frame), (LARGEST_DRIFT / 2 * self._frame) ** 2
        self._restart(first)

    @property
    def stretch(self) -> float:
        """Samples received for each one sent.

        Fading makes arrival times jitter, so the carrier's word is taken for as long as they are
        too few to know better and do not contradict it.
        """
        timed, doubt = self._period / self._frame, math.sqrt(self._period_variance) / self._frame
        by_carrier = 1 - self.offset / self._carrier if self._carrier > 0 else math.inf
        if doubt > CARRIER_ERROR and abs(by_carrier - timed) < 2.5 * doubt:
            return by_carrier
        return timed

    @property
    def next_time(self) -> float:
        return self._time + self._period

    @property
    def doubt(self) -> float:
        """The standard deviation of `next_time`."""
        return math.sqrt(self._time_variance + 2 * self._covariance + self._period_variance)

    def recognizes(self, sighting: Sighting) -> bool:
        """Whether Doppler could explain the sighting's offset; if not, it is another transmitter's."""
        return abs(sighting.offset - self.offset) < 0.75 * self._doppler_range

    def coast(self) -> None:
        """Move on by one frame."""
        self._time_variance = self.doubt**2
        self._time = self.next_time
        self._covariance += self._period_variance
        self._period_variance += (DRIFT_WANDER * self._frame) ** 2

    def follow(self, sighting: Sighting) -> None:
        """Take in the preamble that came one frame after the last."""
        self.coast()
        self._average(sighting)
        error = sighting.time - self._time
        variance = self._time_variance + max(self._jitter, self._jitter_of(sighting))
        if error**2 > 25 * variance:
            # Once, it is a few lost samples. Twice running, the clock has changed.
            self._outliers += 1
            if self._outliers > 1:
                self._period_variance += error**2
            self._restart(sighting)
            return
        self._outliers, self.measured = 0, True
        time_gain, period_gain = self._time_variance / variance, self._covariance / variance
        self._time += time_gain * error
        self._period += period_gain * error
        self._period_variance -= period_gain * self._covariance
        self._covariance *= 1 - time_gain
        self._time_variance *= 1 - time_gain

    def rejoin(self, sighting: Sighting) -> None:
        """Take in a preamble after a break of unknown length."""
        self._average(sighting)
        self._restart(sighting)

    def _restart(self, sighting: Sighting) -> None:
        self._time, self._time_variance, self._covariance = sighting.time, self._jitter, 0.0

    def _average(self, sighting: Sighting) -> None:
        # A preamble in a fade says little; the cap lets a lower gain take over all the same.
        self._weight = min(0.75 * self._weight, 20 * sighting.energy) + sighting.energy
        self.offset += (sighting.offset - self.offset) * sighting.energy / self._weight
        self._jitter += 0.2 * (self._jitter_of(sighting) - self._jitter)

    @staticmethod
    def _jitter_of(sighting: Sighting) -> float:
        """The variance of an arrival time: fading moves it within the spread of the echoes."""
        return 0.003 + 0.3 * max(sighting.spread - PULSE_SPREAD, 0)
