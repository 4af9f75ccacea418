"""Finding and cancelling steady tones: spurs, carrier leakage and what is left of DC.

A tone falls whole into one Doppler bin, where it is N times as strong as its power suggests. Tones are taken
one at a time, each by the maximum-likelihood estimate of a single tone (Rife and Boorstyn 1974):

    f = argmax |Σ_t y[t] exp(−j 2π f t)|,    a = mean_t y[t] exp(−j 2π f t),    y[t] ← y[t] − a exp(j 2π f t)

t counts symbols, over the rows that the pilot does not reach. An FFT gives the coarse f, and three ever finer
grids the rest. A bin counts if it stands out of its neighbours, so the channel's shape does not matter.
"""

import cmath

import numpy as np
from scipy import fft

from hw.kernels.jit import brief, kernel, part
from hw.radio import Samples
from transceiver.arrays import Complexes, Integers, Reals, phasors, power
from transceiver.estimate.pilots import PilotBlocks
from transceiver.fourier import Plan, dft, fast_size, plan
from transceiver.frame.format import FrameFormat

PROMINENCE = 24.0
"""A spur's bin holds this many times the power of the bins around it."""
MOST_SPURS = 8
FAVOUR = 6.0
"""The log-odds of a `likely` frequency, such as that of DC, against each of the others."""
LIKENESS = 0.7
"""A spur explains this share of a line on the empty taps. The tails of a path's pulse do not."""


@part
def most_prominent(spectrum: Samples, width: int) -> tuple[int, float]:
    """Of the bins that stand out of their run of `width`, the strongest, and its power (or 0)."""
    best, best_power = 0, 0.0
    powers = np.empty(width, np.float32)
    for run in range(0, len(spectrum), width):
        start = min(run, len(spectrum) - width)
        values, everything, above = spectrum[start : start + width], np.float32(0), 0
        for i in range(width):
            powers[i] = values[i].real * values[i].real + values[i].imag * values[i].imag
            everything += powers[i]
        # A prominent bin holds at least this much, which spares most runs the search for their peak.
        least = np.float32(everything / (5 + (width - 5) / PROMINENCE))
        for i in range(width):
            above += powers[i] > least
        if not above:
            continue
        peak, around = 0, everything
        for i in range(width):
            if powers[i] > powers[peak]:
                peak = i
        for i in range(max(0, peak - 2), min(width, peak + 3)):
            around -= powers[i]
        if powers[peak] > max(best_power, PROMINENCE * around / (width - 5)):
            best, best_power = start + peak, powers[peak]
    return best, best_power


