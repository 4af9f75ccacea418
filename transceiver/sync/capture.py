"""One frame cut from the stream, and the matched filter that turns it into symbols.

For samples r, the carrier offset f in cycles a sample, and the pulse a(t) with t in symbols, symbol k is

    y[k] = ½ Σ_i a((i − t_k) / 2) · exp(−j 2π f i) · (r[i] − DC) / RMS,    t_k = first + 2 · stretch · k

The t_k fall between samples, so the filter is a polyphase bank that interpolates as it filters (Harris and
Rice 2001). That undoes the clock's drift without a resampler.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hw.kernels.jit import inline, kernel, part
from hw.kernels.lanes import LANES, Floats, cload, conj, load, norm, pair, rezip, splat, store, total, unzip
from hw.radio import Samples
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.waveform.pulse import Pulse, root_raised_cosine

PHASES = 512
REACH = 10
"""Symbols of the pulse that the filter keeps on each side. The channel estimate takes up the rest."""
STRIDE = 2 * LANES
"""Symbols that share one phase of the filter. At 50 ppm that errs by under 0.001 of a symbol."""
DC_EVIDENCE = 40
"""A mean with less than this many times the power that the data's own would have is left alone."""


@dataclass(frozen=True)
class Capture:
    """A frame's samples, with all that synchronization learned about them."""

    samples: Samples
    start: int
    """Where the frame begins in the stream."""
    grid_time: float
    """Where in `samples` the grid's first symbol would peak if it came by the earliest tap."""
    stretch: float
    """Samples received for each one sent."""
    offset: float
    """The carrier offset, in cycles a sample."""
    confirmed: bool = True
    """Its preamble was seen, not only predicted."""
    closed: bool = True
    """The next preamble came on time, so no samples were lost on the way."""
    image: complex = 0j
    """The β of the receiver's IQ imbalance, which the filters undo."""


def margin(format: FrameFormat) -> int:
    """Samples that the matched filter reads beyond a frame's symbols, on either side."""
    return (format.q + 2 * STRIDE) * SAMPLES_PER_SYMBOL


@cache
def _filter_bank(pulse: Pulse, rolloff: float) -> Floats:
    """Row p holds the pulse centred p / PHASES of a sample after tap 2·REACH."""
    times = (np.arange(4 * REACH + 2) - 2 * REACH - np.arange(PHASES)[:, None] / PHASES) / SAMPLES_PER_SYMBOL
    return (pulse(times, rolloff) / SAMPLES_PER_SYMBOL).astype(np.float32)


@inline
def _moments(floats: Floats, count: int) -> tuple[complex, float]:
    """The mean and the variance of the first 16·count samples."""
    # Counted from one sample in the middle, a strong DC costs no precision.
    sums, squares, origin = pair(0, 0), splat(0), complex(floats[LANES * count], floats[LANES * count + 1])
    for i in range(count):
        values = unzip(cload(floats, 2 * LANES * i)) - origin
        sums, squares = sums + values, squares + norm(values) * (1 / (count * LANES))
    mean = complex(total(sums.real), total(sums.imag)) / (count * LANES)
    return origin + mean, max(total(squares) - mean.real**2 - mean.imag**2, 0.0)


@part
def _derotate(samples: Samples, offset: float, image: complex) -> tuple[Floats, float]:
    """The samples at unit power, less DC and offset, as planes [even or odd, re or im]; and their RMS."""
    floats, count = samples.view(np.float32), len(samples) // (2 * LANES)
    dc, level = _moments(floats, 2 * count)
    if abs(dc) ** 2 * len(samples) < DC_EVIDENCE * level:
        dc = 0j  # No more than the data's own mean, and taking that away would harm them.
    turns = np.empty(2 * LANES, np.complex64)
    for i in range(2 * LANES):
        turns[i] = np.exp(-2j * np.pi * offset * i)
    table = turns.view(np.float32)
    early_turns, late_turns = unzip(cload(table, 0)), unzip(cload(table, 2 * LANES))
    phasor, step = complex(max(level, 1e-37) ** -0.5), np.exp(-2j * np.pi * offset * 2 * LANES)
    planes = np.empty((2, 2, count * LANES), np.float32)
    for i in range(count):
        early = unzip(cload(floats, 4 * LANES * i)) - dc
        late = unzip(cload(floats, 4 * LANES * i + 2 * LANES)) - dc
        if image:
            early, late = early - conj(early) * image, late - conj(late) * image
        early, late = early * (early_turns * phasor), late * (late_turns * phasor)
        real, imag = unzip(early.real, late.real), unzip(early.imag, late.imag)
        store(planes, (0, 0, i * LANES), real.real)
        store(planes, (1, 0, i * LANES), real.imag)
        store(planes, (0, 1, i * LANES), imag.real)
        store(planes, (1, 1, i * LANES), imag.imag)
        phasor *= step
    return planes, level**0.5


@kernel
def _filter(
    samples: Samples, offset: float, image: complex, bank: Floats, first: float, stretch: float, count: int
) -> tuple[Samples, float]:
    """Symbol k is the filter's output at sample first + 2·stretch·k."""
    planes, rms = _derotate(samples, offset, image)
    symbols = np.empty(count + STRIDE, np.complex64)
    out = symbols.view(np.float32)
    for k in range(0, count, STRIDE):
        time = first + 2 * k + (stretch - 1) * (2 * k + STRIDE - 1)
        position = int(time * PHASES + 0.5)
        taps, start = bank[position % PHASES], position // PHASES - (bank.shape[1] // 2 - 1)
        early, late = pair(0, 0), pair(0, 0)
        for j in range(len(taps)):
            plane, i = (start + j) & 1, (start + j) >> 1
            early += pair(load(planes, (plane, 0, i)), load(planes, (plane, 1, i))) * taps[j]
            late += pair(load(planes, (plane, 0, i + LANES)), load(planes, (plane, 1, i + LANES))) * taps[j]
        store(out, 2 * k, rezip(early))
        store(out, 2 * k + 2 * LANES, rezip(late))
    return symbols[:count], rms


def matched_filter(
    capture: Capture, format: FrameFormat, pulse: Pulse = root_raised_cosine
) -> tuple[Samples, float]:
    """The frame at one sample a symbol and about unit power, from `taps` symbols before the grid.

    It filters with one pulse, not the train, and the same filter undoes the clock's drift. The RMS that the
    samples had comes second.
    """
    samples, count = capture.samples, format.taps + format.m * format.n
    first = capture.grid_time - format.taps * SAMPLES_PER_SYMBOL * capture.stretch
    last = first + count * SAMPLES_PER_SYMBOL * capture.stretch
    if first < margin(format) - 1 or last + margin(format) - 1 > len(samples):
        raise ValueError("the capture does not hold the whole frame and its margins")
    bank = _filter_bank(pulse, format.rolloff)
    return _filter(
        samples, float(capture.offset), complex(capture.image), bank, first, float(capture.stretch), count
    )
