"""What a sweep is to measure: all that its result depends on, and nothing else."""

import dataclasses
import itertools
import math
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from hw.errors import InputError
from hw.sim.interference import parse_interference
from hw.sim.paths import Path
from hw.support.quantity import parse_number
from hw.support.text import quote
from transceiver import setting_readers as readers
from transceiver.coding.sizes import check_fits
from transceiver.frame.format import ROLLOFF, SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.pairing import check_pairing
from transceiver.plugins import Plugin, names_code, told_apart
from transceiver.settings import Settings

CSIS = ("pilot", "known")
DEFAULT_SNRS, DEFAULT_FRAMES, DEFAULT_ERRORS, DEFAULT_PPM = "0:20:4", 200, 1000, 10.0
MAX_VALUES, MAX_POINTS, MAX_FRAMES = 200, 2000, 10**8
ADDED = ("digests", "interference", "interferer_digest", "rolloff", "jakes", "replay_digest", "radios")
"""The fields of a plan that are left out of its file and its identity while they are empty."""

_SETTING_READERS = {field.name: field.metadata["read"] for field in dataclasses.fields(Settings)}


@dataclass(frozen=True)
class Point:
    waveform: str
    detector: str
    csi: str
    speed_kmh: float
    snr_db: float
    tx_gain_db: float | None = None

    @property
    def curve(self) -> tuple[str, str, str, float]:
        return self.waveform, self.detector, self.csi, self.speed_kmh


@dataclass(frozen=True, kw_only=True)
class RadioPlan:
    """What `plan_radio_sweep` adds to a plan."""

    tx_address: str
    rx_address: str
    emulate: bool
    adds_noise: bool
    """If not, the plan's one SNR means nothing."""
    tx_gains_db: tuple[float | None, ...]
    """Rising. None is the radio's safe starting gain."""
    rx_gain_db: float | None
    calibration: bool
    simulate: bool
    """Whether the same draws are also simulated."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Get one from `plan_sweep`. It holds the channel's paths, so workers need no file but a replay's."""

    grid: tuple[int, int]
    cp: int
    spacing_hz: float
    frequency_hz: float
    qam: int
    code: str
    pilot: str
    pilot_snr_db: float | None
    estimator: str
    channel: str
    paths: tuple[Path, ...]
    on_grid: bool
    waveforms: tuple[str, ...]
    detectors: tuple[str, ...]
    csis: tuple[str, ...]
    speeds_kmh: tuple[float, ...]
    snrs_db: tuple[float, ...]
    frames: int
    errors: int
    seed: int
    deep_fades: bool
    sync: bool
    ppm: float
    bare: int = 0
    """Above 0: the paper's grid, with no preamble, header or pilot, at this many samples a symbol."""
    digests: tuple[tuple[str, str], ...] = dataclasses.field(default=(), repr=False)
    """The name and the source's digest of each of the user's own algorithms. They set themselves."""
    interference: str = dataclasses.field(default="", repr=False)
    """The keys of the simulator's interferers."""
    interferer_digest: str = dataclasses.field(default="", repr=False)
    """Of the recording among them."""
    rolloff: float | None = dataclasses.field(default=None, repr=False)
    """None is the usual one."""
    jakes: bool = dataclasses.field(default=False, repr=False)
    """Whether each path that fades has the whole of Jakes's spectrum."""
    replay_digest: str = dataclasses.field(default="", repr=False)
    """Of the export that `channel` names. `paths` are then only its first frame's."""
    radios: RadioPlan | None = dataclasses.field(default=None, repr=False)
    feedback: bool | None = dataclasses.field(default=None, repr=False)
    """Whether the decoder is in the detector's loop. None is no: without a code, or from release 1."""

    def __post_init__(self) -> None:
        known = dict(self.digests)
        known |= {str(name): name.digest for name in self.own_code if isinstance(name, Plugin)}
        digests = tuple((str(name), known[name]) for name in self.own_code if name in known)
        object.__setattr__(self, "digests", digests)

    @property
    def own_code(self) -> list[str]:
        """The user's own algorithms. In a plan that was read from a file, they are only names."""
        return [name for name in (*self.detectors, self.estimator) if names_code(name)]

    @property
    def identity(self) -> str:
        """It names an unfinished sweep in the cache. So that those are found again, a field that is added
        stays out of the `repr`, and counts here only where it is used."""
        added = [*(getattr(self, name) for name in ADDED), self.steady_paths]
        return (
            repr(self) + "".join(repr(value) for value in added if value) + "feedback" * bool(self.feedback)
        )

    def resuming(self, stored: "Plan") -> "Plan":
        """This plan, but without feedback if the stored sweep began before there was any."""
        return dataclasses.replace(self, feedback=None) if stored.feedback is None else self

    @property
    def steady_paths(self) -> list[tuple[object, ...]]:
        """The lines of sight and trains, which the `repr` of `paths` leaves out."""
        moving = (path for path in self.paths if not path.fades and path.doppler_hz is None)
        return [(self.paths.index(path), path.cosine, path.track) for path in moving]

    @property
    def points(self) -> list[Point]:
        return list(itertools.starmap(Point, itertools.product(*self.axes)))

    @property
    def axes(self) -> tuple[tuple[Any, ...], ...]:
        gains = [self.radios.tx_gains_db] if self.radios else []
        return self.waveforms, self.detectors, self.csis, self.speeds_kmh, self.snrs_db, *gains

    @property
    def symbol_rate_hz(self) -> float:
        return self.grid[0] * self.spacing_hz

    @property
    def fades(self) -> bool:
        """Whether one frame's channel or interference can differ from another's."""
        varies = len(self.paths) > 1 or self.paths[0].doppler_hz is None
        return varies or bool(self.interference or self.replay_digest)

    def format(self, point: Point) -> FrameFormat:
        rolloff = self.rolloff or ROLLOFF
        format = FrameFormat(*self.grid, self.cp, rolloff, waveform=point.waveform, pilot=self.pilot)
        if self.pilot_snr_db is None:
            return format
        energy = 10 ** ((self.pilot_snr_db - point.snr_db) / 10)
        return dataclasses.replace(format, pilot_gain=math.sqrt(energy / (format.pilot_rows * format.n)))


