"""How often the plots are really painted."""

from collections import deque

RECENT_TICKS = 50


class RedrawRate:
    """Only the time during which a link streams is counted: a stopped one has nothing to draw."""

    def __init__(self) -> None:
        self.redraws = 0
        self.seconds = 0.0
        self._recent: deque[tuple[int, float]] = deque(maxlen=RECENT_TICKS)
        self._last_s: float | None = None

    def tick(self, time_s: float, streaming: bool, painted: bool) -> None:
        """`painted` says whether any plot reached the screen since the tick before."""
        if self._last_s is not None:
            self.redraws += painted
            self.seconds += time_s - self._last_s
            self._recent.append((self.redraws, self.seconds))
        self._last_s = time_s if streaming else None

    @property
    def mean(self) -> float | None:
        return self.redraws / self.seconds if self.seconds else None

    @property
    def recent(self) -> float | None:
        if len(self._recent) < 2:
            return None
        (first, first_s), (last, last_s) = self._recent[0], self._recent[-1]
        return (last - first) / (last_s - first_s) if last_s > first_s else None
