"""The device behind the SoapySDR module in soapy.cpp."""

import itertools

import numpy as np

from tests.emulators.modules import load_module
from tests.emulators.server import Emulator

SIDES = "tx", "rx"
TIMEOUT, STREAM_ERROR, OVERFLOW, NOT_SUPPORTED, UNDERFLOW = -1, -2, -4, -5, -7
END_BURST = 2
QUEUE_S = 0.6
OPTIONAL = "agc", "auto_dc", "ppm", "dc", "iq"
_SERIALS = itertools.count(1)


class Answering(Emulator):
    """The server for a `Wire`: the call `name` is answered by the method `_on_name`."""

    module, sample_bytes = "emulator", 8

    def __init__(self, air, serial=None, **state):
        load_module(self.module)
        super().__init__(air, serial or f"5eed{next(_SERIALS):04x}", **state)

    def converse(self, commands, receive, send):
        for name, *words in commands:
            if name == "write":
                size = self.sample_bytes * int(words[0])
                words[0] = receive(size)
                if len(words[0]) < size:
                    return
            try:
                reply = getattr(self, f"_on_{name}")(*words)
            except ValueError as error:
                reply = f"!{error}"
            send(reply if isinstance(reply, bytes) else f"{reply}\n".encode())

    def _on_serial(self):
        return self.serial


