"""What a link reports: its totals, and a view of one moment for displays."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from hw.radio import Samples, Tuning

if TYPE_CHECKING:
    from transceiver.modem.reception import Reception

Role: TypeAlias = Literal["link", "tx", "rx"]
State: TypeAlias = Literal[
    "idle", "preparing", "compiling", "sending", "searching", "locked", "finished", "failed"
]

CLIPPING_LEVEL = 0.99
"""Against full scale. The top code of an 8-bit converter lies just above it."""


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The totals of a run, as docs/commands.md defines them. None means that nothing was measured."""

    frames_sent: int | None = None
    frames_received: int | None = None
    frames_missed: int | None = None
    frames_dropped: int | None = None
    frames_in_flight: int | None = None
    frames_foreign: int | None = None
    frames_unread: int | None = None
    frames_unexported: int | None = None
    missed_share: float | None = None
    preambles_found: int | None = None
    headers_failed: int | None = None
    frames_hurried: int | None = None
    locked_share: float | None = None
    bits: int | None = None
    bit_errors: int | None = None
    ber: float | None = None
    coded_bits: int | None = None
    coded_bit_errors: int | None = None
    coded_ber: float | None = None
    words: int | None = None
    word_errors: int | None = None
    wer: float | None = None
    payload_bytes: int | None = None
    goodput: float | None = None
    file_bytes: int | None = None
    file_round: int | None = None
    file_bytes_sent: int | None = None
    file_bytes_received: int | None = None
    file_complete: bool | None = None
    file_path: str | None = None
    datagrams_sent: int | None = None
    datagrams_received: int | None = None
    datagrams_lost: int | None = None
    datagrams_dropped: int | None = None
    snr_db: float | None = None
    sir_db: float | None = None
    hit_time: float | None = None
    hit_band: float | None = None
    evm: float | None = None
    cfo_hz: float | None = None
    clock_ppm: float | None = None
    air_time_seen: float | None = None
    overflows: int | None = None
    underflows: int | None = None
    sample_rate_hz: float
    symbol_rate_hz: float
    bit_rate: float | None = None
    signal_s: float = 0.0
    wall_s: float = 0.0
    real_time_factor: float | None = None
    passed: bool | None = None
    emulated: str | None = None
    radio_snr_db: float | None = None

    def __post_init__(self) -> None:
        for name, value in self.as_dict().items():
            if isinstance(value, float | np.floating):
                object.__setattr__(self, name, float(value) if math.isfinite(value) else None)

    def as_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """One moment of a link. The arrays are shared with the link: read them, never write."""

    state: State
    summary: Summary
    error: BaseException | None = None
    on_air: bool = False
    """A real radio is transmitting."""
    tx_tuning: Tuning | None = None
    """What the radio really took, once it has been set."""
    rx_tuning: Tuning | None = None
    tx_samples: Samples | None = None
    """The latest block written to the radio."""
    rx_samples: Samples | None = None
    converter_samples: Samples | None = None
    """With `emulate`: the latest block without the added noise. The level and the clipping are of this."""
    only_bursts_clip: bool = False
    """What has clipped in the last second was bursts or clicks, and not the signal."""
    reception: Reception | None = None
    notices: tuple[str, ...] = ()
    """Plain sentences that hold now: what the radios took, the gain found, and what is wrong."""
    mismatch: str | None = None
    """Why no frames come and what to change, if trying other settings on the samples has shown it."""
    compiled: str | None = None
    """While the state is `compiling`, how far that has come, in words."""

    @cached_property
    def level_dbfs(self) -> float | None:
        """The power of the latest received block, against a full-scale tone. Silence gives -200."""
        if not self._rails.size:
            return None
        return 10 * math.log10(max(2 * float(np.mean(np.square(self._rails, dtype=np.float64))), 1e-20))

    @cached_property
    def clipping(self) -> float | None:
        """The share of that block's I and Q values that are at full scale."""
        return float(np.mean(np.abs(self._rails) >= CLIPPING_LEVEL)) if self._rails.size else None

    @cached_property
    def _rails(self) -> np.ndarray:
        samples = self.rx_samples if self.converter_samples is None else self.converter_samples
        rails = np.empty(0) if samples is None else samples.view(np.float32)
        return rails[np.isfinite(rails)]
