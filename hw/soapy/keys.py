"""The keys of a `soapy:` address. SoapySDR ignores those that it does not know, so each is accounted for."""

import time
from collections.abc import Iterable

from hw.errors import InputError, RadioError
from hw.radio import Direction
from hw.soapy.device import Device
from hw.support.quantity import parse_frequency
from hw.support.text import nearest, quote

OURS = (
    *("tx_antenna", "rx_antenna", "channel", "tx_channel", "rx_channel"),
    *("clock_source", "time_source", "biastee", "rate"),
)
SELECTING = (
    *("driver", "serial", "label", "name", "type", "index", "device", "device_id"),
    *("addr", "resource", "uri", "hostname", "host", "port", "remote"),
)
"""Those by which modules commonly choose a device."""
UNCHECKED = "open:"
"""A key with this before it goes to the module as it is."""
_BIAS_TEES = ("biastee", "bias_tx", "biastee_rx", "biasT_ctrl")
_FLAGS = dict.fromkeys(("true", "on", "yes", "1"), "true") | dict.fromkeys(
    ("false", "off", "no", "0"), "false"
)
LOCK_S = 3.0
"""How long a device may take to lock to an external clock."""


class Keys:
    def __init__(self, given: dict[str, str]) -> None:
        self._ours = {key: value for key, value in given.items() if key in OURS}
        self._theirs = {key: value for key, value in given.items() if key not in OURS}
        try:
            self.rate_hz = parse_frequency(self._ours["rate"]) if "rate" in self._ours else 0.0
            """The least sample rate at which the device is to run."""
        except InputError as error:
            raise InputError(f"rate: {error}") from None
        self.channels = {direction: self._channel(direction) for direction in ("tx", "rx")}
        self.streaming: dict[str, str] = {}
        """After `apply`: those that are arguments for the streams."""

    @property
    def opening(self) -> dict[str, str]:
        return {key.removeprefix(UNCHECKED): value for key, value in self._theirs.items()}

    @property
    def variant(self) -> str:
        """What makes a stored calibration of the device not hold: another channel, or another clock."""
        words = [f"{direction}{channel}" for direction, channel in self.channels.items() if channel]
        clock = self._ours.get("clock_source", "internal")
        return " ".join(words + [clock] * (clock != "internal"))

    def antenna(self, direction: Direction) -> str | None:
        return self._ours.get(f"{direction}_antenna")

    def _channel(self, direction: str) -> int:
        text = self._ours.get(f"{direction}_channel", self._ours.get("channel", "0"))
        if not (text.isascii() and text.isdigit() and len(text) < 4):
            raise InputError(f"{quote(text)} is not a channel; write its number, from 0")
        return int(text)

    def apply(self, device: Device) -> dict[str, str]:
        """Give the device its settings and clock, or refuse a key. Returns the arguments for its streams."""
        settings = {info.key: info for info in device("getSettingInfo")}
        streaming = {
            info.key
            for code in (device.soapy.SOAPY_SDR_TX, device.soapy.SOAPY_SDR_RX)
            if device("getNumChannels", code)
            for info in device("getStreamArgsInfo", code, 0)
        }
        opening = {*SELECTING, *device.make.opening_keys}
        wanted = {
            key: value
            for key, value in self._theirs.items()
            if key not in opening and not key.startswith((UNCHECKED, "remote:"))
        }
        for key in wanted.keys() - settings.keys() - streaming:
            raise InputError(_unknown(device, key, [*OURS, *settings, *streaming, *opening]))
        if "biastee" in self._ours:
            name = next((name for name in _BIAS_TEES if name in settings), None)
            if name is None:
                raise InputError(f"{device.name} offers no bias tee through its module; leave out biastee")
            wanted[name] = self._ours["biastee"]
        for key in sorted(wanted.keys() & settings.keys()):
            _write_setting(device, key, wanted[key], settings[key].type == settings[key].BOOL)
        for kind in ("clock", "time"):
            if source := self._ours.get(f"{kind}_source"):
                _choose_source(device, kind, source)
        # SoapyRemote tells nobody of the datagrams that it loses.
        reliable = {"remote:prot": self._theirs.get("remote:prot", "tcp")} if "remote" in self._theirs else {}
        self.streaming = {key: wanted[key] for key in wanted.keys() & streaming}
        return {**device.make.stream_arguments, **reliable, **self.streaming}


def _unknown(device: Device, key: str, known: Iterable[str]) -> str:
    guess = nearest(key, known)
    return (
        f"nothing of {device.name} takes the key {quote(key)}; "
        + (f"did you mean {guess}? " if guess else "oddm doctor --radio lists its settings. ")
        + f"If its module reads the key while opening, write {UNCHECKED} before it"
    )


def _write_setting(device: Device, key: str, value: str, is_flag: bool) -> None:
    if is_flag and value.casefold() not in _FLAGS:
        raise InputError(f"{key}: {quote(value)} is neither true nor false; write one of those")
    value = _FLAGS[value.casefold()] if is_flag else value
    device.borrow("readSetting", "writeSetting", key, value)
    if (took := device("readSetting", key)) and not _same(took, value):
        raise InputError(f"{device.name} did not take {key}={quote(value)}, and has {quote(took)}")


def _same(took: str, asked: str) -> bool:
    try:
        return float(took) == float(asked)
    except ValueError:
        return _FLAGS.get(took.casefold(), took.casefold()) == _FLAGS.get(asked.casefold(), asked.casefold())


def _choose_source(device: Device, kind: str, source: str) -> None:
    name = f"{kind.capitalize()}Source"
    # A HackRF takes whichever clock is plugged in, and only says which.
    known = list(device(f"list{name}s")) or list(filter(None, [device.facts.get(f"{kind} source")]))
    if source not in known:
        remedy = f"choose from {', '.join(known)}" if known else f"leave out {kind}_source"
        raise InputError(f"{device.name} has no {kind} source {quote(source)} now; {remedy}")
    if not device(f"list{name}s"):
        return
    device.borrow(f"get{name}", f"set{name}", source)
    if (took := device(f"get{name}")) != source:
        raise InputError(
            f"{device.name} did not take the {kind} source {quote(source)}, and has {quote(took)}"
        )
    if kind == "clock" and source != "internal" and "ref_locked" in device("listSensors"):
        deadline = time.monotonic() + LOCK_S
        while device("readSensor", "ref_locked") != "true":
            if time.monotonic() > deadline:
                raise RadioError(f"{device.name} does not lock to its {source} clock; check that signal")
            time.sleep(0.05)
