"""A SoapySDR device as a `Radio`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hw.driver import Driver
from hw.errors import InputError, RadioError
from hw.libraries import soapy_library
from hw.limits import Span, spans_text
from hw.radio import Direction, RadioInfo, Tuning
from hw.soapy.side import Side
from hw.soapy.streams import Receiving, Sending
from hw.text import quote


def find_devices() -> dict[str, str]:
    """The label of each device that SoapySDR's modules find, by the arguments that open it."""
    found = [dict(device) for device in soapy_library().Device.enumerate()]
    naming = ("driver", "serial", "uri", "remote", "remote:driver")
    return {",".join(f"{k}={d[k]}" for k in naming if d.get(k)): d.get("label", "") for d in found}


class SoapyRadio(Driver[Sending, Receiving]):
    """The device that SoapySDR's arguments select. `tx_antenna` and `rx_antenna` among them choose ports."""

    def __init__(self, arguments: str = "") -> None:
        soapy = soapy_library()
        keys = dict(soapy.KwargsFromString(arguments))
        antennas = {direction: keys.pop(f"{direction}_antenna", None) for direction in ("tx", "rx")}
        try:
            self._device = soapy.Device(",".join(f"{key}={value}" for key, value in keys.items()))
        except (RuntimeError, ValueError, IndexError) as error:
            raise RadioError(
                f"cannot open the SoapySDR device {quote(arguments)} ({error}); check the cable, that its "
                "module is installed and that no other program has it, or try: oddm doctor --scan"
            ) from None
        self._sides: dict[Direction, Side] = {}
        try:
            info = self._meet(soapy, keys, antennas)
        except BaseException:
            self._device.close()
            raise
        super().__init__(info)

    def _meet(self, soapy: Any, keys: dict[str, str], antennas: dict[str, Any]) -> RadioInfo:
        ask = Side(soapy, self._device, "the SoapySDR device", "rx", None).call
        self._facts = dict(ask("getHardwareInfo"))
        driver = ask("getDriverKey")
        name = f"the {ask('getHardwareKey') or driver}"
        for direction in ("tx", "rx"):
            side = Side(soapy, self._device, name, direction, antennas[direction])
            if ask("getNumChannels", side.code):
                self._sides[direction] = side
                side.reset()
        duplex = len(self._sides) == 2 and all(side("getFullDuplex") for side in self._sides.values())
        serial = self._serial(soapy, keys)
        return RadioInfo(driver.casefold(), serial, name, "tx" in self._sides, "rx" in self._sides, duplex)

    def _serial(self, soapy: Any, keys: dict[str, str]) -> str:
        """Modules name it in several ways, and some give it only when they list their devices."""
        for name in ("serial", "hw_serial", "mboard_serial", "boardSerialNumber", "serial_number"):
            if self._facts.get(name):
                return str(self._facts[name])
        try:
            listed = [dict(device) for device in soapy.Device.enumerate(keys)]
        except RuntimeError:
            listed = []
        return str((listed[0] if listed else keys).get("serial", ""))

    def describe(self) -> dict[str, str]:
        found = {}
        for direction, side in self._sides.items():
            label = direction.upper()
            found[f"{label} sample rate"] = spans_text(side.spans("SampleRate"))
            found[f"{label} frequency"] = spans_text(side.spans("Frequency"))
            found[f"{label} gain"] = "{:g} to {:g} dB".format(*side.gain_range())
            found[f"{label} antennas"] = ", ".join(side("listAntennas"))
        return found

    def gain_range(self, direction: Direction) -> Span:
        return self._side(direction).gain_range()

    def hardware_corrections(self) -> frozenset[str]:
        self._check_open()
        sides = self._sides.items()
        found = {
            f"{direction}_{kind}" for direction, side in sides for kind in ("dc", "iq") if side.has(kind)
        }
        return frozenset(found | {"clock" for _, side in sides if side.has("clock")})

    def _side(self, direction: Direction) -> Side:
        self._check_open()
        if direction not in self._sides:
            doing = "transmit" if direction == "tx" else "receive"
            raise InputError(f"{self.info.description} cannot {doing}; name another with --{direction}-radio")
        return self._sides[direction]

    def _configure(self, asked: dict[Direction, Tuning]) -> dict[Direction, Tuning]:
        for direction, tuning in asked.items():
            self._side(direction).check(tuning)
        if len(asked) == 2 and not self.info.full_duplex:
            raise InputError(f"{self.info.description} cannot send and receive at once; add a second radio")
        for direction, tuning in asked.items():
            self._sides[direction].tune(tuning)
        # Only now are the gains' ranges known, and rates that share a clock settled.
        gains = {d: self._sides[d].chosen_gain(tuning) for d, tuning in asked.items()}
        return {d: self._sides[d].took(asked[d], self._set_gain(d, gain)) for d, gain in gains.items()}

    def _set_gain(self, direction: Direction, gain_db: float) -> float:
        side = self._sides[direction]
        if direction == "rx":
            with self._changing_reception():
                return side.set_gain(gain_db)
        took = side.set_gain(gain_db)
        if not self._on_air:
            side.mute()
        return took

    def _correct(self, name: str, value: complex) -> None:
        kind = name.split("_")[-1]
        with self._changing_reception():
            for direction, side in self._sides.items():
                if name in ("clock", f"{direction}_{kind}") and side.has(kind):
                    side.correct(kind, value)

    @contextmanager
    def _changing_reception(self) -> Iterator[None]:
        if self._rx is None:
            yield
        else:
            with self._rx.changing:
                self._rx.stale = True
                yield

    def _start(self) -> None:
        if tx := self._took.get("tx"):
            self._tx = Sending(self._sides["tx"], tx.sample_rate_hz)
        if rx := self._took.get("rx"):
            self._rx = Receiving(self._sides["rx"], rx.sample_rate_hz)
            self._rx.activate()

    def _unmute(self, gain_db: float) -> None:
        if self._tx:
            self._tx.activate()  # First, since a device may calibrate here.
        self._sides["tx"].set_gain(gain_db)

    def _mute(self) -> None:
        self._sides["tx"].mute()

    def _release(self) -> None:
        try:
            for side in self._sides.values():
                if side.corrections:
                    side.reset()
        finally:
            self._device.close()
