"""One subject of the report."""

from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Part:
    title: str
    figure: Figure
    text: str
    """Markdown."""
    numbers: dict[str, Any]
