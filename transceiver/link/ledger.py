"""What became of each frame: received, missed on the air, or dropped by a computer that fell behind.

Positions are sample counts in the stream that reaches the synchronizer.
"""

from collections import deque

from transceiver.frame.header import NUMBERS

UNTIMED_LOSS = 4096
"""Frames that may vanish with no time passing in the stream, as in an overflow or a spliced file."""
MARGIN_S = 0.25
"""How much later than those before it a frame may arrive."""
PATIENCE_S, PATIENCE_SAMPLES = 2.0, 1 << 18
"""How long a frame may take, the longer of the two, when none has arrived yet to show the latency."""


class Ledger:
    """Divides the frames that did not arrive into dropped and missed, so that none is both."""

    def __init__(self) -> None:
        self.received = self._missed = self._dropped = 0
        self._shed = self._perhaps_shed = 0

    def shed(self, frames: int, perhaps: int) -> None:
        """Samples were given up that held `frames` frames, and up to `perhaps` more."""
        self._shed += frames
        self._perhaps_shed += perhaps

    def settle(self, absent: int | None) -> None:
        """The numbers show that `absent` frames have not arrived since the last; None if they cannot tell."""
        dropped = self._shed if absent is None else min(absent, self._shed + self._perhaps_shed)
        self._dropped += dropped
        self._missed += 0 if absent is None else absent - dropped
        self._shed = self._perhaps_shed = 0

    def losses(self, overdue: int = 0) -> tuple[int, int]:
        """Missed and dropped so far, given that `overdue` frames should have followed the last one."""
        dropped = max(self._shed, min(overdue, self._shed + self._perhaps_shed))
        return self._missed + max(0, overdue - dropped), self._dropped + dropped


class Sequence:
    """Follows the frame numbers of a transmitter that we only hear."""

    def __init__(self, frame_samples: int) -> None:
        self._frame_samples = frame_samples
        self._last: tuple[int, int] | None = None

    def arrive(self, number: int, position: int) -> int | None:
        """How many frames were skipped before this one, or None if it begins a new count.

        A jump that the time since the last frame cannot explain is a transmitter that restarted, or
        a buffer that repeats.
        """
        last, self._last = self._last, (number, position)
        if last is None:
            return None
        skipped = (number - last[0] - 1) % NUMBERS
        elapsed = (position - last[1]) // self._frame_samples
        return skipped if skipped <= min(elapsed + UNTIMED_LOSS, NUMBERS // 2) else None


class Slots:
    """Counts by time, for frames whose numbers repeat or that are seen only in blocks of one length.

    Only a frame that lay whole within a block can be missed.
    """

    def __init__(self, frame_samples: int, block_samples: int | None) -> None:
        self._frame, self._block = frame_samples, block_samples
        self._last: int | None = None

    def arrive(self, number: int, position: int) -> int | None:
        """How many frames were skipped before this one, or None if it is the first."""
        skipped = None if self._last is None else self.before(position)
        self._last = position
        return skipped

    def before(self, position: int) -> int:
        """The frames that followed the last arrival and ended by this position."""
        last, frame, block, edge = self._last, self._frame, self._block, self._frame // 16
        if last is None or position <= last:
            return 0
        if block is None or (last + edge) // block == (position + edge) // block:
            return max(0, (position - last + edge) // frame - 1)
        first, final = (last + edge) // block, (position + edge) // block
        ends = (first + 1) * block - last - frame, position - final * block
        between = (final - first - 1) * (block // frame - 1)
        return between + sum(max(0, room - edge) // frame for room in ends)


class Flight:
    """The frames between our own transmitter and receiver, and how long they take to cross.

    The latency is measured, from how far reception had come when a frame was handed to the radio
    to where that frame turned up.
    """

    def __init__(self, frame_samples: int, sample_rate_hz: float) -> None:
        self.sent = 0
        self.settled = 0
        """Frames up to and including the last that arrived."""
        self.allowance = max(round(PATIENCE_S * sample_rate_hz), PATIENCE_SAMPLES) + 3 * frame_samples
        """Samples after its departure by which a frame will have arrived, if it ever does."""
        self._frame_samples = frame_samples
        self._margin = round(MARGIN_S * sample_rate_hz) + 3 * frame_samples
        self._departures: deque[int] = deque()  # Of the frames that are neither settled nor overdue.
        self._last_departure = 0  # Of the frame before those.

    @property
    def overdue(self) -> int:
        return self.sent - self.settled - len(self._departures)

    def depart(self, position: int) -> None:
        self.sent += 1
        self._departures.append(position)

    def advance(self, position: int) -> None:
        """Everything before this position has been searched and decoded."""
        while self._departures and self._departures[0] + self.allowance < position:
            self._last_departure = self._departures.popleft()

    def index(self, number: int) -> int:
        """The place among those sent of an unsettled frame."""
        return self.settled + (number - self.settled) % NUMBERS

    def arrive(self, number: int, position: int) -> int | None:
        """How many frames were skipped before this one, or None if it is not one of ours."""
        skipped = (number - self.settled) % NUMBERS
        if self.settled + skipped >= self.sent:
            return None
        self.settled += skipped + 1
        while self.overdue < 0:
            self._last_departure = self._departures.popleft()
        departure = self._last_departure - self.overdue * self._frame_samples
        self.allowance = max(0, position - departure) + self._margin
        return skipped

    def land(self) -> int:
        """Every frame has had its chance. Returns how many after the last arrival never came."""
        absent, self.settled = self.sent - self.settled, self.sent
        self._departures.clear()
        return absent
