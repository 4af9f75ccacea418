"""Which kernels a link compiles before its radio starts."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from hw.kernels.ahead import Compilers, Step, is_cached
from hw.recording import Recording
from hw.resample import TAPS, Resampler
from hw.sim.radio import warm_up as warm_up_simulator
from transceiver.link.level import Level
from transceiver.link.radios import Radios
from transceiver.link.summary import Role
from transceiver.modem import modulator
from transceiver.modem.warm_up import Small, rare_steps, usual_steps
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR, WAVEFORMS
from transceiver.settings import Settings


def warm_up(settings: Settings, role: Role, radios: Radios, compilers: Compilers) -> None:
    """A run that a clock paces gets all that it could need. Any other can wait, and so gets only what every
    frame needs, and whatever else is in the cache."""
    format, thorough = settings.frame_format, cannot_wait(settings, radios)
    simulator = [partial(warm_up_simulator, thorough or settings.channel != "awgn")] * radios.simulated
    if role == "tx":
        compilers.run([[partial(modulator.warm_up, format), *simulator]])
        return
    small = Small.like(format, settings.detector, settings.estimator)
    apart, last = usual_steps(small, coded=settings.code != "none")
    rounds: list[list[Step]] = [[*apart, partial(_level, format.pilot == "impulse"), *simulator], last]
    rare = rare_steps(small)
    if thorough:
        others = _others(small, role) if role == "rx" or settings.emulate else []
        compilers.run([*rounds, rare, *others])
    else:
        compilers.run(rounds)
        for step in rare:
            is_cached(step)


def cannot_wait(settings: Settings, radios: Radios) -> bool:
    """Datagrams come by the clock too, and so may the samples in a pipe."""
    piped = any(isinstance(radio, Recording) and radio.is_pipe for radio in radios.opened)
    return piped or bool(settings.udp_in) or any(radio.info.paced for radio in radios.opened)


def _others(small: Small, role: Role) -> list[list[Step]]:
    """A receiver with no frames tries other waveforms and rates. Added noise is set by the default parts."""
    waveforms = list(WAVEFORMS) if role == "rx" else [small.format.waveform]
    formats = (replace(small.format, waveform=name, pilot="spread") for name in waveforms)
    ours = [Small(format, DEFAULT_DETECTOR, DEFAULT_ESTIMATOR) for format in formats]
    steps = (step for each in ours for step in (*usual_steps(each, False)[-1], *rare_steps(each)))
    return [[_resample, *dict.fromkeys(steps)]]


@cache
def _resample() -> None:
    for step in (1.0001, 1.5):
        Resampler(step).process(np.zeros(4 * TAPS, np.complex64))


@cache
def _level(impulses: bool) -> None:
    Level.warm_up(impulses)
