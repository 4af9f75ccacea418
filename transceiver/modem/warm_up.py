"""Small frames that call the receiver's kernels, so that those are compiled or loaded before a radio starts.

The work comes as rounds of steps, for `hw.kernels.ahead`. Each step runs once in a process.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from hw.kernels.ahead import Step
from hw.radio import Samples
from transceiver.channel.truth import Truth
from transceiver.clean.balance import image_of
from transceiver.clean.phase import phase_of
from transceiver.clean.views import views
from transceiver.coding.errors import known_content
from transceiver.coding.framecode import frame_code
from transceiver.estimate.doppler import fit_tones
from transceiver.estimate.spurs import cancel_spurs
from transceiver.frame.format import HEADER_CELLS, SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import Header, read_header
from transceiver.modem.chain import Chain
from transceiver.modem.grid import GridScheme
from transceiver.modem.modulator import Modulator
from transceiver.modem.scheme import Detection
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR
from transceiver.plugins import Plugin
from transceiver.sync.capture import Capture
from transceiver.sync.synchronizer import Synchronizer
from transceiver.waveform.priors import planes_given, posterior_given
from transceiver.waveform.qam import SoftSymbols

SILENCE = 400
"""Samples on both sides of a frame."""


class Small(NamedTuple):
    """A receiver of small frames."""

    format: FrameFormat
    detector: str
    estimator: str

    @classmethod
    def like(cls, format: FrameFormat, detector: str, estimator: str) -> "Small":
        """The user's own code sees only real frames, so ours stands in for it."""
        return cls(
            FrameFormat(128, 16, 4, waveform=format.waveform, pilot=format.pilot),
            DEFAULT_DETECTOR if isinstance(detector, Plugin) else detector,
            DEFAULT_ESTIMATOR if isinstance(estimator, Plugin) else estimator,
        )

    def chain(self) -> Chain:
        return Chain(self.format, 1.0, self.detector, self.estimator)

    def sent(self, header: Header, noise: float = 0.01) -> Samples:
        modulator = Modulator(self.format)
        frame = modulator.frame(header, known_content(header, self.format.content_bits(header.qam)))
        samples = np.pad(np.concatenate([frame, modulator.flush()]), SILENCE) / np.float32(self.format.rms)
        return samples + noise * _noise(len(samples))

    def capture(self, samples: Samples) -> Capture:
        format = self.format
        return Capture(
            samples, 0, SILENCE + SAMPLES_PER_SYMBOL * (format.q + format.grid_start - 2.0), 1.0, 0.0
        )

    def detected(self, samples: Samples, header: Header) -> Detection[Any]:
        scheme = self.chain().scheme
        return scheme.detect(scheme.estimate(scheme.demodulate(self.capture(samples), None)), header)


def usual_steps(small: Small, coded: bool) -> list[list[Step]]:
    """What every frame needs."""
    apart = [_detect, _synchronize, _estimate, _faults, _count]
    return [[*(partial(step, small) for step in apart), *[_decode] * coded], [partial(_receive, small)]]


def rare_steps(small: Small) -> list[Step]:
    """What only some frames need. They come after the usual ones."""
    return [*(partial(step, small) for step in (_look_again, _clean, _mend)), _decode, partial(_help, small)]


def warm_up(
    format: FrameFormat, detector: str = DEFAULT_DETECTOR, estimator: str = DEFAULT_ESTIMATOR
) -> None:
    """All that the chain can need, in this thread."""
    small = Small.like(format, detector, estimator)
    for steps in (*usual_steps(small, True), rare_steps(small)):
        for step in steps:
            step()


def _noise(count: int) -> Samples:
    return np.random.default_rng(0).standard_normal(2 * count, np.float32).view(np.complex64)


def _tone(count: int, cycles: float) -> Samples:
    return np.exp(2j * np.pi * cycles * np.arange(count)).astype(np.complex64)


@cache
def _detect(small: Small) -> None:
    """With noise for a frame and a known channel, it waits for no other step's kernels."""
    scheme, capture = small.chain().scheme, small.capture(_noise(small.format.samples + 3 * SILENCE))
    truth = Truth(np.ones(1, complex), np.ones(1), np.zeros(1), 0.1)
    look = scheme.estimate(scheme.demodulate(capture, truth))
    scheme.header_cells(look)
    scheme.is_hit(scheme.detect(look, Header(0)), closely=False)


