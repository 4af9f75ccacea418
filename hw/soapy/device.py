"""An open SoapySDR device: calls that fail in plain words, and changes that are undone at the end."""

from contextlib import suppress
from typing import Any

from hw.errors import RadioError
from hw.makes import soapy_make
from hw.support.libraries import soapy_library
from hw.support.text import quote

LOST = "check its cable and its power"
_FAILURES = (RuntimeError, ValueError, IndexError, SystemError)  # What C++ exceptions become.
_SERIAL_NAMES = ("serial", "hw_serial", "mboard_serial", "boardSerialNumber", "serial_number")


class Device:
    """`device("getGain", direction, channel)` calls the method of that name."""

    def __init__(self, keys: dict[str, str]) -> None:
        self.soapy, self._keys = soapy_library(), keys
        arguments = ",".join(f"{key}={value}" for key, value in keys.items())
        try:
            self._device = self.soapy.Device(arguments)
        except _FAILURES as error:
            raise RadioError(
                f"cannot open the SoapySDR device {quote(arguments)} ({error}); check the cable, that its "
                "module is installed and that no other program has it, or try: oddm doctor --scan"
            ) from None
        self.name = "the SoapySDR device"
        self._found: dict[tuple[object, ...], object] = {}
        try:
            self.facts: dict[str, str] = dict(self("getHardwareInfo"))
            self.driver, hardware = self("getDriverKey"), self("getHardwareKey")
        except BaseException:
            self.close()
            raise
        self.name, self.make = f"the {hardware or self.driver}", soapy_make(self.driver, hardware)

    def __call__(self, method: str, *arguments: object) -> Any:
        try:
            return getattr(self._device, method)(*arguments)
        except _FAILURES as error:
            raise RadioError(f"{self.name} failed at {method} ({error}); {LOST}") from None

    def offers(self, method: str) -> bool:
        return hasattr(self._device, method)

    def borrow(self, getter: str, setter: str, *arguments: object) -> None:
        """Call `setter`, whose last argument is the value. `close` puts back what `getter` gave at first."""
        if (place := (setter, *arguments[:-1])) not in self._found:
            self._found[place] = self(getter, *arguments[:-1])
        self(setter, *arguments)

    def renew_settings(self) -> None:
        """Write again those that were asked for, and that the device drops when a stream stops."""
        for key in self.make.passing_settings:
            if ("writeSetting", key) in self._found:
                self("writeSetting", key, self("readSetting", key))

    def serial(self) -> str:
        """Modules name it in several ways, and some give it only when they list their devices."""
        for name in _SERIAL_NAMES:
            if self.facts.get(name):
                return str(self.facts[name])
        try:
            listed = [dict(device) for device in self.soapy.Device.enumerate(self._keys)]
        except RuntimeError:
            listed = []
        return str((listed[0] if listed else self._keys).get("serial", ""))

    def close(self) -> None:
        for (setter, *place), value in reversed(self._found.items()):
            if value != "":  # A setting that cannot be read.
                with suppress(RadioError):
                    self(str(setter), *place, value)
        self._found.clear()
        self._device.close()
