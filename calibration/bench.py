"""The radio under test, its reference if it has one, and the cables between them."""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from calibration.errors import Cancelled, LeftOut, StepFailed
from calibration.levels import HEADROOM_DB, settle_levels
from calibration.probe import APART, TONES, Probe
from calibration.stream import Stream, needs_bursts
from calibration.tones import SEGMENT, Capture
from hw.corrections import Calibration, CorrectedRadio, Corrections, Entry, with_stored_corrections
from hw.errors import InputError
from hw.radio import Bursting, Direction, Radio, Tuning
from hw.resampled import Resampled
from transceiver.link.mismatch import can_resample
from transceiver.link.radios import RATE_TOLERANCE
from transceiver.settings import Settings

MAX_CRYSTAL_ERROR = 200e-6
SIDES: dict[Direction, str] = {"tx": "transmit", "rx": "receive"}
NONE = Corrections()

_PAD = "through an attenuator of 30 dB, with no antenna"
_SETTLE_S = 0.3
_LOSSES = 3
"""So many while the levels are found show that a Pluto's cable does not carry the rate."""


@dataclass
class Path:
    """One cable, and what has been learnt of it."""

    sender: Radio
    receiver: Radio
    cabling: str
    gains: dict[Direction, float] = field(default_factory=dict)
    """Those that bring a tone to a good level."""
    stray: float = 0.0
    """The bins by which a tone arrives higher than the two tunings say."""
    failure: StepFailed | None = None

    @property
    def looped(self) -> bool:
        return self.sender is self.receiver


