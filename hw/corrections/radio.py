"""A radio with its stored corrections applied."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from hw.corrections.store import load_calibration, radio_name
from hw.corrections.values import GROUPS, Calibration, Corrections, Entry
from hw.driver import driver_of
from hw.radio import Block, Bursting, Correctable, Direction, Radio, Reporting, Samples, Tuning
from hw.support.quantity import format_frequency
from hw.wrapper import Wrapper

if TYPE_CHECKING:
    from hw.corrections.samples import ReceiveCorrector, TransmitCorrector


LABELS = {
    "clock": "clock",
    "tx_dc": "carrier leakage",
    "tx_iq": "transmit IQ",
    "rx_dc": "receive DC",
    "rx_iq": "receive IQ",
    "rx_response": "flatness",
}
"""The groups that are applied, as users know them."""
FAR = 0.05
"""A calibration made further than this fraction from the present frequency draws a warning."""
_FAR_GAIN_DB = 6.0
_OPTIONAL = (
    "hardware_corrections",
    "set_hardware_correction",
    "stream_limit_hz",
    "receive_bursts",
    "describe",
)


def with_stored_corrections(radio: Radio) -> CorrectedRadio:
    """The same radio, corrected by whatever is stored of it. A damaged file raises `InputError`."""
    return CorrectedRadio(radio, load_calibration(radio.info))


def hardware_corrections(radio: Radio) -> frozenset[str]:
    """The corrections that a radio can make itself."""
    return radio.hardware_corrections() if isinstance(radio, Correctable) else frozenset()


def reversible_corrections(radio: Radio) -> frozenset[str]:
    """Those of them that may be tried, or set to zero, without spoiling the radio's own calibration."""
    driver = driver_of(radio)
    return hardware_corrections(radio) - (driver.make.lasting_corrections if driver else frozenset())


