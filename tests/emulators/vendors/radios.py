"""A HackRF, an RTL-SDR and a bladeRF, as their vendors' libraries see them."""

import itertools
import os

import numpy as np

from tests.emulators.guard.radio_guard import PLUGGED
from tests.emulators.soapy import Answering

_SERIALS = itertools.count(1)


class VendorRadio(Answering):
    """`values` holds what its library last set, and `log` all of it, with each start and stop."""

    rail, zero, full_scale, digits = np.int8, 0, 128, 32
    """A converter's codes, and the length of a serial number."""
    least_tx_gain = -61

    def __init__(self, air, serial=None, **options):
        serial = serial or f"{next(_SERIALS):0{self.digits}x}"
        self.values = {name: options.pop(name, value) for name, value in self.at_boot().items()}
        self.sample_bytes = 2 * np.dtype(self.rail).itemsize
        # Its converter's own noise spans about a step, so that a steady level is not rounded.
        converter = {
            "adc_bits": self.full_scale.bit_length(),
            "floor_dbfs": -6 * self.full_scale.bit_length(),
        }
        super().__init__(air, serial, **converter | options)
        self.address = f"soapy:driver={self.module},serial={serial}"
        self._depths = {}
        self.set(**self._physics())
        os.environ[PLUGGED[self.module]] = " ".join([*self._plugged(), str(self.port)])

    def _plugged(self):
        return os.environ.get(PLUGGED[self.module], "").split()

    def close(self):
        os.environ[PLUGGED[self.module]] = " ".join(p for p in self._plugged() if p != str(self.port))
        super().close()

    @property
    def muted(self):
        return not self.state.tx_on and self.state.tx_gain <= self.least_tx_gain

    def _on_get(self, name):
        return round(self.values[name])

    def _on_set(self, name, value):
        self.values[name] = float(value)
        self.log.append((name, float(value)))
        self.set(**self._physics())
        return 0

    def _on_start(self, side, depth):
        self.log.append(("start", side))
        self._depths[side] = int(depth)
        if side == "tx":
            self.set(tx_on=True)
        else:
            self.start_capture(int(depth))
        return 0

    def _on_stop(self, side):
        self.log.append(("stop", side))
        if side == "tx":
            self.stop_sending()
            self.set(tx_on=False)
        else:
            self.stop_capture()
        return 0

    def _on_read(self, count, timeout_ms):
        """Fewer samples than were asked for mean that a loss follows them."""
        if not self.wait(lambda: self.captured() >= int(count), int(timeout_ms) / 1e3):
            return 0
        if (samples := self.take(int(count))) is None:
            samples = self.take(1)
        codes = (samples.view(float) * self.full_scale + self.zero).astype(self.rail)
        return b"%d\n%b" % (len(samples), codes.tobytes())

    def _on_room(self, count, timeout_ms):
        return int(self.wait(lambda: self.queued() + int(count) <= self._depths["tx"], int(timeout_ms) / 1e3))

    def _on_write(self, data, ends_burst):
        self.send((np.frombuffer(data, self.rail) / np.float32(self.full_scale)).view(np.complex64))
        if int(ends_burst):
            self.end_burst()
        return 0


class HackRf(VendorRadio):
    """Its firmware turns off the amplifier and the bias tee whenever it stops streaming."""

    module = "hackrf"

    def at_boot(self):
        names = "lo", "filter", "bias", "amp", "lna", "vga", "txvga", "external_clock"
        return dict.fromkeys(names, 0) | {"rate": 10e6}

    def _physics(self):
        values, amplifier = self.values, 14 * self.values["amp"]
        return {f"{side}_{name}": values[name] for side in ("tx", "rx") for name in ("rate", "lo")} | {
            "tx_gain": values["txvga"] + amplifier - 61,
            "rx_gain": values["lna"] + values["vga"] + amplifier,
        }

    def _on_stop(self, side):
        super()._on_stop(side)
        self.values |= {"amp": 0, "bias": 0}
        self.set(**self._physics())
        return 0

    def aired(self):
        """The samples that have left it unmuted in the last few seconds, without transfers of zeros."""
        pieces = [np.zeros(0, np.complex64)]
        for chunk in self._chunks:
            if self.state_at(chunk.start).tx_gain > self.least_tx_gain:
                muted = (
                    since
                    for since, state in self.history
                    if since > chunk.start and state.tx_gain == self.least_tx_gain
                )
                end = min(chunk.end, self.air.now(), *muted)
                pieces.append(chunk.samples[: max(0, round((end - chunk.start) * chunk.rate))])
        return np.concatenate(pieces)


class RtlSdr(VendorRadio):
    """Its codes lie about 127.4, as its module expects."""

    module = "rtlsdr"
    rail, zero, digits = np.uint8, 128, 8
    muted = True

    def at_boot(self):
        return {"rate": 2.048e6, "lo": 0, "gain": 0, "bias": 0, "manual": 0}

    def __init__(self, air, serial=None, **options):
        super().__init__(air, serial, fix_rx_dc=-0.6 / 128 * (1 + 1j), **options)
        self.values["ppm"] = 0  # The correction. As an option, that name is the crystal's error.

    def _physics(self):
        values = self.values
        tuned = {"rx_rate": values["rate"], "rx_lo": values["lo"], "fix_ppm": values.get("ppm", 0)}
        return tuned | {"rx_gain": 20 + values["gain"] / 10}


class BladeRf(VendorRadio):
    """Its corrections are only kept, and change no samples."""

    module = "bladerf"
    rail, full_scale = np.int16, 2048
    least_tx_gain, latency_s = -89, 0.0

    def at_boot(self):
        each = {"lo": 2.4e9, "filter": 18e6, "gain": 60, "mode": 0}
        each |= dict.fromkeys(("dc_i", "dc_q", "iq_phase", "iq_gain"), 0)
        return {f"{side}_{name}": value for side in ("tx", "rx") for name, value in each.items()} | {
            "rate": 30.72e6
        }

    def _physics(self):
        values = self.values
        tuned = {"tx_rate": values["rate"], "rx_rate": values["rate"]}
        tuned |= {"tx_lo": values["tx_lo"], "rx_lo": values["rx_lo"]}
        return tuned | {"tx_gain": values["tx_gain"] - 66, "rx_gain": values["rx_gain"] + 15}
