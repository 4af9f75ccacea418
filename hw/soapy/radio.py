"""A SoapySDR device as a `Radio`."""

from collections.abc import Iterator
from contextlib import contextmanager

from hw.driver import Driver
from hw.errors import InputError
from hw.limits import Span, spans_text, tuned_alike
from hw.radio import Direction, RadioInfo, Tuning
from hw.soapy.device import Device
from hw.soapy.keys import Keys
from hw.soapy.side import Side
from hw.soapy.streams import Receiving, Sending
from hw.support.libraries import soapy_library
from hw.support.quantity import format_rate


def find_devices() -> dict[str, str]:
    """The label of each device that SoapySDR's modules find, by the arguments that open it."""
    found = [dict(device) for device in soapy_library().Device.enumerate()]
    naming = ("driver", "serial", "uri", "remote", "remote:driver")
    return {",".join(f"{k}={d[k]}" for k in naming if d.get(k)): d.get("label", "") for d in found}


class SoapyRadio(Driver[Sending, Receiving]):
    """The device that an address's keys select and set: see `hw.soapy.keys`."""

    def __init__(self, arguments: str = "") -> None:
        keys = Keys(dict(soapy_library().KwargsFromString(arguments)))
        self._device = device = Device(keys.opening)
        self._sides: dict[Direction, Side] = {}
        self._calibrated: dict[Direction, Tuning] = {}
        try:
            self._meet_sides(keys)
            self._stream_arguments = keys.apply(device)
            sides = self._sides
            duplex = len(sides) == 2 and all(side("getFullDuplex") for side in sides.values())
            names = device.driver.casefold(), device.serial(), device.name
        except BaseException:
            device.close()
            raise
        super().__init__(
            RadioInfo(*names, "tx" in sides, "rx" in sides, duplex, variant=keys.variant), device.make
        )

    def _meet_sides(self, keys: Keys) -> None:
        for direction in ("tx", "rx"):
            side = Side(self._device, direction, keys)
            if not (count := self._device("getNumChannels", side.code)):
                continue
            if side.channel >= count:
                raise InputError(
                    f"{side.name} has no {direction} channel {side.channel}; choose from 0 to {count - 1}"
                )
            self._sides[direction] = side
        if "tx" in self._sides:
            self._mute()

    @property
    def notices(self) -> tuple[str, ...]:
        found, name = [], self.info.description
        for direction, took in self._took.items():
            if unreported := self._sides[direction].unreported:
                found.append(
                    f"The {' and '.join(unreported)} of {name} cannot be read back, and are assumed."
                )
            if took.sample_rate_hz < (advised := self.make.advised_rate_hz):
                found.append(
                    f"The maker of {name} advises {format_rate(advised)} or more, at which its filter keeps "
                    f"out neighbours; for that, add rate={advised / 1e6:g}M to its address."
                )
        if "rx" in self._took and not self.make.reports_overflows:
            found.append(f"The module of {name} reports no lost samples, so they will show as bit errors.")
        return (*found, *super().notices)

    def describe(self) -> dict[str, str]:
        device = self._device
        found = {"Known as": self.make.name}
        for direction, side in self._sides.items():
            label = direction.upper()
            found[f"{label} sample rate"] = spans_text(side.rates())
            found[f"{label} frequency"] = spans_text(side.spans("Frequency"))
            found[f"{label} gain"] = "{:g} to {:g} dB".format(*side.gain_range())
            found[f"{label} antennas"] = ", ".join(side("listAntennas"))
            found[f"{label} channels"] = str(device("getNumChannels", side.code))
        found["Clock sources"] = ", ".join(device("listClockSources"))
        found["Settings"] = ", ".join(info.key for info in device("getSettingInfo"))
        versions = (f"{key} {value}" for key, value in device.facts.items() if "version" in key.casefold())
        return found | {"Versions": ", ".join(versions)}

    def gain_range(self, direction: Direction) -> Span:
        """A receiver's reserve lies beyond this range, so that only a gain that is asked for uses it."""
        return self._side(direction).gain_range(reserve=direction == "tx")

    def _allowed_gains(self, direction: Direction) -> Span:
        return self._side(direction).gain_range()

    def frequency_ranges(self, direction: Direction) -> list[Span]:
        return self._side(direction).spans("Frequency")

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
        gains = {d: self.check_gain(d, tuning.gain_db) for d, tuning in asked.items()}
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
        arguments, tx, rx = self._stream_arguments, self._took.get("tx"), self._took.get("rx")
        calibrates = self.make.calibrates == "on starting"
        if calibrates and all(tuned_alike(self._calibrated.get(d), took) for d, took in self._took.items()):
            calibrates, arguments = False, arguments | {"skipCal": "true"}
        if calibrates:
            self._calibrated = dict(self._took)
        if tx:
            self._tx = Sending(self._sides["tx"], tx.sample_rate_hz, arguments)
        if not rx:
            return
        self._rx = Receiving(self._sides["rx"], rx.sample_rate_hz, arguments)
        try:
            if calibrates and tx:  # The first stream to start calibrates both sides, and fails at no gain.
                self._sides["tx"].set_gain(tx.gain_db or 0.0)
            self._rx.activate()
        finally:
            if calibrates and tx:
                self._mute()
        if "rx" in self.make.stages:  # A HackRF's amplifier can be switched only while it streams.
            self._sides["rx"].set_gain(rx.gain_db or 0.0)

    def _unmute(self, gain_db: float) -> None:
        if self.make.calibrates == "on starting":
            self._sides["tx"].set_gain(gain_db)
        if self._tx:
            self._tx.activate()
        self._sides["tx"].set_gain(gain_db)

    def _mute(self) -> None:
        self._sides["tx"].mute()

    def _release(self) -> None:
        self._device.close()
