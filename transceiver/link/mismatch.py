"""Why samples give no frames, found by receiving them again with other settings."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice, product
from typing import Any

import numpy as np

from hw.errors import InputError
from hw.radio import Samples
from hw.resample import TAPS, Resampler
from hw.support.quantity import format_rate
from transceiver.frame.format import PILOTS
from transceiver.modem.chain import Chain
from transceiver.parts import WAVEFORMS
from transceiver.profiles import PROFILES
from transceiver.settings import Settings
from transceiver.sync.capture import Capture
from transceiver.sync.synchronizer import Synchronizer

FRAMES_TRIED, CAPTURES_TRIED = 3, 8
"""The synchronizer also offers places before the first preamble, where there may be no frame."""
CLEANER = 0.9
CLEAN_EVM = 0.05
"""No wrong format gives frames as clean as this."""
MOST_RESAMPLED = 256
"""How much faster than the link a radio or recording may sample."""
UNREADABLE = (
    "there are preambles, but no profile reads the frames behind them; give the sender's --grid, "
    "--spacing, --rolloff and --max-delay, or raise the SNR"
)


@dataclass(frozen=True)
class _Guess:
    settings: Settings
    rate_hz: float
    swapped: bool
    format: str | None = None
    """Of the samples in a file, if it is not the one in which they were read."""


def find_mismatch(
    samples: Samples,
    rate_hz: float,
    settings: Settings,
    recorded: Mapping[str, Any] | None,
    cancelled: Callable[[], bool],
    other_formats: Iterable[tuple[str, Samples]] = (),
) -> str | None:
    """The cause and the option that settles it, or None if the samples hold no sign of a frame.

    `recorded` has the settings that a file suggests, and is None for a radio. The search for preambles
    comes first: it is quick, and needs no kernel that is not loaded. `other_formats` has the same file read
    in other ways. A wrong one can distort the signal and still give frames, so the cleanest is taken.
    """
    settings = settings.replace(detector=None, estimator=None)  # The user's own may refuse other frames.
    given = _Guess(settings, rate_hz, False)
    best, lowest, preambles = None, np.inf, False
    for format, reading in chain([(None, samples)], other_formats):
        for guess in _signals(given, recorded):
            if cancelled():
                return None
            seen = _as_received(reading, guess)
            if not _has_preamble(seen, guess.settings):
                continue
            preambles = True
            found, evm = _best_frame(seen, guess.settings, cancelled)
            if found and evm < CLEANER * lowest:
                best, lowest = replace(guess, settings=found, format=format), evm
            if found:
                break
        if lowest < CLEAN_EVM:
            break
    if cancelled():
        return None
    return _explain(given, best, is_file=recorded is not None) if best else UNREADABLE if preambles else None


def _signals(given: _Guess, recorded: Mapping[str, Any] | None) -> Iterator[_Guess]:
    """Each profile and order of I and Q, nearest to what was given first. A file's rate may be wrong too."""
    own = given.settings
    profiles = [own]
    plain = dict.fromkeys(("grid", "spacing", "rolloff", "max_delay"))
    for changes in (recorded or {}, *({"profile": name, **plain} for name in PROFILES)):
        with suppress(InputError):
            other = own.replace(**changes, code="none")
            if _geometry(other) not in map(_geometry, profiles):
                profiles.append(other)
    rates = [(s, given.rate_hz) for s in profiles if can_resample(given.rate_hz, s)]
    if recorded is not None:
        rates += [(s, s.sample_rate_hz) for s in profiles if s.sample_rate_hz != given.rate_hz]
    return (_Guess(s, rate_hz, swapped) for (s, rate_hz), swapped in product(rates, (False, True)))


def _geometry(settings: Settings) -> tuple[int, int, float, int]:
    frame = settings.frame_format
    return frame.m, frame.n, settings.spacing_hz, frame.taps


def can_resample(rate_hz: float, settings: Settings) -> bool:
    return settings.bandwidth_hz <= rate_hz <= MOST_RESAMPLED * settings.sample_rate_hz