class CorrectedRadio(Wrapper):
    """A `Radio` that corrects each fault once: in the hardware if a setting is known, else in the samples.

    What else the wrapped `radio` offers is passed through. With nothing to apply, so are the samples.
    """

    def __init__(self, radio: Radio, calibration: Calibration) -> None:
        super().__init__(radio)
        self.calibration = calibration
        self.applied = ""
        """After `configure`: a sentence on what is corrected and where, if anything is."""
        self.frequency_warnings: tuple[str, ...] = ()
        self._rx_gain_db: float | None = None
        self._dc_gain_db: float | None = None  # At which the receive DC in use was measured.
        self._tx: TransmitCorrector | None = None
        self._rx: ReceiveCorrector | None = None
        self._touched: set[str] = set()
        # From Python 3.12 on, `isinstance` with a protocol does not ask `__getattr__`.
        vars(self).update({name: getattr(radio, name) for name in _OPTIONAL if hasattr(radio, name)})
        if isinstance(radio, Bursting):
            self.repeat = partial(self._repeat, radio)

    def __getattr__(self, name: str) -> Any:
        if name == "radio":
            raise AttributeError(name)
        return getattr(self.radio, name)

    @property
    def notices(self) -> tuple[str, ...]:
        """`applied` and the warnings, then the wrapped radio's own."""
        own = self.radio.notices if isinstance(self.radio, Reporting) else ()
        return tuple(filter(None, (self.applied, *self.frequency_warnings, self.gain_warning, *own)))

    def configure(self, tx: Tuning | None, rx: Tuning | None) -> tuple[Tuning | None, Tuning | None]:
        entries = {
            group: entry
            for group in LABELS
            if (tuning := tx if group.startswith("tx") else rx)
            and (entry := self.calibration.nearest(group, tuning))
        }
        chosen = self.calibration.clock
        for group, entry in entries.items():
            chosen |= entry.corrections.only(group)
        chosen = chosen.only(*chosen.active)
        entries = {group: entry for group, entry in entries.items() if group in chosen.groups}
        # The crystal comes first, since the radio tunes by it. A retune may reset the others.
        in_hardware = self._set_hardware(chosen, "clock")
        fast = 1.0 if in_hardware else 1 + (chosen.ppm or 0) / 1e6
        if track_image := getattr(self.radio, "track_image", None):
            track_image("rx_iq" not in chosen.groups)  # Or the image would be corrected twice.
        took = self.radio.configure(_retuned(tx, 1 / fast), _retuned(rx, 1 / fast))
        if (
            took[1]
            and "rx_response" in entries
            and not entries["rx_response"].has_rate(took[1].sample_rate_hz)
        ):
            chosen = chosen.only(*(group for group in chosen.groups if group != "rx_response"))
        in_hardware += self._set_hardware(chosen, *(("tx_dc", "tx_iq") if tx else ()))
        in_hardware += self._set_hardware(chosen, *(("rx_dc", "rx_iq") if rx else ()))
        self._correct_samples(chosen.only(*(g for g in GROUPS if g not in in_hardware)), bool(tx), bool(rx))
        tx, rx = (_retuned(tuning, fast) for tuning in took)
        self.frequency_warnings = tuple(dict.fromkeys(self._far(entries, tx, rx)))
        self._rx_gain_db = rx.gain_db if rx else None
        self._dc_gain_db = entries["rx_dc"].corrections.rx_dc_gain_db if "rx_dc" in entries else None
        self.applied = self._applied(chosen, in_hardware)
        return tx, rx

    def _set_hardware(self, chosen: Corrections, *groups: str) -> list[str]:
        """Those of the groups that the hardware now corrects. Where the samples do, it is set to zero."""
        wanted = [group for group in groups if group in chosen.groups or group in self._touched]
        offered = [group for group in wanted if group in hardware_corrections(self.radio)]
        settings = {
            group: setting
            for group in offered
            if (setting := getattr(chosen, f"{group}_setting")) is not None
            or group in reversible_corrections(self.radio)
        }
        for group, setting in settings.items():
            self.set_hardware_correction(group, setting or (0.0 if group == "clock" else 0j))
            self._touched.add(group)
        return [group for group, setting in settings.items() if setting is not None]

    def _correct_samples(self, corrections: Corrections, tx: bool, rx: bool) -> None:
        self._tx = self._rx = None
        sides = {group[:2] for group in corrections.groups if group in LABELS and group != "clock"}
        if sides or corrections.ppm:
            from hw.corrections.samples import ReceiveCorrector, TransmitCorrector

            if tx and ("tx" in sides or corrections.ppm):
                self._tx = TransmitCorrector(corrections)
            if rx and ("rx" in sides or corrections.ppm):
                self._rx = ReceiveCorrector(corrections)

    def _applied(self, chosen: Corrections, in_hardware: list[str]) -> str:
        labels = LABELS | {"clock": f"clock ({chosen.ppm or 0:+.2f} ppm)"}
        places = {
            "in the hardware": [labels[group] for group in in_hardware],
            "in the samples": [labels[g] for g in LABELS if g in chosen.groups and g not in in_hardware],
        }
        parts = [f"{', '.join(names)} {place}" for place, names in places.items() if names]
        return f"Applied the calibration of {self._name}: {'; '.join(parts)}." if parts else ""

    def _far(self, entries: dict[str, Entry], tx: Tuning | None, rx: Tuning | None) -> Iterator[str]:
        for group, entry in entries.items():
            tuning = tx if group.startswith("tx") else rx
            if tuning and abs(tuning.frequency_hz / entry.frequency_hz - 1) > FAR:
                yield (
                    f"The calibration of {self._name} was made at {format_frequency(entry.frequency_hz)}, "
                    f"far from {format_frequency(round(tuning.frequency_hz, -3))}; "
                    "calibrate it again at this frequency."
                )

    @property
    def gain_warning(self) -> str:
        """A sentence, while the receive gain is far from that at which the DC was measured."""
        made_at, gain = self._dc_gain_db, self._rx_gain_db
        if made_at is None or gain is None or abs(gain - made_at) <= _FAR_GAIN_DB:
            return ""
        return (
            f"The receive DC of {self._name} was measured at a gain of {made_at:g} dB and may differ at "
            f"{gain:g} dB; calibrate dc again with --rx-gain {gain:g}."
        )

    @property
    def _name(self) -> str:
        return radio_name(self.info)

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        took = self.radio.set_gain(direction, gain_db)
        if direction == "rx":
            self._rx_gain_db = took
        return took

    def start(self) -> None:
        if self._tx:
            self._tx.flush()
        if self._rx:
            self._rx.reset()
        self.radio.start()

    def write(self, samples: Samples) -> None:
        self.radio.write(self._tx.process(samples) if self._tx else samples)

    def _repeat(self, radio: Bursting, samples: Samples) -> None:
        radio.repeat(self._tx.process_period(samples) if self._tx else samples)

    def finish(self) -> None:
        if self._tx and len(rest := self._tx.flush()):
            self.radio.write(rest)
        self.radio.finish()

    def read(self) -> Block | None:
        if self._rx is None:
            return self.radio.read()
        gap = False
        while block := self.radio.read():
            if block.gap:
                self._rx.reset()
            gap |= block.gap
            if len(samples := self._rx.process(block.samples)):
                return Block(samples, gap)
        return None


def _retuned(tuning: Tuning | None, factor: float) -> Tuning | None:
    return replace(tuning, frequency_hz=tuning.frequency_hz * factor) if tuning and factor != 1 else tuning
