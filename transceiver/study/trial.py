"""One trial: a frame from the live transmitter, through a drawn channel, into the live receiver."""

import threading
from functools import cache, lru_cache

import numpy as np
from threadpoolctl import ThreadpoolController

from hw.radio import Samples
from hw.resample import Resampler
from transceiver.arrays import phasors
from transceiver.coding.errors import ErrorCounts, known_content
from transceiver.coding.framecode import frame_code
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import NUMBERS, Header
from transceiver.modem.chain import Chain
from transceiver.modem.modulator import Modulator
from transceiver.modem.result import Frame
from transceiver.plugins import PluginError
from transceiver.study.bare import bare_trial
from transceiver.study.draws import Draw
from transceiver.study.plan import Plan, Point
from transceiver.study.tally import Tally
from transceiver.sync.capture import Capture, margin
from transceiver.sync.retime import ramp
from transceiver.sync.synchronizer import Synchronizer

_libraries = cache(ThreadpoolController)


def run_batch(plan: Plan, point: Point, indices: range) -> Tally:
    """A worker's task. With one thread in BLAS, its sums come out the same on any number of cores."""
    trial = bare_trial if plan.bare else framed_trial
    try:
        with _libraries().limit(limits=1):
            return sum((trial(plan, point, index) for index in indices), Tally())
    except PluginError as error:
        message = str(error)
    # Without its cause, the user's own exception, which might not survive the way to another process.
    raise PluginError(message)


@lru_cache(maxsize=16)
def _ends(
    format: FrameFormat, detector: str, estimator: str, feedback: bool, thread: int
) -> tuple[Modulator, Chain]:
    """A modulator has a state, so each thread gets its own."""
    return Modulator(format), Chain(format, 1.0, detector, estimator, feedback)


def framed_trial(plan: Plan, point: Point, index: int) -> Tally:
    format = plan.format(point)
    modulator, chain = _ends(
        format, point.detector, plan.estimator, bool(plan.feedback), threading.get_ident()
    )
    silence = np.zeros(margin(format) + format.taps * SAMPLES_PER_SYMBOL, np.complex64)
    grid_sample = len(silence) + modulator.delay + format.grid_start * SAMPLES_PER_SYMBOL
    draw = Draw(plan, point, index, grid_sample=grid_sample)
    header, bits = Header(draw.number, plan.qam, plan.code), format.content_bits(plan.qam)
    parts = [modulator.frame(header, known_content(header, bits))]
    if plan.sync:  # The next preamble closes the frame, as it does on the air.
        following = Header((draw.number + 1) % NUMBERS, plan.qam, plan.code)
        opening = min(2 * format.sync_symbols * SAMPLES_PER_SYMBOL, format.samples - 2 * margin(format))
        parts.append(modulator.frame(following, known_content(following, bits))[:opening])
    sent = np.concatenate([silence, *parts, modulator.flush(), silence])
    heard = draw.echo(sent * np.float32(1 / (format.rms * SAMPLES_PER_SYMBOL**0.5)))

    if plan.sync:
        frame = _find(plan, format, draw, heard, chain, header)
    else:
        start = _earliest_tap(format, draw)
        time = grid_sample + start * SAMPLES_PER_SYMBOL
        span = -format.layout.prefix - format.taps, format.layout.symbols + format.taps
        truth = draw.truth(time, start, *span) if point.csi == "known" else None
        capture = Capture(samples=draw.add_noise(heard), start=0, grid_time=time, stretch=1.0, offset=0.0)
        frame = chain.receive(capture, header, truth)
    counts = frame.errors if frame and frame.errors else guesses(bits, plan.code)
    bound = draw.bound(grid_sample + format.m * format.n * SAMPLES_PER_SYMBOL / 2)
    return Tally.of_frame(counts, bound, draw.weight, missed=frame is None)


def _earliest_tap(format: FrameFormat, draw: Draw) -> float:
    """Ideal timing: the sampling phase that gathers the most energy, with the echoes amid the taps."""
    phase = float(np.angle(draw.powers @ phasors(draw.delays))) / (2 * np.pi)
    spare = max(format.taps - 1 - float(np.ptp(draw.delays)), 0)
    return round(phase, 9) + round(draw.delays.min() - phase - 0.45 * spare)


def _find(
    plan: Plan, format: FrameFormat, draw: Draw, heard: Samples, chain: Chain, sent: Header
) -> Frame | None:
    """The whole receiver, from cold, on another crystal and after an unknown wait."""
    error = plan.ppm * 1e-6
    heard = Resampler(1 + error, draw.rng.uniform(1000, 3000)).process(heard)
    heard *= ramp(error * plan.frequency_hz / (plan.symbol_rate_hz * SAMPLES_PER_SYMBOL), 0, len(heard))
    synchronizer = Synchronizer(format, plan.symbol_rate_hz, plan.frequency_hz)
    for capture in synchronizer.push(draw.add_noise(heard)) + synchronizer.flush():
        frame = chain.receive(capture)
        if frame.header == sent:
            return frame
    return None


def guesses(bits: int, code: str) -> ErrorCounts:
    """A frame that never arrives has half its bits wrong, and all its words."""
    layout = frame_code(bits, code)
    coded = 8 * layout.message_bytes if layout.words else 0
    return ErrorCounts(bits, bits // 2, coded, coded // 2, layout.words, layout.words)