@kernel
def _search(periods: Complexes, first: int, stop: int, m: int, plan: Plan, width: int) -> tuple[int, float]:
    """The most prominent bin of the periods, set m apart and with zeros outside rows `first` to `stop`."""
    gated = np.zeros(plan.twist.size // 2, np.complex64)
    for k in range(len(periods)):
        source, target = periods[k, first:stop], gated[k * m + first :]
        for i in range(len(source)):
            target[i] = source[i]
    return most_prominent(dft(gated, plan, 1.0), width)


def cancel_spurs(symbols: Complexes, format: FrameFormat, evidence: Complexes | None = None) -> int:
    """Subtract the spurs from the matched filter's output, in place, and say how many there were.

    They are looked for in `evidence`, the first rows of each period as (n, rows), or else in the
    symbols themselves. Rows that the pilot reaches are left out, since it has lines of its own. So have
    wrong decisions, and of `evidence` only the strongest line is believed.
    """
    m, n, taps = format.m, format.n, format.taps
    rows = slice(taps - 1, format.data_rows)
    if rows.stop - rows.start < 8:
        return 0
    periods = symbols[taps:].reshape(n, m) if evidence is None else evidence
    size, width = fast_size(m * n), min(max(40, m * n // (4 * taps)), 512)
    for count in range(MOST_SPURS):
        peak, strength = _search(periods, rows.start, rows.stop, m, plan(size), width)
        if not strength:
            return count
        frequency, gain = _measure(periods, rows.start, rows.stop, m, peak / size, 1 / size)
        _subtract(symbols, format, frequency, gain)
        if evidence is not None:
            return 1
    return MOST_SPURS


def has_spur(evidence: Complexes, format: FrameFormat) -> bool:
    """Whether a line stands out of the first rows of each period, as (n, rows)."""
    m, n, taps = format.m, format.n, format.taps
    if format.data_rows - taps + 1 < 8:
        return False
    width = min(max(40, m * n // (4 * taps)), 512)
    return _search(evidence, taps - 1, format.data_rows, m, plan(fast_size(m * n)), width)[1] > 0


def cancel_by_pilots(symbols: Complexes, blocks: PilotBlocks, weak_taps: Integers, likely: Reals) -> int:
    """The same as `cancel_spurs`, from the taps that the channel leaves empty. No decision can mislead it.

    A tone a·exp(j 2π f t) adds a·exp(j 2π f m k)·d(f) to snapshot k, where d(f) is its own snapshot. The
    snapshots give f to within whole cycles a period. Then d(f) and the tone's trace in the data choose.
    """
    format = blocks.format
    m, n, taps = format.m, format.n, format.taps
    rows, times = slice(taps - 1, format.data_rows), np.arange(n + 1)
    for count in range(MOST_SPURS):
        snapshots = blocks.unwrapped(symbols)
        empty = snapshots[weak_taps]
        spectrum = np.sum(np.abs(fft.fft(empty, 4 * len(times))) ** 2, axis=0)
        turn, step = np.argmax(spectrum) / len(spectrum), 1 / len(spectrum)
        for _ in range(2):
            trials = turn + step * np.linspace(-1, 1, 33)
            lines = empty @ phasors(-np.outer(times, trials)) / len(times)
            best = np.argmax(np.sum(np.abs(lines) ** 2, axis=0))
            turn, line, step = trials[best], lines[:, best], step / 16
        noise = float(np.median(spectrum)) / (len(weak_taps) * len(times) ** 2) + 1e-30

        # Where the channel has nothing at this Doppler, its own taps serve as well.
        whole = snapshots @ phasors(-turn * times) / len(times)
        free = np.abs(whole) ** 2 < 2 * np.mean(np.abs(line) ** 2)
        line = whole[free]

        frequencies = (turn + np.arange(m)) / m
        shapes = blocks.of_tones(frequencies)[free]
        pulls, energies = line @ shapes.conj(), np.sum(np.abs(shapes) ** 2, axis=0)
        periods = symbols[taps:].reshape(n, m)[:, rows]
        column = phasors(-turn * times[:n]) @ periods * phasors(-turn / m * np.arange(rows.start, rows.stop))
        traces = fft.fft(np.pad(column, (rows.start, 0)), m) / periods.size
        gains, explained = pulls / energies, np.abs(pulls) ** 2 / energies
        in_data = (2 * (traces * gains.conj()).real - np.abs(gains) ** 2) * periods.size / power(periods)
        nearest = (np.abs((frequencies[:, None] - likely + 0.5) % 1 - 0.5) < 0.1 / m).any(axis=1)
        best = np.argmax(explained / noise + in_data + FAVOUR * nearest)
        if explained[best] < max(2 * PROMINENCE * noise, LIKENESS * np.vdot(line, line).real):
            return count
        _subtract(symbols, format, frequencies[best], gains[best])
    return MOST_SPURS


def _subtract(symbols: Complexes, format: FrameFormat, frequency: float, gain: complex) -> None:
    m, taps, frequency, gain = format.m, format.taps, float(frequency), complex(gain)
    _subtract_tone(symbols[None, :taps], m, frequency, gain * cmath.exp(-2j * np.pi * frequency * taps))
    _subtract_tone(symbols[taps:].reshape(-1, m), m, frequency, gain)


@brief
def _subtract_tone(periods: Complexes, m: int, frequency: float, gain: complex) -> None:
    within = _tone(frequency, periods.shape[1]).astype(np.complex64)
    for k, across in enumerate(_tone(frequency * m, len(periods))):
        start = np.complex64(gain * across)
        for i in range(len(within)):
            periods[k, i] -= start * within[i]


@part
def _tone(frequency: float, count: int) -> Complexes:
    values, turn = np.ones(count, np.complex128), np.exp(2j * np.pi * frequency)
    for i in range(1, count):
        values[i] = values[i - 1] * turn
    return values


@kernel
def _measure(
    periods: Complexes, first: int, stop: int, m: int, frequency: float, step: float
) -> tuple[float, complex]:
    """The frequency and amplitude, in rows `first` to `stop`, of the tone within `step` of this one."""
    gate, best = np.zeros(periods.shape[1], np.complex64), 0j
    for reach in (8, 8, 8, 0):
        within, middle, best = _tone(-frequency, stop), frequency, 0j
        for i in range(first, stop):
            gate[i] = within[i]
        sums = np.dot(periods, gate)
        for offset in range(-reach, reach + 1):
            trial, value = middle + step * offset / 8, 0j
            for k, across in enumerate(_tone(-trial * m, len(sums))):
                value += sums[k] * across
            if abs(value) > abs(best):
                frequency, best = trial, value
        step /= 8
    return frequency, best / (len(periods) * (stop - first))
