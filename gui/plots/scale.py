"""The range that an axis shows: its plot's own choice, until the user zooms or pans."""

import math

import numpy as np
from PyQt5.QtCore import QObject, pyqtSignal

Range = tuple[float, float]

MOST_ZOOM = 200
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Scale(QObject):
    """Plots that share an axis share one of these. With `log`, its values are exponents of ten."""

    changed = pyqtSignal()

    def __init__(self, log: bool = False) -> None:
        super().__init__()
        self.log = log
        self.home: Range = (0.0, 1.0)
        self.limits: Range | None = None
        """How far the user may go, if that is beyond `home`."""
        self._zoom: Range | None = None
        self._most_ticks = 6

    @property
    def shown(self) -> Range:
        return self._zoom or self.home

    @property
    def zoomed(self) -> bool:
        return self._zoom is not None

    def holds(self, values: np.ndarray) -> np.ndarray:
        """Which of them are in view."""
        return (values >= self.shown[0]) & (values <= self.shown[1])

    def set_home(self, low: float, high: float, most_ticks: int) -> None:
        """A zoom is kept, unless `home` bounded it: then the plot is of something else now."""
        if ((low, high), most_ticks) != (self.home, self._most_ticks):
            self.home, self._most_ticks = (low, high), most_ticks
            self._zoom = self._zoom if self.limits else None
            self.changed.emit()

    def show_range(self, low: float, high: float) -> None:
        """As near to this as the limits allow."""
        first, last = self.limits or self.home
        first, last = min(first, self.home[0]), max(last, self.home[1])
        span = min(max(high - low, (self.home[1] - self.home[0]) / MOST_ZOOM), last - first)
        low = min(max((low + high - span) / 2, first), last - span)
        at_home = math.dist((low, low + span), self.home) < 1e-6 * span
        self._set_zoom(None if at_home else (low, low + span))

    def zoom(self, factor: float, about: float) -> None:
        """A factor below 1 shows less, and `about` stays where it is."""
        low, high = self.shown
        factor = max(factor, (self.home[1] - self.home[0]) / MOST_ZOOM / (high - low))
        self.show_range(about + factor * (low - about), about + factor * (high - about))

    def reset(self) -> None:
        self._set_zoom(None)

    def _set_zoom(self, zoom: Range | None) -> None:
        if zoom != self._zoom:
            self._zoom = zoom
            self.changed.emit()

    @property
    def step(self) -> float:
        """Between ticks at round values."""
        low, high = self.shown
        return _round_step((high - low) / self._most_ticks)

    def log_ticks(self) -> list[tuple[float, str]]:
        """Whole decades, and values between them once few decades are shown."""
        low, high = self.shown
        if high - low < 0.7:
            step = _round_step((10**high - 10**low) / self._most_ticks)
            counts = range(math.ceil(10**low / step), math.floor(10**high / step) + 1)
            return [(math.log10(count * step), f"{count * step:.4g}") for count in counts]
        decades = range(math.ceil(high), math.floor(low) - 1, -1)
        ticks = [(n, f"10{str(n).translate(_RAISED)}" if n else "1") for n in decades]
        if high - low >= 2:
            return [(n, text) for n, text in ticks if n % math.ceil(self.step) == 0]
        return [
            *ticks,
            *((n + math.log10(k), f"{k}·{text}" if n else str(k)) for n, text in ticks for k in (2, 5)),
        ]


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)


def fitted_range(shown: Range | None, low: float, high: float, step: float) -> Range:
    """A range in whole steps around the data. The one shown stays while it fits, so axes keep still."""
    if shown and shown[0] <= low <= shown[0] + 2.5 * step and shown[1] - 2.5 * step <= high <= shown[1]:
        return shown
    return float(step * math.floor(low / step - 0.3)), float(step * math.ceil(high / step + 0.3))
