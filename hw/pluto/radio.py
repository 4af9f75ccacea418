"""The Pluto as a `Radio`."""

import shlex

from hw.driver import Driver
from hw.errors import InputError
from hw.limits import Span, spans_text
from hw.makes import PLUTO, PLUTO_BUS_HZ
from hw.pluto.chip import RATES_HZ, Chip
from hw.pluto.streams import LONGEST_BUFFER, SEND_QUEUE_S, Receiving, Sending
from hw.radio import Direction, RadioInfo, Samples, Tuning

_CALIBRATES = "A Pluto calibrates at full power as it tunes, whatever the gain: keep 30 dB in any cable."
_OLD_FIRMWARE = "This Pluto's firmware may calibrate its transmitter even when it only receives; update it."


class PlutoRadio(Driver[Sending, Receiving]):
    """The Pluto at a libiio URI, or with none the only one attached."""

    stream_limit_hz = PLUTO_BUS_HZ
    send_queue_s = SEND_QUEUE_S
    """The depth of its queue from the next `start`. A shallower one delays less and runs dry sooner."""

    def __init__(self, uri: str = "") -> None:
        self._chip = chip = Chip(uri)
        try:
            chip.reset()
        except BaseException:
            chip.close()
            raise
        self._burst: int | None = None
        super().__init__(RadioInfo("pluto", chip.facts.get("hw_serial", ""), chip.name), PLUTO)

    @property
    def notices(self) -> tuple[str, ...]:
        found = [self._chip.how_found]
        if "tx" in self._took:
            found.append(_CALIBRATES)
        elif self._took and not self._chip.can_hold_calibration:
            found.append(_OLD_FIRMWARE)
        if self._closed and not super().notices:
            found.append(f"The Pluto's transmit oscillator is left off. For other programs: {self._power_on}")
        return (*filter(None, found), *super().notices)

    @property
    def _power_on(self) -> str:
        return f"iio_attr -u {shlex.quote(self._chip.uri)} -c ad9361-phy altvoltage1 powerdown 0"

    def describe(self) -> dict[str, str]:
        chip = self._chip
        found = {"Model": chip.facts.get("hw_model", ""), "Firmware": chip.facts.get("fw_version", "")}
        found["Sample rate"] = spans_text(RATES_HZ)
        for direction in ("tx", "rx"):
            found[f"{direction.upper()} frequency"] = spans_text([chip.frequency_range(direction)])
            found[f"{direction.upper()} gain"] = "{:g} to {:g} dB".format(*chip.gain_range(direction))
        return found | {"To unmute it": self._power_on}

    def gain_range(self, direction: Direction) -> Span:
        self._check_open()
        return self._chip.gain_range(direction)

    def frequency_ranges(self, direction: Direction) -> list[Span]:
        return [self._chip.frequency_range(direction)]

    def track_image(self, on: bool) -> None:
        """From the next `configure`: whether the chip may correct its receive IQ balance as it goes."""
        self._chip.tracks_image = on

    def hardware_corrections(self) -> frozenset[str]:
        return frozenset({"clock"})

    def receive_bursts(self, samples: int) -> None:
        if not 0 < samples <= LONGEST_BUFFER or samples % 2:
            raise InputError(
                f"{self.info.description} takes an even number of samples up to {LONGEST_BUFFER} in a "
                f"burst, not {samples}; choose a smaller --grid"
            )
        self._burst = samples

    def repeat(self, samples: Samples) -> None:
        self._sending().repeat(samples)

    def _configure(self, asked: dict[Direction, Tuning]) -> dict[Direction, Tuning]:
        self._burst = None
        return self._chip.configure(asked)

    def _set_gain(self, direction: Direction, gain_db: float) -> float:
        if direction == "tx" and not self._on_air:
            return self._chip.try_tx_gain(gain_db)
        with self._chip.talking("a change of gain"):
            took = self._chip.set_gain(direction, gain_db)
            if direction == "rx" and self._rx:
                self._rx.stale = True
            return took

    def _correct(self, name: str, value: complex) -> None:
        with self._chip.talking("a clock correction"):
            self._chip.correct_clock(value.real)
            if self._rx:
                self._rx.stale = True

    def _start(self) -> None:
        if tx := self._took.get("tx"):
            self._tx = Sending(self._chip, tx.sample_rate_hz, self.send_queue_s)
        if rx := self._took.get("rx"):
            self._rx = Receiving(self._chip, rx.sample_rate_hz, self._burst)

    def _unmute(self, gain_db: float) -> None:
        self._chip.unmute(gain_db)

    def _mute(self) -> None:
        self._chip.mute()

    def _release(self) -> None:
        self._chip.close()
