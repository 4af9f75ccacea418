"""A PlutoSDR that speaks the network protocol of libiio 0.x."""

import cmath
import errno
import itertools
import math
import threading
import time

import numpy as np

from tests.emulators.iiod import Iiod
from tests.emulators.pluto_attributes import (
    ADC,
    BOOT_XO_HZ,
    DAC,
    FIR,
    PHY,
    RX,
    RX_LO,
    STATUS,
    TONES,
    TX,
    TX_GAINS,
    TX_LO,
    at_boot,
    describe,
)
from tests.emulators.server import Emulator

RECALIBRATES_BEYOND_HZ = 100e6
TONE_CYCLES = 1 / 16
"""Of the FPGA's tone, in a sample."""
_SERIALS = (f"104400aa{number:02x}" for number in itertools.count(1))


class Bus:
    """Carries `rate` samples a second, one transfer after the other, whichever way they go."""

    def __init__(self, rate):
        self.rate, self._free_at, self._lock = rate, 0.0, threading.Lock()

    def book(self, samples):
        """When by the clock these will have crossed."""
        with self._lock:
            self._free_at = max(self._free_at, time.monotonic()) + samples / self.rate
            return self._free_at


class PlutoEmulator(Emulator):
    """`calibrations` holds the state at each run of the chip's own transmit calibration.

    wide               it tunes as an AD9364 does
    usb_rate           the samples a second that its bus carries, both directions together
    scatter_db         each calibration leaves a new leakage and a new image of this size
    tx_gain_range      what its firmware says; the range that it takes is always the chip's
    holds_calibration  its firmware has `manual_tx_quad`
    iiod               `address` leads through Debian's iiod
    """

    def __init__(
        self,
        air,
        serial=None,
        wide=False,
        usb_rate=8e6,
        scatter_db=-math.inf,
        tx_gain_range=TX_GAINS,
        holds_calibration=True,
        iiod=False,
        **state,
    ):
        self.bus, self.buffers, self.opened, self.calibrations = Bus(usb_rate), {}, [], []
        self.kernel_buffers, self._decimating = {DAC: 4, ADC: 4}, {DAC: False, ADC: False}
        tuning_range = "[70000000 1 6000000000]" if wide else "[325000000 1 3800000000]"
        self.attributes = at_boot(tuning_range, tx_gain_range, holds_calibration)
        self._scatter, self._left, self._luck = 10 ** (scatter_db / 20), (0j, 0j), np.random.default_rng(1)
        self._calibrated_hz = float(self.attributes[*TX_LO, "frequency"])
        self._tones_chosen, self._tone = True, None
        super().__init__(air, serial or next(_SERIALS), **state)
        self.iiod = Iiod(self.port) if iiod else None
        self.address = f"pluto:ip:127.0.0.1:{(self.iiod or self).port}"
        self._apply()

    def close(self):
        super().close()
        if self.iiod:
            self.iiod.close()

    def limits(self):
        """The air waits for a busy computer, but not for a bus that is too slow."""
        rates = {DAC: self.state.tx_rate, ADC: self.state.rx_rate}
        load = sum(rates[device] for device in list(self.buffers) if self.kernel_buffers[device] > 1)
        return [] if load > self.bus.rate else super().limits()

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
        asleep = self.attributes[PHY, "ensm_mode"] == "sleep"
        if asleep and key[0] == PHY and key[1] not in ("ensm_mode", "DEBUG"):
            return False
        if key == (PHY, "calib_mode"):
            return self._write_calib_mode(value)
        if (limits := (*key[:-1], f"{key[-1]}_available")) in self.attributes and key[0] == PHY:
            allowed = TX_GAINS if key == (*TX, "hardwaregain") else self.read_attribute(limits)
            low, step, high = map(float, allowed.strip("[]").split())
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
        if key[-1] == "raw":
            self._tones_chosen = value != "0"
        self.attributes[key] = value
        self._apply()
        if self._sets_off_calibration(key):
            self._calibrate()
        return True

    def _write_calib_mode(self, mode):
        if mode not in self.attributes[PHY, "calib_mode_available"].split():
            return False
        if mode == "tx_quad":
            self._calibrate()
        elif mode in ("auto", "manual", "manual_tx_quad"):
            self.attributes[PHY, "calib_mode"] = mode
        return True

    def _sets_off_calibration(self, key):
        mode = self.attributes[PHY, "calib_mode"]
        if key == (*TX_LO, "frequency"):
            return mode == "auto" and abs(self.state.tx_lo - self._calibrated_hz) > RECALIBRATES_BEYOND_HZ
        filters = key == FIR or (key[0] == PHY and key[-1] in ("sampling_frequency", "rf_bandwidth"))
        return filters and mode != "manual_tx_quad"

    def _calibrate(self):
        state, before = self.state, self._left
        self.calibrations.append(state)
        self._calibrated_hz = state.tx_lo
        self._left = [cmath.rect(self._scatter, angle) for angle in self._luck.uniform(0, 2 * math.pi, 2)]
        leak, image = (new - old for new, old in zip(self._left, before, strict=True))
        self.set(
            tx_dc=state.tx_dc + leak,
            tx_iq_db=state.tx_iq_db + 20 * math.log10(math.e) * 2 * image.real,
            tx_iq_deg=state.tx_iq_deg + math.degrees(2 * image.imag),
        )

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
            tx_on=not number(*TX_LO, "powerdown") and self.attributes[PHY, "ensm_mode"] == "fdd",
            fix_ppm=(number(PHY, "xo_correction") / BOOT_XO_HZ - 1) * 1e6,
        )
        self._sound()

    def _sound(self):
        """While no buffer is open the DAC has the FPGA's tones. Closing one undoes their `raw` of 0."""
        with self.air.lock:
            level = sum(float(self.attributes[*tone, "scale"]) for tone in TONES) / 2
            sounds = level and self._tones_chosen and DAC not in self.buffers
            tone = (level, self.state.tx_rate) if sounds else None
            if self._tone and tone != self._tone:
                self.stop_sending()
            if tone and tone != self._tone:
                sent, turns = self.sent, TONE_CYCLES * np.arange(1024)
                self.send((level * np.exp(2j * np.pi * turns)).astype(np.complex64), cyclic=True)
                self.sent = sent
            self._tone = tone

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
                xml = describe(self.serial, self.attributes)
                return f"{len(xml)}\n{xml}"
            case ["READ", *key] if tuple(key) in self.attributes:
                value = self.read_attribute(tuple(key))
                return f"{len(value) + 1}\n{value}\0"
            case ["VERSION"]:
                return "0.24.emulate"
            case ["TIMEOUT", _]:
                return 0
            case ["SET", device, "BUFFERS_COUNT", count] if device not in self.buffers:
                self.kernel_buffers[device] = int(count)
                return 0
        return -errno.EBUSY if command[0] in ("SET", "OPEN") else -errno.EINVAL

    def _open(self, device, samples, cyclic):
        self.buffers[device] = samples, cyclic
        self._sound()
        self.opened.append((device, samples, self.kernel_buffers[device], cyclic))
        if device == ADC:
            self.start_capture(samples * self.kernel_buffers[ADC], streaming=self.kernel_buffers[ADC] > 1)
        setattr(self, "overflowed" if device == ADC else "underflowed", True)  # From the idle time.
        return 0

    def _close(self, device):
        if device == DAC:
            self.stop_sending()
            self._tones_chosen = True
        if device == ADC:
            self.stop_capture()
        self.buffers.pop(device, None)
        self._sound()

    def _read_buffer(self, wanted):
        count = min(self.scripted("read") or wanted, wanted)
        if count < 0 or not self.wait(lambda: self.captured() >= count, 1.5):
            return count if count < 0 else -errno.ETIMEDOUT
        samples, crossed_at = np.empty(0, complex), self.bus.book(count)
        while len(samples) < count:
            if (more := self.take(count - len(samples))) is not None:
                samples = np.concatenate([samples, more])
        _sleep_until(crossed_at)
        data = np.rint(samples.view(float) * 2048).astype("<i2").tobytes()
        return b"%d\n00000003\n%b%b" % (len(data), data, b"0\n" if count < wanted else b"")

    def _write_buffer(self, data):
        samples, cyclic = self.buffers[DAC]
        if code := self.scripted("write") or (len(data) != 4 * samples and -errno.EFBIG):
            return code
        if not self.wait(lambda: self.queued() <= samples * (self.kernel_buffers[DAC] - 1), 1.5):
            return -errno.ETIMEDOUT
        _sleep_until(self.bus.book(samples))
        self.send(((np.frombuffer(data, "<i2") >> 4) / np.float32(2048)).view(np.complex64), cyclic)
        return len(data)


def _sleep_until(moment):
    time.sleep(max(0.0, moment - time.monotonic()))
