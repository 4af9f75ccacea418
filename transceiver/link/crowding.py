"""What the link is up against: the interference that its frames met, and whether it costs any."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hw.support.messages import Costly

if TYPE_CHECKING:
    from transceiver.modem.result import Frame

RECENT_S = 5.0
NAMES = {
    "bursts": "bursts",
    "clicks": "clicks",
    "narrow": "a narrow signal",
    "neighbour": "a neighbour beside the band",
}
SAMPLE_LOSSES = ("overflows", "underflows", "frames_dropped")


class Crowding:
    """It lasts for one count. Times are seconds of the received stream, and `counts` are the summary's."""

    def __init__(self) -> None:
        self._frames: Counter[bool] = Counter()  # Both go by whether the frame was hit.
        self._spoiled: Counter[bool] = Counter()
        self._time = self._band = self._power = 0.0
        self._seen_s: dict[str, float] = {}
        self._cost_s = self._samples_lost_s = -math.inf
        self._missed = self._sample_losses = 0
        self._last_was_hit = False

    def add(self, frame: Frame, now_s: float, counts: Mapping[str, Any]) -> None:
        """A frame that was counted, or whose header could not be read."""
        hits = frame.interference
        hit = hits is not None
        if hits is not None:
            self._time += hits.time_share
            self._band += hits.band_share
            self._power += hits.power if math.isfinite(hits.power) else 0.0
            self._seen_s |= dict.fromkeys(hits.kinds, now_s)
        if (losses := _sample_losses(counts)) != self._sample_losses:
            self._sample_losses, self._samples_lost_s, self._cost_s = losses, now_s, -math.inf
        missed, self._missed = (counts["frames_missed"] or 0) > self._missed, counts["frames_missed"] or 0
        spoiled = bool(frame.failed_at or frame.word_errors)
        self._frames[hit] += 1
        self._spoiled[hit] += spoiled
        costs = (hit and spoiled) or (missed and (hit or self._last_was_hit))
        if costs and now_s - self._samples_lost_s > RECENT_S:
            self._cost_s = now_s
        self._last_was_hit = hit

    def fields(self) -> dict[str, float | None]:
        """Means over all frames, the clean ones too."""
        if not (frames := self._frames.total()):
            return {}
        return {
            "hit_time": self._time / frames,
            "hit_band": self._band / frames,
            "sir_db": -10 * math.log10(self._power / frames) if self._power else None,
        }

    def notice(self, now_s: float, counts: Mapping[str, Any], over: bool, remedy: str) -> str | None:
        """Of the last few seconds, or of the whole count once the run is `over`.

        Lost samples spoil frames too, and their edges can pass for clicks, so then nothing is said.
        """
        since_s = -math.inf if over else now_s - RECENT_S
        names = [name for kind, name in NAMES.items() if self._seen_s.get(kind, -math.inf) > since_s]
        losing = _sample_losses(counts) != self._sample_losses or now_s - self._samples_lost_s <= RECENT_S
        if not names or losing:
            return None
        kinds = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
        missing = self._last_was_hit and (counts["frames_missed"] or 0) > self._missed
        if (missing or self._cost_s > since_s) and not self._clean_frames_fare_no_better():
            return Costly(f"Frames or words are being lost under interference from {kinds}; {remedy}.")
        return f"There is interference from {kinds}."

    def _clean_frames_fare_no_better(self) -> bool:
        """Then it is noise or fading that spoils them."""
        frames, spoiled = self._frames, self._spoiled
        return spoiled[False] > 2 and 1.5 * spoiled[False] * frames[True] >= spoiled[True] * frames[False]


def _sample_losses(counts: Mapping[str, Any]) -> int:
    return sum(counts.get(name) or 0 for name in SAMPLE_LOSSES)