class Bench:
    """`confirm` is shown each new cabling, and told whether a real radio is about to transmit."""

    def __init__(
        self,
        radio: Radio,
        reference: Radio | None,
        settings: Settings,
        confirm: Callable[[str, bool], bool],
        cancel: threading.Event,
    ) -> None:
        self.radio = CorrectedRadio(radio, Calibration())
        self.reference = with_stored_corrections(reference) if reference else None
        self._at_our_rate: dict[int, Radio] = {}
        self._bursts = False
        self.settings, self._confirm, self._cancel = settings, confirm, cancel
        self.rate_hz = settings.sample_rate_hz
        self.carrier_hz: float | None = None
        self.found = NONE
        """By the steps so far."""
        self.left_out: dict[str, str] = {}
        self.progress: Callable[[str], None] = lambda _: None
        self._paths: dict[tuple[int, int], Path] = {}
        self._cabling = ""
        self._tones = itertools.cycle(TONES)

    @property
    def loop(self) -> Path | None:
        info = self.radio.info
        able = info.can_transmit and info.can_receive and info.full_duplex
        cabling = f"Connect the TX port of the radio ({info.description}) to its own RX port, {_PAD}."
        return self._path(self.radio, self.radio, cabling) if able else None

    def across(self, side: Direction) -> Path | None:
        """The cable that joins one side of the radio to the reference."""
        if self.reference is None:
            return None
        names = [
            f"the radio ({self.radio.info.description})",
            f"the reference ({self.reference.info.description})",
        ]
        step = 1 if side == "tx" else -1
        (sender, receiver), (first, second) = (self.radio, self.reference)[::step], names[::step]
        if not (sender.info.can_transmit and receiver.info.can_receive):
            return None
        return self._path(
            sender, receiver, f"Connect the TX port of {first} to the RX port of {second}, {_PAD}."
        )

    def path(self, side: Direction) -> Path:
        """The simplest cabling that shows one side of the radio."""
        if path := self.loop or self.across(side):
            return path
        info = self.radio.info
        if not (info.can_transmit if side == "tx" else info.can_receive):
            raise LeftOut(f"the radio cannot {SIDES[side]}")
        other = SIDES["rx" if side == "tx" else "tx"]
        raise LeftOut(f"the radio cannot hear itself; give --reference, a radio that can {other}")

    def _path(self, sender: Radio, receiver: Radio, cabling: str) -> Path:
        return self._paths.setdefault((id(sender), id(receiver)), Path(sender, receiver, cabling))

    def ceiling(self, probe: Probe) -> float:
        """The highest transmit gain that may be used."""
        low, high = probe.range("tx")
        asked = self.settings.tx_gain
        if asked is not None and not low <= asked <= high:
            raise InputError(
                f"the transmitter cannot take {asked:g} dB; keep --tx-gain from {low:g} to {high:g}"
            )
        return max(low, high - HEADROOM_DB) if asked is None else asked

    def connect(self, path: Path) -> None:
        """Have the cable confirmed, and on its first use find the gains that suit it."""
        if path.failure:
            raise path.failure
        self.cable(path.cabling, transmits=not path.sender.info.simulated)
        if path.gains:
            return
        failure = self._settle_levels(path)
        losses = ((path.sender, path.sender.underflows), (path.receiver, path.receiver.overflows))
        if not self._bursts and any(isinstance(radio, Bursting) and n >= _LOSSES for radio, n in losses):
            self.progress("samples are being lost, so going on in bursts")
            self._bursts, path.gains = True, {}
            failure = self._settle_levels(path)
        if failure:
            path.failure = failure
            raise failure

    def _settle_levels(self, path: Path) -> StepFailed | None:
        try:
            with self._probe(path, NONE, APART) as probe:
                keep_rx = self.settings.rx_gain is not None and path.receiver is self.radio
                settle_levels(probe, self.ceiling(probe), keep_rx, self._reach, self.progress)
                path.gains, path.stray = dict(probe.gains), probe.shift - probe.tuned_apart
        except StepFailed as failure:
            return failure
        return None

    def cable(self, cabling: str, transmits: bool) -> None:
        if cabling != self._cabling and not self._confirm(cabling, transmits):
            raise Cancelled
        self._cabling = cabling

    @contextmanager
    def probe(self, path: Path, trial: Corrections = NONE) -> Iterator[Probe]:
        """The path at its levels, with `trial` applied to the radio under test."""
        self.connect(path)
        # Two crystals' offset is tuned out, so that no two lines meet; unless it is being measured.
        with self._probe(path, trial, APART - (0 if path.looped or trial.ppm else path.stray)) as probe:
            if path.looped:
                probe.shift += path.stray
            else:
                probe.find(self._reach)
            yield probe

    @contextmanager
    def _probe(self, path: Path, trial: Corrections, apart: float) -> Iterator[Probe]:
        stream, tx, rx = self.stream(path, trial, apart)
        gains: dict[Direction, float] = {"tx": tx.gain_db or 0.0, "rx": rx.gain_db or 0.0}
        if not path.gains:
            gains["tx"] = path.sender.set_gain("tx", path.sender.gain_range("tx")[0])
        with stream:
            yield Probe(stream, {"tx": path.sender, "rx": path.receiver}, gains, self._tones, tx, rx)

    def stream(self, path: Path, trial: Corrections, apart: float) -> tuple[Stream, Tuning, Tuning]:
        """Configure both ends, with the transmitter `apart` bins higher. The stream is yet to be entered."""
        self._try(trial)
        frequency_hz = self.settings.frequency_hz + apart * self.rate_hz / SEGMENT
        tx = replace(self.settings.tuning("tx"), frequency_hz=frequency_hz, gain_db=path.gains.get("tx"))
        given = self.settings.rx_gain if path.receiver is self.radio else None
        rx = replace(self.settings.tuning("rx"), gain_db=path.gains.get("rx", given))
        if path.looped:
            sends, hears = self._configure(path.sender, tx, rx)
        else:
            sends, hears = (
                self._configure(path.sender, tx, None)[0],
                self._configure(path.receiver, None, rx)[1],
            )
        assert sends and hears
        return self._stream(path.sender, path.receiver), sends, hears

    def listen(self, trial: Corrections, rx: Tuning, count: int = 32) -> tuple[Capture, Tuning]:
        """What the radio hears with no transmitter on, once its queue and its loops have settled."""
        self._try(trial)
        took = self._configure(self.radio, None, rx)[1]
        assert took
        with self._stream(None, self.radio) as stream:
            for _ in stream.blocks(_SETTLE_S):
                pass
            segments = list(itertools.islice(stream.segments(10 + count * SEGMENT / self.rate_hz), count))
        if len(segments) < count:
            raise StepFailed("too many samples were lost; close other busy programs, or choose a lower rate")
        return Capture(np.array(segments)), took

    def _stream(self, sender: Radio | None, receiver: Radio) -> Stream:
        sender, receiver = sender and self._at_our_rate[id(sender)], self._at_our_rate[id(receiver)]
        return Stream(sender, receiver, self.rate_hz, self._cancel.is_set, self._bursts)

    def in_bursts(self, directions: int) -> bool:
        return needs_bursts(self.radio, self.rate_hz, directions, self._bursts)

    def is_resampled(self, radio: Radio) -> bool:
        """Once it has been connected: whether it lacks the link's sample rate."""
        return self._at_our_rate[id(radio)] is not radio

    def _try(self, trial: Corrections) -> None:
        if self._cancel.is_set():
            raise Cancelled
        self.radio.calibration = Calibration().updated(Entry(self.settings.frequency_hz, self.rate_hz, trial))

    def _configure(self, radio: Radio, tx: Tuning | None, rx: Tuning | None) -> list[Tuning | None]:
        """What it took, as seen at the link's rate. It is resampled as the link would resample it."""
        took, steps = radio.configure(tx, rx), []
        for tuning in took:
            rate_hz = tuning.sample_rate_hz if tuning else self.rate_hz
            if not can_resample(rate_hz, self.settings):
                raise InputError(
                    f"a radio runs at {rate_hz:.0f} samples a second and not at {self.rate_hz:.0f}; "
                    "choose the --profile, --grid or --spacing that matches"
                )
            steps.append(1.0 if abs(rate_hz / self.rate_hz - 1) < RATE_TOLERANCE else rate_hz / self.rate_hz)
        self._at_our_rate[id(radio)] = radio if steps == [1, 1] else Resampled(radio, *steps)
        return [
            t and replace(t, sample_rate_hz=t.sample_rate_hz / step)
            for t, step in zip(took, steps, strict=True)
        ]

    @property
    def _reach(self) -> float:
        return 2 * APART + MAX_CRYSTAL_ERROR * self.settings.frequency_hz / self.rate_hz * SEGMENT