def plan_sweep(
    settings: Settings | None = None,
    *,
    snr: object = DEFAULT_SNRS,
    speed: object = None,
    waveform: object = None,
    detector: object = None,
    csi: object = None,
    errors: object = None,
    estimator: object = None,
    pilot_snr: object = None,
    deep_fades: bool = False,
    sync: bool = False,
    ppm: object = None,
    interference: str | None = None,
) -> Plan:
    """Check a sweep's options, which are named as the command's. None leaves the default.

    Lists may be sequences, or text as typed. All else, such as the channel, comes from `settings`.
    """
    settings = settings or Settings()
    format, model = settings.frame_format, settings.scene.load()
    *detectors, estimator_name = told_apart(
        [
            *several("detector", detector, settings.detector),
            _one("estimator", estimator, _SETTING_READERS["estimator"], settings.estimator),
        ]
    )
    plan = Plan(
        grid=(format.m, format.n),
        cp=format.cp,
        spacing_hz=settings.spacing_hz,
        frequency_hz=settings.frequency_hz,
        qam=settings.qam,
        code=settings.code,
        feedback=None if settings.code == "none" else settings.feedback,
        pilot=settings.pilot,
        pilot_snr_db=_one("pilot-snr", pilot_snr, readers.number(-20, 100, {"dB": 1}), None),
        estimator=estimator_name,
        channel=settings.channel,
        paths=model.paths,
        rolloff=None if format.rolloff == ROLLOFF else format.rolloff,
        jakes=model.has_jakes(settings.doppler_spectrum),
        replay_digest=model.replay.digest if model.replay else "",
        on_grid=settings.on_grid,
        waveforms=several("waveform", waveform, settings.waveform),
        detectors=tuple(detectors),
        csis=several("csi", csi, CSIS[0], readers.choice(CSIS)),
        speeds_kmh=several("speed", speed, settings.speed),
        snrs_db=tuple(sorted(several("snr", snr, settings.snr))),
        frames=_one("frames", settings.frames, readers.whole(1, MAX_FRAMES), DEFAULT_FRAMES),
        errors=_one("errors", errors, readers.whole(0), DEFAULT_ERRORS),
        seed=secrets.randbelow(10**9) if settings.seed is None else settings.seed,
        deep_fades=deep_fades,
        sync=sync,
        ppm=_one("ppm", ppm, readers.number(-50, 50, {"ppm": 1}), DEFAULT_PPM if sync else 0.0),
    )
    _check(plan)
    return _one("interference", interference, partial(_with_interference, plan), plan)


