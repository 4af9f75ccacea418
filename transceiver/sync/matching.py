"""The kernels that find and measure a preamble. `preamble.py` has their equations.

Cross-correlations are products of spectra. Times are in samples and frequencies in cycles a sample.
"""

from typing import NamedTuple

import numpy as np

from hw.kernels.jit import inline, kernel, part
from hw.kernels.lanes import Floats
from hw.radio import Samples
from transceiver.arrays import Reals, abs2
from transceiver.fourier import Plan, dft

SPUR_LIMIT = 5.5
"""Bins are cut down to this many times the mean magnitude: a tone would repeat and correlate anywhere."""
ECHO = 10.0
"""An echo stands out by this many times the noise's power in one period."""
ECHO_STEPS = 2
"""Points a sample at which echoes are measured: their power has too wide a spectrum for one."""
RUN = 128
"""Samples that are turned by one table of phasors."""


class Template(NamedTuple):
    """What a preamble is matched against. All three are spectra."""

    halves: Samples
    pulse: Samples
    inverse: Samples
    """It turns a period into the channel's response, at `ECHO_STEPS` points a sample."""
    plan: Plan
    echo_plan: Plan


@kernel
def clean_spectrum(samples: Samples, offset: float, plan: Plan) -> tuple[Samples, float]:
    """The spectrum less the offset, without DC or spurs, of samples scaled to unit power; and that scale."""
    mean, energy = 0j, 0.0
    for value in samples:
        mean += value
    mean /= len(samples)
    for value in samples:
        energy += abs2(value - mean)
    level = max(np.sqrt(energy / len(samples)), 1e-30)
    turned = np.zeros(plan.twist.size // 2, np.complex64)
    turns, phasor, step = np.empty(RUN, np.complex64), 1 + 0j, np.exp(-2j * np.pi * offset)
    for i in range(RUN):
        turns[i], phasor = phasor, phasor * step
    dc, step, phasor = np.complex64(mean), phasor, complex(1 / level)
    for first in range(0, len(samples), RUN):
        source, target, start = samples[first : first + RUN], turned[first:], np.complex64(phasor)
        for i in range(len(source)):
            target[i] = (source[i] - dc) * start * turns[i]
        phasor *= step
    spectrum = dft(turned, plan, 1.0)
    magnitudes, limit = np.empty(len(spectrum), np.float32), np.float32(np.inf)
    for i in range(len(spectrum)):
        magnitudes[i] = np.sqrt(abs2(spectrum[i]))
    for _ in range(3):
        capped = np.float32(0)
        for i in range(len(spectrum)):
            capped += min(magnitudes[i], limit)
        limit = np.float32(SPUR_LIMIT * capped / len(spectrum))
    for i in range(len(spectrum)):
        share = limit / magnitudes[i] if magnitudes[i] > limit else np.float32(1)
        spectrum[i] = complex(spectrum[i].real * share, spectrum[i].imag * share)
    return spectrum, level


@kernel
def repetition(samples: Samples, lag: int, window: int, floor: float) -> tuple[Floats, Samples]:
    """For each start, the correlation of a window with the one `lag` later, and its squared coefficient.

    `floor` is added to each window's energy.
    """
    count = len(samples) - lag - window + 1
    scores, sums = np.empty(count, np.float32), np.empty(count, np.complex64)
    product, early, late = 0j, floor, floor
    for i in range(len(samples) - lag):
        a, b = complex(samples[i]), complex(samples[i + lag])
        product, early, late = product + a.conjugate() * b, early + abs2(a), late + abs2(b)
        start = i - window + 1
        if start >= 0:
            sums[start], scores[start] = product, abs2(product) / (early * late)
            a, b = complex(samples[start]), complex(samples[start + lag])
            product, early, late = product - a.conjugate() * b, early - abs2(a), late - abs2(b)
    return scores, sums


@part
def _filtered(spectrum: Samples, response: Samples, plan: Plan) -> Samples:
    product = np.empty(len(response), np.complex64)
    for i in range(len(response)):
        product[i] = spectrum[i] * response[i]
    return dft(product, plan, -1.0)


@kernel
def matches(spectrum: Samples, templates: Samples, starts: int, plan: Plan) -> Floats:
    """For each start, the power of the correlations with the templates, given as conjugate spectra."""
    powers = np.zeros(starts, np.float32)
    for k in range(len(templates)):
        correlation = _filtered(spectrum, templates[k], plan)
        for i in range(starts):
            powers[i] += abs2(correlation[i])
    return powers


@part
def _echoes(
    periods: Samples, inverse: Samples, plan: Plan
) -> tuple[Reals, Reals, float, float, float, complex]:
    """The echoes that two periods of the preamble show, within a third of a period.

    It gives their delays from their centre and shares of the power; then the centre, their energy, the noise,
    and the correlation of the first period's echoes with the second's.
    """
    period, steps = len(periods) // 2, len(inverse)
    responses, spaced = np.empty((2, steps), np.complex64), np.zeros(steps, np.complex64)
    for k in range(2):
        for i in range(period):
            spaced[ECHO_STEPS * i] = periods[k * period + i]
        response = _filtered(dft(spaced, plan, 1.0), inverse, plan)
        for i in range(steps):
            responses[k, i] = response[i - steps // 2]
    powers, noise, strongest = np.empty(steps), 0.0, 0.0
    first, stop = steps // 6, steps - steps // 6
    for i in range(steps):
        powers[i] = abs2(responses[0, i]) + abs2(responses[1, i])
        if first <= i < stop:
            strongest = max(strongest, powers[i])
        else:
            noise += powers[i] / (2 * first)
    limit = min(max(ECHO * noise / 2, 1e-5 * strongest), strongest)
    delays, shares, count, energy, centre, turn = np.empty(steps), np.empty(steps), 0, 0.0, 0.0, 0j
    for i in range(first, stop):
        if powers[i] >= limit:
            delays[count], shares[count] = (i - steps // 2) / ECHO_STEPS, max(powers[i] - noise, 1e-30)
            energy, centre = energy + shares[count], centre + shares[count] * delays[count]
            turn += responses[0, i].conjugate() * responses[1, i]
            count += 1
    for i in range(count):
        delays[i], shares[i] = delays[i] - centre / energy, shares[i] / energy
    return delays[:count], shares[:count], centre / energy, energy, noise, turn


@inline
def _highest(values: Floats, first: int, stop: int) -> int:
    best = first
    for i in range(first, stop):
        if values[i] > values[best]:
            best = i
    return best


@kernel
def sight(
    samples: Samples, offset: float, threshold: float, tolerance: int, template: Template
) -> tuple[Reals, Reals, float, float, float, complex]:
    """The echoes of a preamble in samples twice its length, as `_echoes` gives them; or none.

    It is looked for first within `tolerance` of the middle.
    """
    length, reach, period = len(samples) // 2, len(samples) // 4, len(template.inverse) // ECHO_STEPS
    spectrum, level = clean_spectrum(samples, offset, template.plan)
    matched = matches(spectrum, template.halves, 2 * reach + 1, template.plan)
    start = _highest(matched, 0, len(matched))
    expected = _highest(matched, max(0, reach - tolerance), min(reach + tolerance + 1, len(matched)))
    # One period off, the match is about half as good; but in a fade it can be as good.
    if tolerance and matched[expected] > 0.65 * matched[start]:
        start = expected
    heard, energy = _filtered(spectrum, template.pulse, template.plan)[start : start + length], 0.0
    for value in heard:
        energy += abs2(value)
    if not matched[start] > threshold * energy / 4 + 1e-3:
        return np.empty(0), np.empty(0), 0.0, 0.0, 0.0, 0j
    # The two whole periods are circular convolutions with the channel.
    periods = heard[period // 3 : period // 3 + 2 * period]
    delays, shares, centre, energy, noise, turn = _echoes(periods, template.inverse, template.echo_plan)
    return delays, shares, start + centre, energy * level**2, noise * level**2, turn
