"""What a test has found, as JSON and as text."""

import textwrap
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal, TypeAlias

from hw.support.quantity import format_frequency, format_rate
from transceiver.settings import Settings

VERSION = 1
"""Of report.json. Keys may be added under the same version."""
WIDTH = 110

Works: TypeAlias = Literal["streaming", "in bursts", "no", "not tried"]


@dataclass(frozen=True)
class Check:
    status: Literal["passed", "failed", "left out"]
    text: str
    measured: dict[str, Any] = field(default_factory=dict)


def judged(passed: bool, text: str, /, **measured: Any) -> Check:
    return Check("passed" if passed else "failed", text, measured)


def left_out(why: str) -> Check:
    return Check("left out", why)


@dataclass(frozen=True)
class Outlook:
    """How each command will work with one profile."""

    sample_rate_hz: float
    frequency_hz: float
    link: Works
    tx: Works
    rx: Works
    tunes: bool
    """Whether the radio reaches the profile's own carrier."""
    note: str


@dataclass
class Report:
    settings: Settings
    made: datetime = field(default_factory=lambda: datetime.now(UTC))
    checks: dict[str, Check] = field(default_factory=dict)
    profiles: dict[str, Outlook] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    seconds: float = 0.0
    cut_short: str | None = None
    """Why the test did not reach its end."""

    @property
    def failed(self) -> list[str]:
        return [name for name, check in self.checks.items() if check.status == "failed"]

    def as_dict(self) -> dict[str, Any]:
        settings = self.settings
        return {
            "version": VERSION,
            "made": self.made.isoformat(timespec="seconds"),
            "address": settings.radio,
            "profile": settings.profile,
            "frequency_hz": settings.frequency_hz,
            "passed": not self.failed and not self.cut_short,
            "cut_short": self.cut_short,
            "seconds": round(self.seconds, 1),
            "checks": {name: asdict(check) for name, check in self.checks.items()},
            "profiles": {name: asdict(outlook) for name, outlook in self.profiles.items()},
            "notices": self.notices,
        }

    def text(self) -> str:
        settings = self.settings
        title = f"Checks, with the {settings.profile} profile at {format_frequency(settings.frequency_hz)}"
        checks = [
            (name.replace("_", " "), check.status.replace("failed", "FAILED"), check.text)
            for name, check in self.checks.items()
        ]
        profiles = [
            (name, format_rate(seen.sample_rate_hz), seen.link, seen.tx, seen.rx, seen.note)
            for name, seen in self.profiles.items()
        ]
        heading = ("", "", "link", "tx", "rx", "")
        parts = [
            _table(title, checks),
            _table("Profiles", [heading, *profiles] if profiles else []),
            _table("Notices", [(notice,) for notice in self.notices]),
            self._conclusion(),
        ]
        return "\n\n".join(filter(None, parts))

    def _conclusion(self) -> str:
        statuses = [check.status for check in self.checks.values()]
        counts = ", ".join(f"{statuses.count(each)} {each}" for each in ("passed", "failed", "left out"))
        return f"{counts}, in {self.seconds:.0f} s." + f" Cut short: {self.cut_short}." * bool(self.cut_short)


def _table(title: str, rows: list[Any]) -> str:
    """Rows of texts in columns, of which the last is wrapped."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [title] if rows else []
    for *cells, last in rows:
        start = "  " + "".join(f"{cell:<{width}}  " for cell, width in zip(cells, widths, strict=False))
        wrapped = textwrap.wrap(last, WIDTH - len(start), break_long_words=False, break_on_hyphens=False)
        lines.append((start + f"\n{' ' * len(start)}".join(wrapped)).rstrip())
    return "\n".join(lines)
