"""One direction of a SoapySDR device, and its settings."""

from contextlib import suppress
from typing import Any

from hw.errors import InputError, RadioError
from hw.limits import Span, check_frequency, rate_at_least
from hw.radio import Direction, Tuning
from hw.soapy.device import Device
from hw.soapy.keys import Keys
from hw.soapy.stages import gain_of, share_gain, total_db
from hw.support.text import quote

CORRECTIONS = {"clock": "FrequencyCorrection", "dc": "DCOffset", "iq": "IQBalance"}


class Side:
    """One channel in one direction. `side("getGain")` calls the device with both filled in."""

    def __init__(self, device: Device, direction: Direction, keys: Keys) -> None:
        self.device, self.name, self.make, self.direction = device, device.name, device.make, direction
        self.code = device.soapy.SOAPY_SDR_TX if direction == "tx" else device.soapy.SOAPY_SDR_RX
        self.channel = keys.channels[direction]
        self.unreported: list[str] = []
        """The settings that the device would not read back."""
        self._keys, self._antenna = keys, keys.antenna(direction)
        self._stages = self.make.stages.get(direction, ())
        self._corrections: dict[str, complex] = {}
        self._rate_hz = 0.0

    def __call__(self, method: str, *arguments: object) -> Any:
        return self.device(method, self.code, self.channel, *arguments)

    def _borrow(self, name: str, value: object) -> None:
        self.device.borrow(f"get{name}", f"set{name}", self.code, self.channel, value)

    @property
    def queue_is_chosen(self) -> bool:
        """Whether the address gives arguments for the streams, so that the make's depth may not hold."""
        return bool(self._keys.streaming)

    def open_stream(self, format: str, arguments: dict[str, str]) -> Any:
        try:
            return self.device("setupStream", self.code, format, [self.channel], arguments)
        except RadioError as error:
            if not self.channel:
                raise
            raise InputError(  # SoapyBladeRF 0.4.1 lists two channels, and streams only the first or both.
                f"the module of {self.name} does not stream {self.direction} channel {self.channel} "
                f"({error.__context__}); use channel 0, or a newer module"
            ) from None

    def spans(self, setting: str) -> list[Span]:
        """Empty if the device does not say."""
        return [(span.minimum(), span.maximum()) for span in self(f"get{setting}Range") if span.maximum()]

    def rates(self) -> list[Span]:
        return [self.make.rates_hz] if self.make.rates_hz else self.spans("SampleRate")

    def gain_range(self, reserve: bool = True) -> Span:
        if self._stages:
            return 0.0, total_db(tuple(stage for stage in self._stages if reserve or not stage.reserve))
        span = self("getGainRange")
        return span.minimum(), span.maximum()

    def set_gain(self, gain_db: float) -> float:
        if not self._stages:
            self("setGain", float(gain_db))
            took = float(self("getGain"))
            steps = self.make.rx_steps_db if self.direction == "rx" else ()
            return next((step for step in steps if step >= took // 1), took)
        settings = share_gain(self._stages, gain_db)
        had = {stage.name: self("getGain", stage.name) for stage in self._stages}
        # Those that fall go first, so that the gain never overshoots.
        for stage in sorted(
            self._stages, key=lambda s: gain_of(s, settings[s.name]) - gain_of(s, had[s.name])
        ):
            self("setGain", stage.name, float(settings[stage.name]))
        return float(sum(gain_of(stage, self("getGain", stage.name)) for stage in self._stages))

    def mute(self) -> None:
        self("setGain", self.gain_range()[0])

    def has(self, correction: str) -> bool:
        return bool(self(f"has{CORRECTIONS[correction]}"))

    def correct(self, correction: str, value: complex) -> None:
        """This ends the device's own tracking of that fault, until it is closed."""
        self._corrections[correction], name = value, CORRECTIONS[correction]
        # SoapySDR 0.7 has no automatic IQ balance.
        if self.device.offers(f"has{name}Mode") and self(f"has{name}Mode"):
            self._borrow(f"{name}Mode", False)
        self._borrow(name, float(value.real) if correction == "clock" else complex(value))

    def restore_corrections(self) -> None:
        """Tuning or activating may have run the device's own calibration over ours."""
        for correction, value in self._corrections.items():
            self.correct(correction, value)

    def check(self, tuning: Tuning) -> None:
        self._rate_for(tuning, self.rates())
        check_frequency(self.name, tuning.frequency_hz, self.spans("Frequency"))
        if self._antenna is not None and self._antenna not in (known := self("listAntennas")):
            raise InputError(
                f"{self.name} has no {self.direction} antenna {quote(self._antenna)}; "
                f"choose from {', '.join(known)}"
            )

    def tune(self, tuning: Tuning) -> None:
        if self.direction == "rx" and self("hasGainMode"):
            self._borrow("GainMode", False)
        self._set_rate(tuning)
        if spans := self.spans("Bandwidth"):
            wanted = min(1.2 * tuning.bandwidth_hz, max(high for _, high in spans))
            self("setBandwidth", float(min(max(low, wanted) for low, high in spans if high >= wanted)))
        self("setFrequency", float(tuning.frequency_hz))
        if self._antenna is not None:
            self("setAntenna", self._antenna)
            if (took := self("getAntenna")) != self._antenna and self._antenna != "Auto":
                raise InputError(
                    f"{self.name} kept the antenna {quote(took)}; leave out {self.direction}_antenna"
                )
        elif self("getAntenna") == "NONE" and (ports := [a for a in self("listAntennas") if a != "NONE"]):
            self("setAntenna", ports[0])
        self.restore_corrections()
        if self.direction == "tx":
            self.mute()

    def _rate_for(self, tuning: Tuning, spans: list[Span]) -> float:
        return float(rate_at_least(self.name, max(tuning.sample_rate_hz, self._keys.rate_hz), spans))

    def _set_rate(self, tuning: Tuning) -> None:
        """A make that takes rates which it does not list is asked, and its list serves if it will not."""
        self._rate_hz = self._rate_for(tuning, self.rates())
        if self.make.rates_hz:
            with suppress(RadioError):
                self("setSampleRate", self._rate_hz)
                if self("getSampleRate") > self._rate_hz * (1 - 1e-4):
                    return
            self._rate_hz = float(rate_at_least(self.name, self._rate_hz, self.spans("SampleRate")))
        self("setSampleRate", self._rate_hz)

    def took(self, tuning: Tuning, gain_db: float) -> Tuning:
        """A driver that cannot read a setting back gives 0 for it."""
        rate_hz, frequency_hz, bandwidth_hz = (
            self(f"get{x}") for x in ("SampleRate", "Frequency", "Bandwidth")
        )
        if "CORR" in self("listFrequencies"):  # SoapySDR adds this part, which is in ppm, to the hertz.
            frequency_hz -= self("getFrequency", "CORR")
        read = {"sample rate": rate_hz, "frequency": frequency_hz, "filter": bandwidth_hz}
        self.unreported = [name for name, value in read.items() if not value]
        rate_hz = rate_hz or self._rate_hz
        return Tuning(rate_hz, frequency_hz or tuning.frequency_hz, bandwidth_hz or rate_hz, gain_db)
