"""Cutting a stream of samples into frames, from the samples alone.

In acquisition, blocks of the stream are searched for a preamble at any carrier offset. In tracking, one frame
is open, and the next preamble is looked for only where the tracker expects it:

    on time     the frame becomes a `Capture`, and the next one opens
    elsewhere   samples were lost, or another sender began: tracking starts again from there
    not seen    the frame becomes a `Capture`, and the next opens on the prediction, a few times at most
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hw.radio import Samples
from transceiver.clean.short_time import SIZE
from transceiver.clean.views import views
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.sync.capture import Capture, margin
from transceiver.sync.history import History
from transceiver.sync.preamble import MATCHES, MATCHES_AT_ANY_OFFSET, PreambleFinder, Sighting
from transceiver.sync.tracker import LARGEST_DRIFT, Tracker
from transceiver.sync.window import place_window

MOST_PREDICTED = 3
"""Frames in a row that are tried without a preamble, in case it only fell in a fade or under a burst."""
SPOILT, CLEAR = 8.0, 3000.0
"""A preamble lay under a burst if its noise has risen so many times, and its energy is not so many times
that. It shows that the frame is there, but what it measures is not used."""
LOOK_BACK = 3
"""Frames before the first preamble that are tried, for the same reason."""


@dataclass(frozen=True)
class _OpenFrame:
    """A frame whose start is known and whose end has not yet been looked at."""

    sighting: Sighting
    tracker: Tracker
    predicted: int = 0


class Synchronizer:
    """Searches until it sees a preamble, then looks only where the next one is due.

    Every step works on samples at fixed places in the stream, and waits until they have all come. So
    it makes no difference how the stream is cut into buffers.
    """

    def __init__(
        self,
        format: FrameFormat,
        symbol_rate_hz: float,
        carrier_hz: float,
        on_preamble: Callable[[float], None] | None = None,
    ) -> None:
        """`on_preamble` is told the place in the stream of each one that is seen."""
        self._format, self._on_preamble = format, on_preamble
        self._sample_rate_hz = symbol_rate_hz * SAMPLES_PER_SYMBOL
        self._carrier = carrier_hz / self._sample_rate_hz
        self._finder = finder = PreambleFinder(format)
        self._lead = finder.span + margin(format)
        self._history = History(self._lead)
        self._tracker: Tracker | None = None
        self._open: _OpenFrame | None = None
        self._cursor = 0
        """No preamble starts between the last one and this."""
        self._tried_to = 0
        """The end of the last frame that was tried."""
        self._stream_end = math.inf
        # Few enough preambles fit a search block for each of them to be a candidate.
        self._search_step = min(16 * finder.length, 2 * format.samples) - finder.span

    @property
    def locked(self) -> bool:
        return self._open is not None

    @property
    def cfo_hz(self) -> float | None:
        tracker = self._tracker
        return tracker.offset * self._sample_rate_hz if tracker else None

    @property
    def clock_ppm(self) -> float | None:
        tracker = self._tracker
        return (1 / tracker.stretch - 1) * 1e6 if tracker and tracker.measured else None

    def push(self, samples: Samples, gap: bool = False) -> list[Capture]:
        """Take the next samples and give the frames they complete. `gap`: some were lost before these."""
        self._history.append(samples, gap)
        captures: list[Capture] = []
        while self._close(self._open, captures) if self._open else self._acquire(captures):
            oldest = min(self._cursor, int(self._open.sighting.time)) if self._open else self._cursor
            self._history.forget(
                min(oldest, max(self._tried_to, oldest - LOOK_BACK * self._format.samples)) - self._lead
            )
        return captures

    def flush(self) -> list[Capture]:
        """The stream has ended: give the whole frames that were still held back."""
        self._stream_end = min(self._stream_end, self._history.end)
        return self.push(np.zeros(self._search_step + 3 * self._finder.span, np.complex64))

    def _acquire(self, captures: list[Capture]) -> bool:
        """Search one block. False if it has not all come."""
        stop = self._cursor + self._search_step
        if not self._has_come(stop):
            return False
        if sighting := self._search(stop):
            self._begin(sighting, captures)
        return True

    def _close(self, frame: _OpenFrame, captures: list[Capture]) -> bool:
        """Look for the preamble after this frame, and release the frame. False if it is too soon."""
        tracker, finder = frame.tracker, self._finder
        due, tolerance = tracker.next_time, self._format.taps * SAMPLES_PER_SYMBOL + 4 * tracker.doubt
        stop = round(due) + finder.reach
        if not self._has_come(stop):
            return False

        origin = round(due) - finder.reach
        samples = self._history[origin : origin + finder.span]

        def sight(view: Samples) -> Sighting | None:
            seen = finder.measure(view, origin, tracker.offset, MATCHES, tolerance)
            return seen if seen and abs(seen.time - due) <= tolerance else None

        found = sight(samples)
        if not found or found.clarity < CLEAR:
            cleaned = (sight(view) for view in self._views(samples, origin) if view is not samples)
            found = max(filter(None, (found, *cleaned)), key=lambda seen: seen.clarity, default=None)
        if not found:
            while not found and self._cursor < stop:
                found = self._search(min(self._cursor + self._search_step, stop))
            # A preamble half in a fade also matches a period off. Believe that only the second time.
            steady = found and not frame.predicted and self._history.is_whole(frame.sighting.time, found.time)
            if found and steady and finder.is_periods_off(found.time - due, tolerance):
                found = None

        on_time = found is not None and abs(found.time - due) <= tolerance and tracker.recognizes(found)
        if found and on_time and self._history.is_whole(frame.sighting.time, found.time):
            if found.noise > SPOILT * frame.sighting.noise and found.clarity < CLEAR:
                tracker.coast()
                found = replace(self._next_after(frame), noise=2 * frame.sighting.noise)
            else:
                tracker.follow(found)
            captures += self._cut(frame, found)
            self._hold(_OpenFrame(found, tracker))
        elif found:
            # A preamble inside the frame, or just off its end, means that samples were lost or added.
            if found.time > due - tolerance and (on_time or not tracker.recognizes(found)):
                captures += self._cut(frame, None)
            self._begin(found, captures)
        else:
            captures += self._cut(frame, None)
            tracker.coast()
            more = frame.predicted < MOST_PREDICTED
            self._open = _OpenFrame(self._next_after(frame), tracker, frame.predicted + 1) if more else None
        return True

    def _next_after(self, frame: _OpenFrame) -> Sighting:
        return replace(
            frame.sighting, time=frame.sighting.time + self._format.samples * frame.tracker.stretch
        )

    def _has_come(self, latest_start: int) -> bool:
        return latest_start + self._finder.span <= self._history.end

    def _search(self, stop: int) -> Sighting | None:
        """The first preamble that starts between the cursor and `stop`. Moves the cursor there."""
        first, self._cursor = self._cursor - self._finder.reach, stop
        block = self._history[first - self._finder.reach : stop + self._finder.span]
        seen = self._views(block, first - self._finder.reach)
        return next(filter(None, (self._first_in(view, first, stop) for view in seen)), None)

    def _views(self, samples: Samples, origin: int) -> Iterator[Samples]:
        """The zeros after the stream's end are no level to measure the rest against."""
        real = samples[: int(min(max(self._stream_end - origin, 0), len(samples)))]
        for view in views(real) if len(real) >= 4 * SIZE or len(real) == len(samples) else [real]:
            yield samples if view is real else np.concatenate([view, samples[len(real) :]])

    def _first_in(self, block: Samples, first: int, stop: int) -> Sighting | None:
        """`block` begins the finder's reach before `first`."""
        finder = self._finder
        for start, fraction in finder.candidates(block[finder.reach : len(block) - finder.reach]):
            if first + start >= stop + finder.reach // 2:
                break  # The next block sees it whole.
            origin = first + start - finder.reach
            samples = block[start : start + finder.span]
            sighting = self._identify(samples, origin, fraction)
            # An earlier one is cut by the stream's start, or is the last preamble's end matched again.
            if sighting and sighting.time > max(first, 0) - finder.reach / 4:
                return sighting
        return None

    def _identify(self, samples: Samples, origin: int, fraction: float) -> Sighting | None:
        """The last sender's offset is tried first, since trying them all takes longer than a frame does."""
        for near in (self._tracker.offset if self._tracker else 0.0, None):
            offset = self._finder.whole_offset(samples, fraction, near)
            threshold = MATCHES_AT_ANY_OFFSET * (1 if near is None else 2)
            if not math.isnan(offset) and (found := self._finder.measure(samples, origin, offset, threshold)):
                return found
        return None

    def _begin(self, sighting: Sighting, captures: list[Capture]) -> None:
        if self._tracker and self._tracker.recognizes(sighting):
            self._tracker.rejoin(sighting)
        else:
            self._tracker = Tracker(self._format, self._carrier, sighting)
        length, slack = self._format.samples * self._tracker.stretch, self._format.taps * SAMPLES_PER_SYMBOL
        for back in range(LOOK_BACK, 0, -1):
            time = sighting.time - back * length
            if time > max(
                self._tried_to, self._history.start + self._lead
            ) - slack and self._history.is_whole(time, sighting.time):
                captures += self._cut(_OpenFrame(replace(sighting, time=time), self._tracker, back), None)
        self._hold(_OpenFrame(sighting, self._tracker))

    def _hold(self, frame: _OpenFrame) -> None:
        self._open = frame
        if self._on_preamble:
            self._on_preamble(max(0.0, frame.sighting.time))
        self._cursor = round(frame.sighting.time) + self._finder.length + self._finder.reach

    def _cut(self, frame: _OpenFrame, following: Sighting | None) -> list[Capture]:
        """The frame as a capture, unless part of it is missing."""
        format = self._format
        stretch = min(max(frame.tracker.stretch, 1 - 4 * LARGEST_DRIFT), 1 + 4 * LARGEST_DRIFT)
        length, slack = format.samples * stretch, format.taps * SAMPLES_PER_SYMBOL
        time = frame.sighting.time
        self._tried_to = round(time + length)
        if time + length - slack > self._stream_end or not self._history.is_whole(
            time + slack, time + length - slack
        ):
            return []
        earliest_tap = place_window(format, frame.sighting, following, length)
        first = math.floor(earliest_tap) - margin(format)
        stop = math.ceil(earliest_tap + length) + margin(format)
        if stop > self._history.end:
            return []
        capture = Capture(
            samples=self._history[first:stop],
            start=max(0, round(time)),
            grid_time=earliest_tap - first + format.grid_start * SAMPLES_PER_SYMBOL * stretch,
            stretch=stretch,
            offset=frame.tracker.offset,
            confirmed=not frame.predicted,
            closed=following is not None,
        )
        return [capture]