def _as_received(samples: Samples, guess: _Guess) -> Samples:
    if guess.swapped:
        samples = samples.view(np.float32).reshape(-1, 2)[:, ::-1].ravel().view(np.complex64)
    if (step := guess.rate_hz / guess.settings.sample_rate_hz) == 1:
        return samples
    return Resampler(step).process(np.pad(samples, (0, round(TAPS * max(1, step)))))


def _synchronizer(settings: Settings) -> Synchronizer:
    return Synchronizer(settings.frame_format, settings.symbol_rate_hz, settings.frequency_hz)


def _has_preamble(samples: Samples, settings: Settings) -> bool:
    synchronizer = _synchronizer(settings)
    synchronizer.push(samples)
    synchronizer.flush()
    return synchronizer.cfo_hz is not None


def _captures(samples: Samples, settings: Settings) -> Iterator[Capture]:
    synchronizer, step = _synchronizer(settings), settings.frame_format.samples
    for start in range(0, len(samples), step):
        yield from synchronizer.push(samples[start : start + step])
    yield from synchronizer.flush()


def _best_frame(
    samples: Samples, signal: Settings, cancelled: Callable[[], bool]
) -> tuple[Settings | None, float]:
    """ODDM and OTFS read each other's frames, so an earlier guess gives way only to a clearly cleaner one."""
    best, lowest = None, np.inf
    others = [w for w, part in WAVEFORMS.items() if w != signal.waveform and not part.same_receiver_as]
    for waveform, pilot in product([signal.waveform, *others], PILOTS):
        if cancelled():
            return None, np.inf
        try:
            settings = signal.replace(waveform=waveform, pilot=pilot, code="none")
        except InputError:
            continue
        if pilot != signal.pilot and not settings.frame_format.layout.has_pilot_block:
            continue
        captures = islice(_captures(samples, settings), CAPTURES_TRIED)
        receive = Chain(settings.frame_format, settings.symbol_rate_hz).receive
        read = (frame.evm for frame in map(receive, captures) if frame.evm is not None)
        evms = list(islice(read, FRAMES_TRIED))
        if evms and (evm := np.mean(evms)) < CLEANER * lowest:
            best, lowest = settings, float(evm)
    return best, lowest


def _explain(given: _Guess, found: _Guess, is_file: bool) -> str | None:
    was, now = given.settings, found.settings
    causes, remedies = [], []
    names = [name for name in ("profile", "waveform", "pilot") if getattr(was, name) != getattr(now, name)]
    options = [f"--{name} {getattr(now, name)}" for name in names]
    m, n, spacing_hz, _ = _geometry(now)
    profile = PROFILES[now.profile]
    if (was.grid or profile.grid, was.spacing or profile.spacing_hz) != ((m, n), spacing_hz):
        names = names if "profile" in names else ["grid", *names]
        options.append(f"--grid {m}x{n} --spacing {spacing_hz / 1e3:.9g}k")
    if (was.max_delay or profile.prefix_s) != (max_delay := now.max_delay or profile.prefix_s):
        names.append("longest echo")
        options.append(f"--max-delay {max_delay * 1e6:.9g}us")
    if was.frame_format.tails != now.frame_format.tails:
        names.append("roll-off")
        options.append(f"--rolloff {now.frame_format.rolloff:g}")
    if names:
        causes.append(f"the frames have another {' and '.join(names)}")
    if found.format:
        causes.append("the samples are stored in another format")
        options.append(f"--format {found.format}")
    if found.rate_hz != given.rate_hz:
        causes.append(f"the sample rate is not {format_rate(given.rate_hz)}")
        options.append(f"--rate {found.rate_hz / 1e6:.9g}M")
    if options:
        remedies.append(f"use {' '.join(options)}")
    if found.swapped:
        causes.append("I and Q are swapped")
        remedies.append(
            "add --swap-iq (or leave it out, if you gave it)"
            if is_file
            else "swap them at the sender, or --record the samples and read them with --swap-iq"
        )
    return f"{', and '.join(causes)}; {' and '.join(remedies)}" if causes else None
