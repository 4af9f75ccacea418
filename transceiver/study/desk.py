"""The radios of a sweep: setting them up, and taking one shot through them. Between shots they are muted."""

import itertools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from queue import SimpleQueue

import numpy as np

from hw.corrections.store import radio_name
from hw.driver import driver_of
from hw.errors import InputError, RadioError
from hw.radio import Block, Direction, Radio, Reporting, Samples
from transceiver.frame.header import NUMBERS
from transceiver.link.gain import GainControl
from transceiver.link.load import Load
from transceiver.link.probe import try_radios
from transceiver.link.radios import Radios
from transceiver.link.sounder import Reading, Sounder
from transceiver.link.summary import CLIPPING_LEVEL
from transceiver.link.threads import Crew, Halted
from transceiver.settings import Settings
from transceiver.study.measured import Setup
from transceiver.study.shot import REFERENCE, Shot
from transceiver.sync.synchronizer import Synchronizer

TRIES = 5
WRITE_SAMPLES = 1 << 16
UNKNOWN_QUEUE_S = 0.25
GAIN_STEP_DB = 0.25


@dataclass(frozen=True)
class Heard:
    samples: Samples
    """From just before the run-in to the shot's end; or, with no reference, twice the shot's length."""
    reading: Reading | None

    @property
    def clipped(self) -> float:
        return float(np.mean(np.abs(self.samples.view(np.float32)) >= CLIPPING_LEVEL))


class Desk:
    """One thread calls `open` and then `take`. Halting the crew, from any thread, mutes at once."""

    def __init__(self, settings: Settings, crew: Crew) -> None:
        self._settings, self._crew = settings, crew
        self._radios = Radios()
        self._load = Load(self._radios)
        self._gains: dict[float | None, float | None] = {}
        self._lock = threading.Lock()

    def open(self, gains_db: tuple[float | None, ...]) -> Setup:
        """The gains rise. The receive gain is found at the highest, and then held."""
        settings, crew = self._settings.replace(tx_gain=gains_db[0] and _floored(gains_db[0])), self._crew
        radios = Radios.open(settings, "link")
        with self._lock:
            self._radios, self._load = radios, Load(radios)
        if crew.halted:
            self.close()
            raise Halted
        crew.on_halt(radios.stop)
        radios.configure(settings)
        self._gains = {gain_db: None if gain_db is None else self._at_most(gain_db) for gain_db in gains_db}
        control = GainControl(radios, radios.rate_hz, settings.rx_gain is None)
        try_radios(radios, control, self._load, settings, True, crew)
        assert radios.tx_tuning and radios.rx_tuning
        tx, rx = radios.opened[0], radios.opened[-1]
        return Setup(
            tx_radio=radio_name(tx.info),
            rx_radio=radio_name(rx.info),
            calibration=tuple(radio.applied for radio in radios.corrected if radio.applied),
            tx_gains_db=tuple(
                radios.tx_tuning.gain_db if took is None else took for took in self._gains.values()
            ),
            rx_gain_db=radios.rx_tuning.gain_db,
            bursts=radios.bursts,
        )

    def _at_most(self, gain_db: float) -> float:
        """A radio rounds to its own steps, and may round up. It is muted while they are tried."""
        assert self._radios.tx
        asked_db, lowest_db = _floored(gain_db), self._radios.tx.gain_range("tx")[0]
        while (took_db := self._radios.set_gain("tx", asked_db)) > gain_db + 1e-6:
            if (asked_db := asked_db - GAIN_STEP_DB) < lowest_db:
                raise InputError(f"the radio has no transmit gain as low as {gain_db:g} dB; raise --tx-gain")
        return took_db

    @property
    def notices(self) -> list[str]:
        """The radios' own, such as that one could not be muted, and any doubts about their calibration."""
        radios = self._radios
        own = [notice for radio in radios.opened if isinstance(radio, Reporting) for notice in radio.notices]
        doubts = [
            text for radio in radios.corrected for text in (*radio.frequency_warnings, radio.gain_warning)
        ]
        return list(filter(None, own + doubts))

    def close(self) -> None:
        with self._lock:
            self._radios.close()

    def take(self, shot: Shot, gain_db: float | None) -> Heard:
        """Samples that the computer lost are not the channel's doing, so such a shot is taken again."""
        radios = self._radios
        if (took_db := self._gains[gain_db]) is not None:
            radios.set_gain("tx", took_db)
        if radios.burst_samples:
            radios.take_bursts(2 * len(shot.samples) + 2 * shot.reference.samples)
        for _ in range(TRIES):
            if heard := self._try(shot):
                return heard
        remedy = self._load.remedy(self._settings, test_bits=True)
        raise RadioError(f"the radios lost samples in {TRIES} tries running; {remedy}")

    def _try(self, shot: Shot) -> Heard | None:
        radios, helpers, hearing = self._radios, Crew(), threading.Event()
        helpers.on_halt(radios.stop)
        helpers.on_halt(hearing.set)
        try:
            radios.start()
            if self._crew.halted:
                raise Halted
            if radios.repeater:
                radios.repeater.repeat(shot.samples)
            else:
                helpers.spawn("write", lambda: self._write(shot.samples, hearing, helpers))
            heard = self._listen(shot, self._blocks(hearing, helpers))
            whole = not radios.underflows
        finally:
            helpers.halt()
            helpers.join()
        if self._crew.halted:
            raise Halted
        if helpers.error:
            raise helpers.error
        return heard if whole else None

    def _write(self, samples: Samples, hearing: threading.Event, helpers: Crew) -> None:
        assert self._radios.tx
        hearing.wait()
        for start in itertools.cycle(range(0, len(samples), WRITE_SAMPLES)):
            if helpers.halted:
                return
            self._radios.tx.write(samples[start : start + WRITE_SAMPLES])

    def _blocks(self, hearing: threading.Event, helpers: Crew) -> Iterator[Block]:
        """A radio that streams by the clock may be slow to begin, and then needs a thread that only reads."""
        radio = self._radios.rx
        assert radio
        if self._radios.burst_samples or not radio.info.paced:
            hearing.set()
            return iter(radio.read, None)
        blocks: SimpleQueue[Block | None] = SimpleQueue()

        def read() -> None:
            while block := radio.read():
                hearing.set()
                blocks.put(block)
            helpers.halt()

        helpers.on_halt(lambda: blocks.put(None))
        helpers.spawn("read", read)
        return iter(blocks.get, None)

    def _listen(self, shot: Shot, blocks: Iterator[Block]) -> Heard | None:
        """None if no run of samples was long enough."""
        radios, length = self._radios, len(shot.samples)
        on_air = 0.0 if radios.repeater else _queue_s(radios.tx, "tx") + _queue_s(radios.rx, "rx")
        patience = math.ceil(on_air * radios.rate_hz) * radios.paced + 2 * length + 2 * shot.reference.samples
        run, total = _Run(shot, self._settings), 0
        for block in blocks:
            if block.gap:
                run = _Run(shot, self._settings)
            total += len(block.samples)
            if heard := run.push(block.samples):
                return heard
            if total >= patience and run.origin is None and run.length >= 2 * length:
                return Heard(run.samples()[-2 * length :], None)
            if total > 3 * patience:
                break
        return None