class SoapyEmulator(Answering):
    """Gains run from 0 to 80 dB when sending and to 70 dB when receiving.

    `has` names the optional controls. With `whole_mtus`, only full transfers leave, as on a HackRF. With
    `status_overflows`, a loss shows only in the stream's status, as on a LimeSDR, whose `neutral_iq` is 1.
    `values` holds its numbers, `texts` its settings, antennas, sources and sensors, and `lists` their names.
    """

    def __init__(
        self,
        air,
        serial=None,
        *,
        driver="emulator",
        hardware="Emulated SDR",
        rates=((50e3, 20e6),),
        mtu=16384,
        channels=1,
        transmits=True,
        duplex=True,
        has=OPTIONAL,
        settings=(),
        whole_mtus=False,
        status_overflows=False,
        neutral_iq=0,
        **state,
    ):
        super().__init__(air, serial, **state)
        self.address = f"soapy:driver=emulator,port={self.port}"
        self.driver, self.hardware, self.neutral_iq = driver, hardware, neutral_iq
        self.mtu = self.largest_transfer = mtu
        self.whole_mtus, self.status_overflows = whole_mtus, status_overflows
        self.ranges = {"rate": rates, "lo": [(24e6, 6e9)], "bandwidth": [(1e5, 1e5), (2e5, 28e6)]}
        self.ranges |= {"tx_gain": [(0, 80)], "rx_gain": [(0, 70)]}
        both = {"channels": channels, "duplex": duplex, "mtu": mtu, "bandwidth": 28e6, "agc": 1, "auto_dc": 1}
        both |= {f"has_{name}": name in has for name in OPTIONAL}
        self.values = {f"{side}_{name}": float(value) for side in SIDES for name, value in both.items()}
        self.values["tx_channels"] *= transmits
        self.texts = {"tx_antenna": "NONE", "rx_antenna": "NONE", **dict(settings)}
        self.lists = {f"{side}_antennas": ["NONE", "A", "B"] for side in SIDES}
        self.lists["settings"] = list(dict(settings))
        self.channels_used = set()
        """Each (side, channel) that was set or streamed."""
        self.stream_arguments = {}
        self.burst_ended = False
        self._unsent = np.empty(0, np.complex64)

    @property
    def muted(self):
        low, high = self.ranges["tx_gain"][0]
        return not self.state.tx_on and self.state.tx_gain == low - high

    def _on_driver(self):
        return self.driver

    def _on_hardware(self):
        return self.hardware

    def _on_list(self, name):
        return " ".join(self.lists.get(name, ()))

    def _on_read_text(self, key):
        return self.texts.get(key, "")

    def _on_write_text(self, key, value):
        self.log.append((key, value))
        if key in self.texts and value in self.lists.get(f"{key}s", [value]):
            self.texts[key] = value
        return 0

    def _ranges(self, side, name):
        return self.ranges.get(f"{side}_{name}", self.ranges.get(name))

    def _on_ranges(self, name, side):
        return " ".join(f"{low} {high}" for low, high in self._ranges(SIDES[int(side)], name))

    def _place(self, side, name):
        """The field of the state that holds a setting, and the setting's value when that is zero."""
        field = {"ppm": "fix_ppm", "dc": f"fix_{side}_dc", "iq": f"fix_{side}_iq"}.get(name, f"{side}_{name}")
        zeros = {"tx_gain": self.ranges["tx_gain"][0][1], f"fix_{side}_iq": self.neutral_iq}
        return field, zeros.get(field, 0)

    def _on_get(self, name, side, channel):
        field, zero = self._place(SIDES[int(side)], name)
        value = self.values[field] if field in self.values else getattr(self.state, field) + zero
        return f"{value.real} {value.imag}"

    def _on_set(self, name, side, channel, real, imag):
        side, value = SIDES[int(side)], complex(float(real), float(imag)) if float(imag) else float(real)
        self.log.append((f"{side}_{name}", value))
        self.channels_used.add((side, int(channel)))
        if not self._takes(side, name, value):
            raise ValueError(f"{name} out of range")
        self._change(side, name, value)
        return 0

    def _takes(self, side, name, value):
        ranges = self._ranges(side, name)
        return not ranges or any(low <= value <= high for low, high in ranges)

    def _change(self, side, name, value):
        field, zero = self._place(side, name)
        if field in self.values:
            self.values[field] = value
        else:
            self.set(**{field: (round(value) if name == "gain" else value) - zero})

    def _on_setup(self, side, channel, format, *pairs):
        side = SIDES[int(side)]
        if format != "CF32" or int(channel) >= self.values[f"{side}_channels"]:
            raise ValueError("no such stream")
        self.channels_used.add((side, int(channel)))
        self.stream_arguments[side] = dict(pair.split("=") for pair in pairs)
        return 0

    def _on_activate(self, side):
        if SIDES[int(side)] == "tx":
            self.set(tx_on=True)
            self.underflowed = self.burst_ended = False
        else:
            self.start_capture(max(2 * self.mtu, int(QUEUE_S * self.state.rx_rate)))
            self.overflowed = False
        return 0

    def _on_deactivate(self, side):
        if SIDES[int(side)] == "tx":
            self.stop_sending()
            self.set(tx_on=False)
            self._unsent = self._unsent[:0]
        else:
            self.stop_capture()
        return 0

    def _on_read(self, count, timeout_us):
        if (limit := self.scripted("read") or self.largest_transfer) < 0:
            return limit
        count = min(int(count), limit)
        if not self.wait(lambda: self.captured() >= count, int(timeout_us) / 1e6):
            return TIMEOUT
        while (samples := self.take(count)) is None:
            if not self.status_overflows:
                return OVERFLOW
        return b"%d\n%b" % (len(samples), samples.astype(np.complex64).tobytes())

    def _on_write(self, data, flags, timeout_us):
        offered = np.frombuffer(data, np.complex64)
        if (limit := self.scripted("write") or self.largest_transfer) < 0:
            return limit
        if not self.wait(lambda: self.queued() <= QUEUE_S * self.state.tx_rate, int(timeout_us) / 1e6):
            return TIMEOUT
        taken = offered[:limit]
        self.burst_ended = bool(int(flags) & END_BURST) and len(taken) == len(offered)
        wrapped = (taken.view(np.float32) + 1) % 2 - 1  # Several drivers convert without clipping.
        held = np.concatenate([self._unsent, wrapped.view(np.complex64)])
        count = len(held) // self.mtu * self.mtu if self.whole_mtus else len(held)
        if count:
            self.send(held[:count])
        if self.burst_ended:
            self.end_burst()
        self._unsent = held[count:]
        return len(taken)

    def _on_status(self, side):
        if SIDES[int(side)] == "tx":
            self.queued()
            happened, self.underflowed = self.underflowed, False
            return UNDERFLOW if happened else TIMEOUT
        if not self.status_overflows:
            return NOT_SUPPORTED
        happened, self.overflowed = self.overflowed, False
        return OVERFLOW if happened else TIMEOUT
