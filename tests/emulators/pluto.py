"""A PlutoSDR that speaks the network protocol of libiio 0.x."""

import errno
import time
from xml.sax.saxutils import quoteattr

import numpy as np

from tests.emulators.server import Emulator

PHY, DAC, ADC = "iio:device0", "iio:device2", "iio:device3"
NAMES = {PHY: "ad9361-phy", DAC: "cf-ad9361-dds-core-lpc", ADC: "cf-ad9361-lpc"}
RX, TX = (PHY, "INPUT", "voltage0"), (PHY, "OUTPUT", "voltage0")
RX_LO, TX_LO = (PHY, "OUTPUT", "altvoltage0"), (PHY, "OUTPUT", "altvoltage1")
FIR = (PHY, "INPUT", "out", "voltage_filter_fir_en")
STATUS = 0x80000088
BOOT_XO_HZ = 40_000_159
DTD = "".join(
    f"<!ELEMENT {element} ANY>" + "".join(f"<!ATTLIST {element} {a} CDATA #IMPLIED>" for a in names.split())
    for element, names in {
        "context": "name",
        "context-attribute": "name value",
        "device": "id name",
        "channel": "id type",
        "scan-element": "index format",
        "attribute": "name",
        "debug-attribute": "name",
    }.items()
)


def _attributes(tuning_range):
    lo = {"frequency": 2_400_000_000, "frequency_available": tuning_range, "powerdown": 0, "external": 0}
    path = {"sampling_frequency": 30_720_000, "rf_bandwidth": 18_000_000}
    core = {"sampling_frequency": 0, "sampling_frequency_available": "", "calibscale": 1, "calibphase": 0}
    tracking = {f"{kind}_tracking_en": 1 for kind in ("quadrature", "rf_dc_offset", "bb_dc_offset")}
    groups = {
        (PHY,): {"filter_fir_config": "", "tx_path_rates": "", "xo_correction": BOOT_XO_HZ}
        | {"calib_mode": "auto", "ensm_mode": "fdd"},
        (PHY, "DEBUG"): {"loopback": 0, "bist_tone": 0, "bist_prbs": 0},
        RX: {"hardwaregain": 71, "hardwaregain_available": "", "gain_control_mode": "slow_attack"}
        | {"rf_bandwidth_available": "[200000 1 56000000]", "rf_port_select": "A_BALANCED"}
        | path
        | tracking,
        TX: {"hardwaregain": -10, "hardwaregain_available": "[-89.750000 0.250000 0.000000]"}
        | {"rf_bandwidth_available": "[200000 1 40000000]", "rf_port_select": "A"}
        | path,
        RX_LO: lo,
        TX_LO: lo,
        FIR[:3]: {FIR[3]: 0},
        **{(DAC, "OUTPUT", f"voltage{n}"): core for n in range(2)},
        **{(DAC, "OUTPUT", f"altvoltage{n}"): {"raw": 1, "scale": 0} for n in range(4)},
        **{(ADC, "INPUT", f"voltage{n}"): core | {"calibbias": 0} for n in range(2)},
        **{(device, "DEBUG"): {"direct_reg_access": 0} for device in (DAC, ADC)},
    }
    return {(*place, name): str(value) for place, group in groups.items() for name, value in group.items()}