class _Run:
    """An unbroken run of received samples, searched for the shot's reference."""

    def __init__(self, shot: Shot, settings: Settings) -> None:
        self.length = 0
        self.origin: int | None = None
        """Where in the run the shot begins."""
        self._shot = shot
        self._blocks: list[Samples] = []
        self._readings: list[Reading] = []
        self._searched = 0
        self._synchronizer = Synchronizer(shot.reference, settings.symbol_rate_hz, settings.frequency_hz)
        self._sounder = Sounder(shot.reference, settings.symbol_rate_hz)

    def samples(self) -> Samples:
        return np.concatenate(self._blocks)

    def push(self, samples: Samples) -> Heard | None:
        shot, frame = self._shot, self._shot.reference.samples
        self._blocks.append(samples)
        self.length += len(samples)
        for start in range(0, len(samples), frame):
            if self.origin is None or self._searched < self.origin + shot.body + frame:
                self._search(samples[start : start + frame])
        if self.origin is None or self.length < self.origin + len(shot.samples):
            return None
        body = slice(self.origin + shot.body - frame // 8, self.origin + len(shot.samples))
        return Heard(self.samples()[body], Reading.mean(self._readings))

    def _search(self, samples: Samples) -> None:
        self._searched += len(samples)
        for capture in self._synchronizer.push(samples):
            found = self._sounder.measure(capture) if capture.confirmed else None
            if found and (index := (found[0] - self._shot.first_number) % NUMBERS) < REFERENCE:
                self.origin = capture.start - index * self._shot.reference.samples
                self._readings.append(found[1])


def _floored(gain_db: float) -> float:
    return math.floor(gain_db / GAIN_STEP_DB + 1e-9) * GAIN_STEP_DB


def _queue_s(radio: Radio | None, direction: Direction) -> float:
    driver = driver_of(radio)
    return driver.queue_s(direction) + driver.delay_s(direction) if driver else UNKNOWN_QUEUE_S
