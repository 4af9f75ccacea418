"""How much of its own signal a receiver may leave unexplained in clean air."""

from dataclasses import dataclass

import numpy as np

from transceiver.arrays import Reals


@dataclass(frozen=True)
class Slack:
    share: float
    """Of the signal's power, anywhere."""
    edge: float = 0.0
    """Of the signal's density, at the band's edge. A band with sharp edges gives an echo long tails."""

    @property
    def on_weak_taps(self) -> float:
        return 3 * self.share

    def at(self, frequencies: Reals) -> Reals:
        """For frequencies in cycles a symbol, from −1/2 to 1/2."""
        return (self.edge / (1 + ((0.5 - np.abs(frequencies)) / 0.02) ** 2)).astype(np.float32)
