"""What a sweep through radios keeps beside its counts: the SNRs that it found, and which radios it used."""

import math
from dataclasses import dataclass, field
from typing import Self

from transceiver.study.tally import Tally


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The radios as one sitting found them. A sweep that is resumed may have several."""

    tx_radio: str
    rx_radio: str
    calibration: tuple[str, ...]
    """A sentence for each radio whose stored calibration was applied."""
    tx_gains_db: tuple[float | None, ...]
    """What the radio took for each of the plan's."""
    rx_gain_db: float | None
    bursts: bool


@dataclass(frozen=True)
class Measured:
    """Sums for one point."""

    snrs: float = 0.0
    """The receiver's estimates, as ratios, over the frames that arrived."""
    shots: int = 0
    """Those whose reference arrived."""
    radio_snrs: float = 0.0
    """The radios' own, before any noise was added, over those shots."""
    shots_clipped: int = 0
    simulated: Tally = field(default_factory=Tally)
    """The same draws with no radios."""

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    def snrs_db(self, tally: Tally) -> dict[str, float | None]:
        return {
            "measured_snr_db": _mean_db(self.snrs, tally.frames - tally.frames_missed),
            "radio_snr_db": _mean_db(self.radio_snrs, self.shots),
        }


def _mean_db(total: float, count: int) -> float | None:
    return 10 * math.log10(total / count) if total and count else None