@cache
def _synchronize(small: Small) -> None:
    synchronizer, frame = Synchronizer(small.format, 1.0, 0.0), small.sent(Header(0))[SILENCE:]
    synchronizer.push(np.tile(frame[: small.format.samples], 3))
    synchronizer.flush()


@cache
def _estimate(small: Small) -> None:
    scheme = small.chain().scheme
    heard = scheme.demodulate(small.capture(small.sent(Header(0))), None)
    scheme.estimate(heard)


@cache
def _count(small: Small) -> None:
    symbols = SoftSymbols(_noise(HEADER_CELLS), np.ones(HEADER_CELLS, np.float32))
    read_header(symbols.values)
    symbols.bits(4)
    symbols.evm(4)


@cache
def _faults(small: Small) -> None:
    """The tests for an image and for spurs, and the levelling that a signal's own end gets."""
    image_of(_noise(4096), 0.0, 256.0, 128, 8)
    list(views(_noise(4096) * np.repeat(np.array([9, 1], np.float32), 2048)))
    format = small.format
    cancel_spurs(_noise(format.taps + format.m * format.n), format)


@cache
def _decode() -> None:
    symbols, code = SoftSymbols(_noise(2000), np.ones(2000, np.float32)), frame_code(4000, "1/2")
    decoded = code.decode(symbols.bit_planes(4), 0, None, True)
    code.encode(decoded.message, 0)
    assert decoded.extrinsic is not None
    posterior_given(symbols, 4, decoded.extrinsic)
    code.decode(planes_given(symbols, 4, decoded.extrinsic), 0, decoded)


@cache
def _receive(small: Small) -> None:
    small.chain().receive(small.capture(small.sent(Header(0))))


@cache
def _look_again(small: Small) -> None:
    for header, noise in ((Header(0), 0.3), (Header(0, 16), 0.1)):
        scheme, found = small.chain().scheme, small.detected(small.sent(header, noise), header)
        scheme.is_hit(found, closely=True)
        scheme.look_again(found)
    if isinstance(scheme, GridScheme):  # For an estimator of the user's.
        scheme.blocks.by_fit(fit_tones(scheme.blocks.snapshots(found.heard.symbols)))


@cache
def _clean(small: Small) -> None:
    """A burst, a narrow signal in the band and a strong one beside it, and a preamble under all three."""
    header, chain = Header(0, 16), small.chain()
    samples = small.sent(header, 0.05)
    count = len(samples)
    middle = np.abs(np.arange(count) / count - 0.5)
    burst, narrow = 8 * _noise(count) * (middle < 0.02), 3 * _tone(count, 0.1) * (middle < 0.25)
    for hit in (burst, narrow, burst + narrow + 30 * _tone(count, 0.45)):
        heard = chain.scheme.demodulate(small.capture(samples + hit), None)
        cleaned = chain.scheme.clean(heard) or heard
        chain.scheme.breaks_off(cleaned)
        chain.scheme.header_cells(look := chain.scheme.estimate(cleaned))
        chain.scheme.clean_again(chain.scheme.detect(look, header))
    synchronizer = Synchronizer(small.format, 1.0, 0.0)
    synchronizer.push(np.tile(samples + np.roll(burst + narrow, count // 2 + SILENCE + 100), 3))
    synchronizer.flush()


@cache
def _mend(small: Small) -> None:
    """The radios' own faults: a strong spur, weak ones, an image, and phase noise."""
    header, chain = Header(0, 64), small.chain()
    samples = small.sent(header)
    count = len(samples)
    wander = np.exp(0.008j * np.cumsum(_noise(count).real)).astype(np.complex64)
    spurs = 0.5 * _tone(count, 0.11), 0.04 * _tone(count, 0.11), np.float32(0.04)
    for heard in (*(samples + spur for spur in spurs), samples + 0.2 * samples.conj(), samples * wander):
        chain.receive(replace(small.capture(heard), closed=False))
    phase_of(samples, _noise(count))


@cache
def _help(small: Small) -> None:
    """Words that hold at once, that hold with the decoder's feedback, and that never do."""
    for noise in (0.01, 0.11, 0.13, 0.3):
        small.chain().receive(small.capture(small.sent(Header(0, 64, "5/6"), noise)))