def _with_interference(plan: Plan, text: object) -> Plan:
    if not isinstance(text, str):
        raise InputError(f"{quote(text)} is not a text of keys; write one such as 'burst_db=20'")
    if not (keys := parse_interference(text)):
        return dataclasses.replace(plan, interference="", interferer_digest="")
    from hw.sim.interferers import Interferers
    from hw.sim.played import digest

    Interferers(keys, plan.symbol_rate_hz * SAMPLES_PER_SYMBOL)  # It refuses what lies outside the band.
    return dataclasses.replace(
        plan, interference=str(keys), interferer_digest=keys.interferer and digest(keys)
    )


def check_size(plan: Plan) -> None:
    if not 0 < (count := math.prod(map(len, plan.axes))) <= MAX_POINTS:
        raise InputError(f"the sweep has {count:,} points and the limit is {MAX_POINTS:,}; split it up")


def check_loaded(plan: Plan) -> None:
    if _with_interference(plan, plan.interference).interferer_digest != plan.interferer_digest:
        raise InputError("the interferer's recording has changed since this sweep began; make its plan again")
    for name in plan.own_code:
        if not isinstance(name, Plugin):
            raise InputError(
                f"this sweep runs {name}, and a results file cannot load code; "
                "make its plan again, and use load_results(path, plan)"
            )
        if plan.bare:
            raise InputError(f"the paper's bare grid has its own receiver, and cannot run {name}")


def _check(plan: Plan) -> None:
    check_size(plan)
    for wrong, message in (
        (plan.sync and "known" in plan.csis, "--sync is told nothing of the channel; leave out --csi known"),
        (plan.ppm and not plan.sync, "only the synchronizer can follow --ppm; add --sync"),
        (
            names_code(plan.estimator) and "pilot" not in plan.csis,
            f"a known channel needs no estimator, so {plan.estimator} would never run; use --csi pilot",
        ),
    ):
        if wrong:
            raise InputError(message)
    for waveform in plan.waveforms:
        format = FrameFormat(
            *plan.grid, plan.cp, plan.rolloff or ROLLOFF, waveform=waveform, pilot=plan.pilot
        )
        check_fits(format.content_bits(plan.qam), plan.code)
        for detector in plan.detectors:
            check_pairing(format, detector, plan.estimator)
        if plan.pilot_snr_db is not None and not format.layout.has_pilot_block:
            raise InputError(f"{waveform.upper()} has no block for --pilot-snr; sweep it on its own")


def _one(name: str, given: object, read: readers.Reader, default: Any) -> Any:
    try:
        return default if given is None else read(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def several(name: str, given: object, default: object, read: readers.Reader | None = None) -> tuple[Any, ...]:
    """The distinct values of a list, in the order given."""
    if isinstance(given, Plugin) or callable(given):
        given = [given]
    elif isinstance(given, str):
        given = given.split(",")
    items = given if isinstance(given, Iterable) else [default if given is None else given]
    values: list[Any] = []
    for item in items:
        spans = name in ("snr", "speed", "tx-gain") and isinstance(item, str) and ":" in item
        for value in _one(name, item, _steps, None) if spans else [item]:
            values.append(_one(name, value, read or _SETTING_READERS[name.replace("-", "_")], default))
            if len(values) > MAX_VALUES:
                raise InputError(f"{name}: a list can have at most {MAX_VALUES} values; shorten it")
    if not values:
        raise InputError(f"{name}: the list is empty; give a value")
    return tuple(dict.fromkeys(values))


def _steps(text: object) -> list[float]:
    parts = str(text).split(":")
    if len(parts) != 3:
        raise InputError(f"{quote(text)} is not a range; write START:STOP:STEP, such as 0:20:2")
    start, stop, step = (parse_number(part, ("dB", "km/h")) for part in parts)
    steps = (stop - start) / step if step else -1
    if steps < 0:
        raise InputError(f"the step of {quote(text)} does not lead to its stop; write it like 0:20:2")
    if steps >= MAX_VALUES:
        raise InputError(f"{quote(text)} has over {MAX_VALUES} values; take a longer step")
    return [round(start + i * step, 9) for i in range(math.floor(steps + 1e-9) + 1)]
