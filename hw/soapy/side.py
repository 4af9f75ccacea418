"""One direction of a SoapySDR device, and its settings."""

from contextlib import suppress
from typing import Any

from hw.errors import InputError, RadioError
from hw.limits import Span, check_frequency, chosen_gain, rate_at_least
from hw.radio import Direction, Tuning
from hw.text import quote

LOST = "check its cable and its power"
CORRECTIONS = {"clock": "FrequencyCorrection", "dc": "DCOffset", "iq": "IQBalance"}


class Side:
    """Channel 0 in one direction. `side("getGain")` calls the device with both filled in."""

    def __init__(self, soapy: Any, device: Any, name: str, direction: Direction, antenna: str | None) -> None:
        self.device, self.name, self.direction = device, name, direction
        self.code = soapy.SOAPY_SDR_TX if direction == "tx" else soapy.SOAPY_SDR_RX
        self.corrections: dict[str, complex] = {}
        self._antenna = antenna

    def __call__(self, method: str, *arguments: object) -> Any:
        return self.call(method, self.code, 0, *arguments)

    def call(self, method: str, *arguments: object) -> Any:
        try:
            return getattr(self.device, method)(*arguments)
        except (RuntimeError, ValueError, IndexError, SystemError) as error:  # What C++ exceptions become.
            raise RadioError(f"{self.name} failed at {method} ({error}); {LOST}") from None

    def spans(self, setting: str) -> list[Span]:
        """Empty if the device does not say."""
        return [(span.minimum(), span.maximum()) for span in self(f"get{setting}Range") if span.maximum()]

    def gain_range(self) -> Span:
        span = self("getGainRange")
        return span.minimum(), span.maximum()

    def has(self, correction: str) -> bool:
        return bool(self(f"has{CORRECTIONS[correction]}"))

    def correct(self, correction: str, value: complex) -> None:
        self.corrections[correction] = value
        self._apply_correction(correction)

    def _apply_correction(self, correction: str) -> None:
        """With no value of ours, the device's own tracking runs where it has any."""
        name, value = CORRECTIONS[correction], self.corrections.get(correction)
        # SoapySDR 0.7 has no automatic IQ balance.
        automatic = hasattr(self.device, f"has{name}Mode") and self(f"has{name}Mode")
        if automatic and value is not None:
            self(f"set{name}Mode", False)
        if self.has(correction):
            wanted = self._neutral(correction) if value is None else value
            self(f"set{name}", float(wanted.real) if correction == "clock" else complex(wanted))
        if automatic and value is None:
            self(f"set{name}Mode", True)

    def _neutral(self, correction: str) -> complex:
        """A LimeSDR's IQ balance is a ratio, and 0 would silence its I rail. Others' is an offset."""
        return 1 if correction == "iq" and abs(self("getIQBalance")) > 0.5 else 0

    def reset(self) -> None:
        """Undo what an earlier program may have left in force."""
        if self.direction == "tx":
            self.mute()
        elif self("hasGainMode"):
            self("setGainMode", False)
        self.corrections.clear()
        for correction in CORRECTIONS:
            with suppress(RadioError):  # Some modules claim a control for every board, and one lacks it.
                self._apply_correction(correction)

    def restore_corrections(self) -> None:
        """Tuning or activating may have run the device's own calibration over ours."""
        for correction in self.corrections:
            self._apply_correction(correction)

    def mute(self) -> None:
        self("setGain", self.gain_range()[0])

    def check(self, tuning: Tuning) -> None:
        rate_at_least(self.name, tuning.sample_rate_hz, self.spans("SampleRate"))
        check_frequency(self.name, tuning.frequency_hz, self.spans("Frequency"))
        if self._antenna is not None and self._antenna not in (known := self("listAntennas")):
            raise InputError(
                f"{self.name} has no {self.direction} antenna {quote(self._antenna)}; "
                f"choose from {', '.join(known)}"
            )

    def tune(self, tuning: Tuning) -> None:
        self(
            "setSampleRate", float(rate_at_least(self.name, tuning.sample_rate_hz, self.spans("SampleRate")))
        )
        if spans := self.spans("Bandwidth"):
            wanted = min(1.2 * tuning.bandwidth_hz, max(high for _, high in spans))
            self("setBandwidth", float(min(max(low, wanted) for low, high in spans if high >= wanted)))
        self("setFrequency", float(tuning.frequency_hz))
        if self._antenna is not None:
            self("setAntenna", self._antenna)
        elif self("getAntenna") == "NONE" and (ports := [a for a in self("listAntennas") if a != "NONE"]):
            self("setAntenna", ports[0])
        self.restore_corrections()
        if self.direction == "tx":
            self.mute()

    def took(self, tuning: Tuning, gain_db: float) -> Tuning:
        """A driver that cannot read a setting back gives 0 for it."""
        rate_hz = self("getSampleRate") or tuning.sample_rate_hz
        return Tuning(
            rate_hz, self("getFrequency") or tuning.frequency_hz, self("getBandwidth") or rate_hz, gain_db
        )

    def chosen_gain(self, tuning: Tuning) -> float:
        return chosen_gain(self.name, self.direction, tuning.gain_db, self.gain_range())

    def set_gain(self, gain_db: float) -> float:
        self("setGain", float(gain_db))
        return float(self("getGain"))