class PlutoEmulator(Emulator):
    """`wide` tunes as an AD9364 does. `usb_rate` is the most samples a second that reach the host."""

    def __init__(self, air, serial="104400aa01", wide=False, usb_rate=6e6, **state):
        super().__init__(air, serial, **state)
        self.address = f"pluto:ip:127.0.0.1:{self.port}"
        self.usb_rate = usb_rate
        self.attributes = _attributes("[70000000 1 6000000000]" if wide else "[325000000 1 3800000000]")
        self.buffers, self.opened = {}, []
        self._counts, self._decimating = {DAC: 4, ADC: 4}, {DAC: False, ADC: False}
        self._apply()

    @property
    def muted(self):
        return not self.state.tx_on and self.state.tx_gain == -89.75

    def read_attribute(self, key):
        rate = int(self.attributes[*RX, "sampling_frequency"])
        match key:
            case (_, "tx_path_rates"):
                return f"BBPLL:{rate * 64} DAC:{rate * 8} T2:{rate * 4} T1:{rate} TF:{rate} TXSAMP:{rate}"
            case (*_, "hardwaregain"):
                return f"{float(self.attributes[key]):f} dB"
            case (_, "INPUT", _, "hardwaregain_available"):
                lo = self.state.rx_lo
                return "[-1 1 73]" if lo <= 1.3e9 else "[-3 1 71]" if lo <= 4e9 else "[-10 1 62]"
            case (*_, "sampling_frequency_available"):
                return f"{rate} {rate // 8} "
            case (device, *_, "sampling_frequency") if device != PHY:
                return str(rate // 8 if self._decimating[device] else rate)
            case (device, _, "direct_reg_access"):
                self.queued() if device == DAC else self.captured()
                flags = self.underflowed if device == DAC else 4 * self.overflowed
                return hex(flags if self.attributes[key] == str(STATUS) else 0)
        return self.attributes[key]

    def write_attribute(self, key, value):
        """False if the radio refuses. Tests call it to play an earlier program."""
        if key[-1] == "direct_reg_access":
            return self._write_register(key, value)
        self.log.append((key, value))
        if (limits := (*key[:-1], f"{key[-1]}_available")) in self.attributes and key[0] == PHY:
            low, step, high = map(float, self.read_attribute(limits).strip("[]").split())
            if not low <= float(value) <= high:
                return False
            value = f"{round(float(value) / step) * step:.12g}"
        if key == (*RX, "hardwaregain") and self.attributes[*RX, "gain_control_mode"] != "manual":
            return False
        if key[-1] == "sampling_frequency" and key[0] != PHY:
            self._decimating[key[0]] = float(value) < float(self.attributes[*RX, key[-1]])
        elif key[-1] == "sampling_frequency":
            if not (520_833 if self.attributes[FIR] == "1" else 2_083_333) <= float(value) <= 61.44e6:
                return False
            value = self.attributes[*RX, key[-1]] = self.attributes[*TX, key[-1]] = str(int(float(value)))
            self.attributes[*TX, "hardwaregain"] = "-10"  # As some firmware does.
        self.attributes[key] = value
        self._apply()
        return True

    def _write_register(self, key, value):
        self.attributes[key], *bits = value.split()
        if bits and int(self.attributes[key], 0) == STATUS:
            if key[0] == DAC and int(bits[0], 0) & 1:
                self.underflowed = False
            if key[0] == ADC and int(bits[0], 0) & 4:
                self.overflowed = False
        return True

    def _apply(self):
        def number(*key):
            return float(self.attributes[key])

        rate = number(*RX, "sampling_frequency")
        self.set(
            tx_rate=rate / (8 if self._decimating[DAC] else 1),
            rx_rate=rate / (8 if self._decimating[ADC] else 1),
            tx_lo=number(*TX_LO, "frequency"),
            rx_lo=number(*RX_LO, "frequency"),
            tx_gain=number(*TX, "hardwaregain"),
            rx_gain=number(*RX, "hardwaregain"),
            tx_on=not number(*TX_LO, "powerdown"),
            fix_ppm=(number(PHY, "xo_correction") / BOOT_XO_HZ - 1) * 1e6,
        )

    def _xml(self):
        facts = {"hw_model": "Emulated PlutoSDR", "hw_serial": self.serial, "fw_version": "v0.32"}
        facts["ad9361-phy,xo_correction"] = str(BOOT_XO_HZ)
        xml = f'<?xml version="1.0"?><!DOCTYPE context [{DTD}]><context name="network">'
        xml += "".join(f'<context-attribute name="{k}" value={quoteattr(v)}/>' for k, v in facts.items())
        for device, name in NAMES.items():
            xml += f'<device id="{device}" name="{name}">'
            for place in dict.fromkeys(key[:-1] for key in self.attributes if key[0] == device):
                tag = "debug-attribute" if "DEBUG" in place else "attribute"
                inner = "".join(f'<{tag} name="{key[-1]}"/>' for key in self.attributes if key[:-1] == place)
                if len(place) == 3 and device != PHY and place[2].startswith("voltage"):
                    bits = 16 if device == DAC else 12
                    inner += f'<scan-element index="{place[2][-1]}" format="le:S{bits}/16&gt;&gt;0"/>'
                if len(place) == 3:
                    inner = f'<channel id="{place[2]}" type="{place[1].lower()}">{inner}</channel>'
                xml += inner
            xml += "</device>"
        return xml + "</context>"

    def converse(self, commands, receive, send):
        held = None
        try:
            for command in commands:
                match command:
                    case ["OPEN", device, samples, _, *cyclic] if device not in self.buffers:
                        held, reply = device, self._open(device, int(samples), bool(cyclic))
                    case ["CLOSE", _]:
                        held, reply = self._close(held), 0
                    case ["READBUF", _, size]:
                        reply = self._read_buffer(int(size) // 4)
                    case ["WRITEBUF", _, size]:
                        send(b"0\n")
                        reply = self._write_buffer(receive(int(size)))
                    case ["WRITE", *key, size]:
                        value = receive(int(size)).rstrip(b"\0").decode()
                        known = tuple(key) in self.attributes
                        reply = size if known and self.write_attribute(tuple(key), value) else -errno.EINVAL
                    case ["EXIT"]:
                        return
                    case _:
                        reply = self._answer(command)
                send(reply if isinstance(reply, bytes) else f"{reply}\n".encode())
        finally:
            self._close(held)

    def _answer(self, command):
        match command:
            case ["PRINT"]:
                return f"{len(self._xml())}\n{self._xml()}"
            case ["READ", *key] if tuple(key) in self.attributes:
                value = self.read_attribute(tuple(key))
                return f"{len(value) + 1}\n{value}\0"
            case ["VERSION"]:
                return "0.24.emulate"
            case ["TIMEOUT", _]:
                return 0
            case ["SET", device, "BUFFERS_COUNT", count] if device not in self.buffers:
                self._counts[device] = int(count)
                return 0
        return -errno.EBUSY if command[0] in ("SET", "OPEN") else -errno.EINVAL

    def _open(self, device, samples, cyclic):
        self.buffers[device] = samples, cyclic
        self.opened.append((device, samples, self._counts[device], cyclic))
        if device == ADC:
            self.start_capture(samples * self._counts[ADC], streaming=self._counts[ADC] > 1)
        setattr(self, "overflowed" if device == ADC else "underflowed", True)  # From the idle time.
        return 0

    def _close(self, device):
        if device == DAC:
            self.stop_sending()
        if device == ADC:
            self.stop_capture()
        self.buffers.pop(device, None)

    def _read_buffer(self, wanted):
        count = min(self.scripted("read") or wanted, wanted)
        if count < 0 or not self.wait(lambda: self.captured() >= count, 1.5):
            return count if count < 0 else -errno.ETIMEDOUT
        samples = np.empty(0, complex)
        while len(samples) < count:
            if (more := self.take(count - len(samples))) is not None:
                samples = np.concatenate([samples, more])
        time.sleep(count / self.usb_rate)
        data = np.rint(samples.view(float) * 2048).astype("<i2").tobytes()
        return b"%d\n00000003\n%b%b" % (len(data), data, b"0\n" if count < wanted else b"")

    def _write_buffer(self, data):
        samples, cyclic = self.buffers[DAC]
        if code := self.scripted("write") or (len(data) != 4 * samples and -errno.EFBIG):
            return code
        if not self.wait(lambda: self.queued() <= samples * (self._counts[DAC] - 1), 1.5):
            return -errno.ETIMEDOUT
        self.send(((np.frombuffer(data, "<i2") >> 4) / np.float32(2048)).view(np.complex64), cyclic)
        return len(data)
