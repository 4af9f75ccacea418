"""A shot: what one waveform sends in one round of a sweep through radios, and what became of its frames.

    | reference, 3 frames | run-in, 2 | the round's frames, each through its own draw | 1 to close the last |

The reference is ODDM and is never faded. It shows where the shot lies in the received stream, and gives the
radios' level and noise, which are thus measured alike for every waveform. The sender repeats the shot until
the receiver has it whole. Its frames are numbered on from the last shot's, so no older frame can be counted.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hw.radio import Samples
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import NUMBERS, Header
from transceiver.link.bursts import lone_frame
from transceiver.link.fader import headroom, keep_in_range, overlap
from transceiver.modem.chain import Chain
from transceiver.modem.result import Frame
from transceiver.study.draws import Draw
from transceiver.study.plan import Plan, Point
from transceiver.sync.capture import margin
from transceiver.sync.synchronizer import Synchronizer

REFERENCE, RUN_IN, CLOSING = 3, 2, 1
ROUND_FRAMES, ROUND_SAMPLES = 20, 1 << 21


@dataclass(frozen=True)
class Shot:
    samples: Samples
    reference: FrameFormat
    format: FrameFormat
    first_number: int
    headers: list[Header]
    """Of the frames that count."""

    @property
    def body(self) -> int:
        """The sample at which the run-in begins."""
        return _with_pause(REFERENCE, self.reference)

    @property
    def next_number(self) -> int:
        return (self.headers[-1].number + CLOSING + 1) % NUMBERS


def _with_pause(frames: int, format: FrameFormat) -> int:
    """The samples of so many frames and a quarter of one more. A repeating buffer needs an even number."""
    return frames * format.samples + format.samples // 8 * 2


def reference_format(plan: Plan) -> FrameFormat:
    return dataclasses.replace(plan.format(plan.points[0]), waveform="oddm", pilot="spread")


def formats(plan: Plan) -> list[FrameFormat]:
    point = plan.points[0]
    return [plan.format(dataclasses.replace(point, waveform=name)) for name in plan.waveforms]


def round_frames(plan: Plan) -> int:
    fitting = ROUND_SAMPLES // max(format.samples for format in formats(plan))
    return max(2, min(ROUND_FRAMES, fitting - REFERENCE - RUN_IN - CLOSING))


def mean_rms(plan: Plan) -> float:
    """The one level of all that the sweep sends: that of the waveform that needs the most room."""
    fades = bool(plan.radios and plan.radios.emulate)
    return min(format.rms * (headroom(format) if fades else 1) for format in formats(plan))


def build_shot(plan: Plan, point: Point, indices: range, first_number: int) -> Shot:
    reference, format, rms = reference_format(plan), plan.format(point), mean_rms(plan)
    numbers = [(first_number + i) % NUMBERS for i in range(REFERENCE + RUN_IN + len(indices) + CLOSING)]
    headers = [Header(number, plan.qam, plan.code) for number in numbers[REFERENCE:]]
    shot = Shot(np.zeros(0, np.complex64), reference, format, first_number, headers[RUN_IN:-CLOSING])

    opening = [lone_frame(reference, Header(number)) for number in numbers[:REFERENCE]]
    draws = [indices[0]] * RUN_IN + [*indices] + [indices[-1]] * CLOSING
    faded = [
        _faded(lone_frame(format, header), format, draw_for(plan, point, index))
        for header, index in zip(headers, draws, strict=True)
    ]
    samples = np.concatenate(
        [
            overlap(opening, reference.samples, shot.body) * np.float32(rms / reference.rms),
            overlap(faded, format.samples, _with_pause(len(faded), format)) * np.float32(rms / format.rms),
        ]
    )
    keep_in_range(samples)  # The reference falls with the rest, so the SNR holds.
    return dataclasses.replace(shot, samples=samples)


def _silence(format: FrameFormat) -> int:
    """The samples before the frame of a simulated trial."""
    return margin(format) + format.taps * SAMPLES_PER_SYMBOL


def grid_sample(format: FrameFormat) -> int:
    return _silence(format) + (format.q + format.grid_start) * SAMPLES_PER_SYMBOL


def draw_for(plan: Plan, point: Point, index: int) -> Draw:
    return Draw(plan, point, index, grid_sample=grid_sample(plan.format(point)))


def _faded(frame: Samples, format: FrameFormat, draw: Draw) -> Samples:
    """It meets the channel at the same moment as the frame of a simulated trial does."""
    silence = np.zeros(_silence(format), np.complex64)
    return draw.echo(np.concatenate([silence, frame]))[len(silence) :]


def receive_shot(plan: Plan, shot: Shot, samples: Samples, detector: str) -> list[Frame | None]:
    """Each frame that counts, or None where it was missed. The receiver is the live link's, from cold."""
    synchronizer = Synchronizer(shot.format, plan.symbol_rate_hz, plan.frequency_hz)
    chain = Chain(shot.format, plan.symbol_rate_hz, detector, plan.estimator, bool(plan.feedback))
    found: dict[Header | None, Frame] = {}
    for capture in synchronizer.push(samples) + synchronizer.flush():
        frame = chain.receive(capture)
        found.setdefault(frame.header, frame)
    return [found.get(header) for header in shot.headers]
