"""A radio's measured faults, and which of several measurements suits a tuning."""

import math
from dataclasses import dataclass, replace
from typing import Any

from hw.radio import Tuning

GROUPS = {
    "clock": ("ppm", "clock_setting"),
    "tx_dc": ("tx_dc", "tx_dc_setting"),
    "rx_dc": ("rx_dc", "rx_dc_setting", "rx_dc_gain_db"),
    "tx_iq": ("tx_iq_db", "tx_iq_deg", "tx_iq_setting"),
    "rx_iq": ("rx_iq_db", "rx_iq_deg", "rx_iq_setting"),
    "rx_response": ("rx_response_db",),
    "gain": ("best_tx_gain_db", "best_rx_gain_db"),
    "delay": ("delay_samples",),
}
"""The fields that are measured, replaced and applied together."""
RESPONSE_AT = tuple(step / 16 for step in range(-5, 6))
"""The frequencies of `rx_response_db`, over the sample rate."""

_SAME_TUNING = 1e-4


@dataclass(frozen=True)
class Corrections:
    """Faults with the signs of the simulator's keys; None where nothing was measured.

    A `_setting` is the value of the hardware's own correction that was seen to cancel the fault.
    """

    ppm: float | None = None
    clock_setting: float | None = None
    tx_dc: complex | None = None
    tx_dc_setting: complex | None = None
    rx_dc: complex | None = None
    rx_dc_setting: complex | None = None
    rx_dc_gain_db: float | None = None
    tx_iq_db: float | None = None
    tx_iq_deg: float | None = None
    tx_iq_setting: complex | None = None
    rx_iq_db: float | None = None
    rx_iq_deg: float | None = None
    rx_iq_setting: complex | None = None
    rx_response_db: tuple[float, ...] | None = None
    best_tx_gain_db: float | None = None
    best_rx_gain_db: float | None = None
    delay_samples: float | None = None

    @property
    def groups(self) -> list[str]:
        return [group for group, names in GROUPS.items() if any(getattr(self, n) is not None for n in names)]

    @property
    def active(self) -> list[str]:
        """The groups that change anything. A fault that was too small to correct is stored as zero."""

        def acts(name: str) -> bool:
            value = getattr(self, name)
            if name.endswith("_setting"):
                return value is not None
            return any(value) if isinstance(value, tuple) else bool(value) and not name.endswith("_gain_db")

        return [group for group, names in GROUPS.items() if any(map(acts, names))]

    def only(self, *groups: str) -> "Corrections":
        return Corrections(**self._values(groups))

    def __or__(self, newer: "Corrections") -> "Corrections":
        """Each group that `newer` has, whole, in place of this one's."""
        return replace(self, **newer._values(tuple(newer.groups)))

    def _values(self, groups: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(self, name) for group in groups for name in GROUPS[group]}


@dataclass(frozen=True)
class Entry:
    """What was measured at one frequency and sample rate."""

    frequency_hz: float
    sample_rate_hz: float
    corrections: Corrections
    made: str = ""

    def is_at(self, frequency_hz: float, sample_rate_hz: float) -> bool:
        here = math.isclose(self.frequency_hz, frequency_hz, rel_tol=_SAME_TUNING)
        return here and self.has_rate(sample_rate_hz)

    def has_rate(self, sample_rate_hz: float) -> bool:
        return math.isclose(self.sample_rate_hz, sample_rate_hz, rel_tol=_SAME_TUNING)


@dataclass(frozen=True)
class Calibration:
    """All that is stored of one radio. Its crystal is the same at every tuning."""

    clock: Corrections = Corrections()
    entries: tuple[Entry, ...] = ()

    def nearest(self, group: str, tuning: Tuning) -> Entry | None:
        """The entry with this group that is nearest in frequency, then in rate.

        A response holds only at its own rate, because the filters follow the rate.
        """
        entries = [
            entry
            for entry in self.entries
            if group in entry.corrections.groups
            and (group != "rx_response" or entry.has_rate(tuning.sample_rate_hz))
        ]

        def distance(entry: Entry) -> tuple[float, float]:
            away = abs(entry.frequency_hz / tuning.frequency_hz - 1) if tuning.frequency_hz else 0
            return away // _SAME_TUNING, abs(entry.sample_rate_hz - tuning.sample_rate_hz)

        return min(entries, key=distance, default=None)

    def updated(self, new: Entry) -> "Calibration":
        """With the groups of `new` in place of those measured before at its tuning."""
        clock = self.clock | new.corrections.only("clock")
        tuned = replace(new.corrections, ppm=None, clock_setting=None)
        if not tuned.groups:
            return Calibration(clock, self.entries)
        same = [entry for entry in self.entries if entry.is_at(new.frequency_hz, new.sample_rate_hz)]
        entries = [entry for entry in self.entries if entry not in same]
        entries.append(replace(new, corrections=same[0].corrections | tuned if same else tuned))
        return Calibration(clock, tuple(sorted(entries, key=lambda e: (e.frequency_hz, e.sample_rate_hz))))
