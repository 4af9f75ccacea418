"""What a run found: as numbers, as text, and as curves to draw."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hw.corrections.values import Corrections

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


KEYS = (
    *("ppm", "tx_dc_dbfs", "rx_dc_dbfs", "tx_iq_db", "tx_iq_deg", "rx_iq_db", "rx_iq_deg"),
    *("tx_image_dbc", "rx_image_dbc", "tx_p1db_dbfs", "rx_p1db_dbfs", "noise_dbfs", "snr_db"),
    *("tx_gain_db", "rx_gain_db", "rx_droop_db", "rx_tilt_db", "ripple_db", "delay_samples"),
)
"""Of `measured` and `residual` in a summary."""


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    curves: dict[str, tuple[ArrayLike, ArrayLike]]
    """The x and y of each curve, by its label."""
    markers: bool = False
    """Whether the curves are a few measured points."""
    least_span: float = 1.0
    """Of the y axis, so that a few hundredths of a dB do not look like a fault."""


@dataclass
class StepResult:
    """One step's findings, before and after correction."""

    measured: dict[str, float] = field(default_factory=dict)
    residual: dict[str, float] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    """Plain text."""
    plots: list[Plot] = field(default_factory=list)
    corrections: Corrections = field(default_factory=Corrections)


@dataclass
class Report:
    """A whole run. Each step that was reached is in one of `steps`, `left_out` and `failed`."""

    heading: str = ""
    steps: dict[str, StepResult] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    """The reason, by step, or by a step and its side such as `iq (transmit)`."""
    failed: dict[str, str] = field(default_factory=dict)
    stored: Path | None = None
    """The calibration file, if any step wrote to it."""
    cancelled: bool = False
    error: Exception | None = None
    """What ended the run early: an `InputError`, a `RadioError`, or a fault of the program."""

    @property
    def plots(self) -> list[Plot]:
        return [plot for step in self.steps.values() for plot in step.plots]

    @property
    def outcome(self) -> list[str]:
        """Sentences on how the run ended."""
        stored = f"Stored in {self.stored}" if self.stored else "The stored calibration is as it was."
        return [*["Stopped before the end."] * self.cancelled, stored]

    def as_dict(self) -> dict[str, Any]:
        summary: dict[str, Any] = {"measured": dict.fromkeys(KEYS), "residual": dict.fromkeys(KEYS)}
        for step in self.steps.values():
            summary["measured"] |= {key: float(value) for key, value in step.measured.items()}
            summary["residual"] |= {key: float(value) for key, value in step.residual.items()}
        file = str(self.stored) if self.stored else None
        return summary | {"left_out": self.left_out, "failed": self.failed, "file": file}

    def text(self) -> str:
        lines = [self.heading] if self.heading else []
        for name, step in self.steps.items():
            lines += [f"{'' if number else name:10}{line}" for number, line in enumerate(step.lines)]
        lines += [f"Left out {name}: {reason}." for name, reason in self.left_out.items()]
        lines += [f"Failed {name}: {reason}." for name, reason in self.failed.items()]
        return "\n".join([*lines, *self.outcome])
