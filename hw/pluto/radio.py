"""The Pluto as a `Radio`."""

from hw.driver import Driver
from hw.errors import InputError
from hw.limits import Span, spans_text
from hw.pluto.chip import RATES_HZ, Chip
from hw.pluto.streams import LONGEST_BUFFER, SEND_QUEUE_S, Receiving, Sending
from hw.radio import Direction, RadioInfo, Samples, Tuning

_CALIBRATES = "A Pluto calibrates at full power as it tunes, whatever the gain: keep 30 dB in any cable."


class PlutoRadio(Driver[Sending, Receiving]):
    """The Pluto at a libiio URI, or with none the only one attached."""

    stream_limit_hz = 6e6
    """What its USB 2 link carries."""
    send_queue_s = SEND_QUEUE_S
    """The depth of its queue from the next `start`. A shallower one delays less and runs dry sooner."""

    def __init__(self, uri: str = "") -> None:
        self._chip = chip = Chip(uri)
        chip.reset()
        self._burst: int | None = None
        super().__init__(RadioInfo("pluto", chip.facts.get("hw_serial", ""), chip.name))

    @property
    def notices(self) -> tuple[str, ...]:
        return (*([_CALIBRATES] if self._tx else []), *super().notices)

    def describe(self) -> dict[str, str]:
        chip = self._chip
        found = {"Model": chip.facts.get("hw_model", ""), "Firmware": chip.facts.get("fw_version", "")}
        found["Sample rate"] = spans_text([RATES_HZ])
        for direction in ("tx", "rx"):
            found[f"{direction.upper()} frequency"] = spans_text([chip.frequency_range(direction)])
            found[f"{direction.upper()} gain"] = "{:g} to {:g} dB".format(*chip.gain_range(direction))
        return found

    def gain_range(self, direction: Direction) -> Span:
        self._check_open()
        return self._chip.gain_range(direction)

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
        try:
            self._chip.correct_clock(0.0)
        finally:
            self._chip.close()
