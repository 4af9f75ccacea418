"""The device behind the SoapySDR module in soapy.cpp."""

import atexit
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from tests.emulators.server import Emulator

SIDES = "tx", "rx"
TIMEOUT, STREAM_ERROR, OVERFLOW, NOT_SUPPORTED, UNDERFLOW = -1, -2, -4, -5, -7
END_BURST = 2
TOP_GAIN = 80.0
QUEUE_S = 0.6


@cache
def build_module():
    """Compile the module, and load it here and in child processes."""
    import SoapySDR

    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    source, module = Path(__file__).with_suffix(".cpp"), Path(folder, "libemulator.so")
    subprocess.run(["g++", "-std=c++17", "-shared", "-fPIC", source, "-o", module, "-lSoapySDR"], check=True)
    os.environ["SOAPY_SDR_PLUGIN_PATH"] = folder
    assert not SoapySDR.loadModule(str(module))


class SoapyEmulator(Emulator):
    """Gains run from 0 to 80 dB when sending and to 70 dB when receiving.

    `has` names the optional controls. With `whole_mtus`, only full transfers leave, as on a HackRF. With
    `status_overflows`, a loss shows only in the stream's status, as on a LimeSDR, whose
    `neutral_iq` is 1.
    """

    def __init__(
        self,
        air,
        serial="5eed01",
        *,
        driver="emulator",
        rates=((50e3, 20e6),),
        mtu=16384,
        transmits=True,
        duplex=True,
        has=("agc", "auto_dc", "ppm", "dc", "iq"),
        whole_mtus=False,
        status_overflows=False,
        neutral_iq=0,
        **state,
    ):
        build_module()
        super().__init__(air, serial, **state)
        self.address = f"soapy:driver=emulator,port={self.port}"
        self.driver, self.mtu, self.neutral_iq = driver, mtu, neutral_iq
        self.whole_mtus, self.status_overflows = whole_mtus, status_overflows
        self.ranges = {"rate": rates, "lo": [(24e6, 6e9)], "bandwidth": [(1e5, 1e5), (2e5, 28e6)]}
        both = {"channels": 1, "duplex": duplex, "mtu": mtu, "antenna": 0, "bandwidth": 28e6, "agc": 1}
        both |= {f"has_{name}": name in has for name in ("agc", "auto_dc", "ppm", "dc", "iq")}
        self.values = {f"{side}_{name}": float(value) for side in SIDES for name, value in both.items()}
        self.values["tx_channels"] = float(transmits)
        self.burst_ended = False
        self._unsent = np.empty(0, np.complex64)

    @property
    def muted(self):
        return not self.state.tx_on and self.state.tx_gain == -TOP_GAIN

    def converse(self, commands, receive, send):
        for name, *words in commands:
            if name == "write":
                words[0] = np.frombuffer(receive(8 * int(words[0])), np.complex64)
            try:
                reply = getattr(self, f"_on_{name}")(*words)
            except ValueError as error:
                reply = f"!{error}"
            send(reply if isinstance(reply, bytes) else f"{reply}\n".encode())

    def _on_serial(self):
        return self.serial

    def _on_driver(self):
        return self.driver

    def _on_balance(self, side):
        return self.neutral_iq + getattr(self.state, f"fix_{SIDES[int(side)]}_iq").real

    def _ranges(self, name, side):
        return [(0, TOP_GAIN if side == "tx" else 70)] if name == "gain" else self.ranges.get(name)

    def _on_ranges(self, name, side):
        return " ".join(f"{low} {high}" for low, high in self._ranges(name, SIDES[int(side)]))

    def _on_get(self, name, side):
        key = f"{SIDES[int(side)]}_{name}"
        if key in self.values:
            return self.values[key]
        return getattr(self.state, key) + (TOP_GAIN if key == "tx_gain" else 0)

    def _on_set(self, name, side, real, imag):
        side, value = SIDES[int(side)], complex(float(real), float(imag)) if float(imag) else float(real)
        key = f"{side}_{name}"
        self.log.append((key, value))
        if (ranges := self._ranges(name, side)) and not any(low <= value <= high for low, high in ranges):
            raise ValueError(f"{name} out of range")
        if name == "iq":
            self.set(**{f"fix_{key}": value - self.neutral_iq})
        elif name in ("dc", "ppm"):
            self.set(**{"fix_ppm" if name == "ppm" else f"fix_{key}": value})
        elif name == "gain":
            self.set(**{key: round(value) - (TOP_GAIN if side == "tx" else 0)})
        elif name in ("rate", "lo"):
            self.set(**{key: value})
        else:
            self.values[key] = value
        return 0

    def _on_setup(self, side, format):
        if format != "CF32" or not self._on_get("channels", side):
            raise ValueError("no such stream")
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
        if (limit := self.scripted("read") or self.mtu) < 0:
            return limit
        count = min(int(count), limit)
        if not self.wait(lambda: self.captured() >= count, int(timeout_us) / 1e6):
            return TIMEOUT
        while (samples := self.take(count)) is None:
            if not self.status_overflows:
                return OVERFLOW
        return b"%d\n%b" % (len(samples), samples.astype(np.complex64).tobytes())

    def _on_write(self, offered, flags, timeout_us):
        if (limit := self.scripted("write") or self.mtu) < 0:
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
