"""A Pluto's control link: finding it, setting its AD936x, and muting it."""

import errno
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hw.errors import InputError, RadioError
from hw.libraries import pluto_libraries
from hw.limits import Span, check_frequency, chosen_gain, rate_at_least
from hw.radio import Direction, Tuning
from hw.text import quote

DEFAULT_URI = "ip:192.168.2.1"
TIMEOUT_MS = 3000
MUTED_DB = -89.75
RATES_HZ = (521e3, 61.44e6)
STOCK_TOP_HZ = 3.8e9
LOST = "check its cable, and that the USB port gives it enough power"
_STOCK = ".\nIts AD9363 is made for no more; docs/radios.md tells how a Pluto can be set to reach 6 GHz"
_STATUS_REGISTER = 0x80000088
_LINK_ERRORS = (errno.EPIPE, errno.ECONNRESET, errno.ENODEV)


def find_plutos() -> dict[str, str]:
    """The description of each Pluto that libiio finds on USB or the local network, by URI."""
    try:
        found = pluto_libraries()[1].scan_contexts()
    except OSError as error:
        raise RadioError(f"libiio cannot search for radios ({error.strerror}); name one: pluto:URI") from None
    return {uri: text for uri, text in found.items() if "pluto" in text.casefold()}


def _only_pluto() -> str:
    """The one on USB, or else the address that a Pluto has when new."""
    uris = []
    with suppress(RadioError):
        uris = sorted(uri for uri in find_plutos() if uri.startswith("usb:"))
    if len(uris) > 1:
        raise InputError(f"several Plutos are attached; name one: {', '.join(f'pluto:{u}' for u in uris)}")
    return uris[0] if uris else DEFAULT_URI


class Chip:
    """Any thread may call it. Calls to the device go inside `talking`."""

    def __init__(self, uri: str) -> None:
        adi, self.iio = pluto_libraries()
        uri = uri or _only_pluto()
        try:
            context = self.iio.Context(uri)
            context.set_timeout(TIMEOUT_MS)
            self._sdr = adi.Pluto(context)
        except Exception as error:  # pyadi raises nothing narrower.
            raise RadioError(
                f"cannot open a Pluto at {quote(uri)} ({getattr(error, 'strerror', None) or error}); check "
                "the cable and that no other program has it, or look for it with: oddm doctor --scan"
            ) from None
        self.name = f"the Pluto at {uri}"
        self.facts: dict[str, str] = dict(context.attrs)
        self.cores = {"tx": self._sdr._txdac, "rx": self._sdr._rxadc}
        self._phy = phy = self._sdr._ctrl
        self._paths = {"tx": phy.find_channel("voltage0", True), "rx": phy.find_channel("voltage0", False)}
        self._los = {"tx": phy.find_channel("altvoltage1", True), "rx": phy.find_channel("altvoltage0", True)}
        self._lock = threading.RLock()
        self._lost = False

    @contextmanager
    def talking(self, doing: str) -> Iterator[None]:
        with self._lock:
            if self._lost:  # Each try would wait out the timeout, and answers are no longer in step.
                raise RadioError(f"{self.name} has stopped answering; {LOST}")
            try:
                yield
            except OSError as error:
                if error.errno == errno.EINVAL:
                    raise InputError(f"{self.name} refused {doing}; see: oddm doctor --radio") from None
                self._lost = error.errno in _LINK_ERRORS
                raise RadioError(f"{self.name} failed at {doing} ({error.strerror}); {LOST}") from None

    def close(self) -> None:
        """libiio gives the device back when nothing refers to it any more."""
        with self._lock:
            self._lost = True
            self._sdr = self._phy = None
            self.cores, self._paths, self._los = {}, {}, {}

    def reset(self) -> None:
        """Undo what an earlier program may have left in force."""
        self.mute()
        with self.talking("its basic settings"):
            for name, off in (("loopback", "0"), ("bist_prbs", "0"), ("bist_tone", "0 0 0 0")):
                _ensure(self._phy.debug_attrs, name, off)
            _ensure(self._phy.attrs, "ensm_mode", "fdd")
            _ensure(self._phy.attrs, "calib_mode", "auto")
            _ensure(self._paths["tx"].attrs, "rf_port_select", "A")
            _ensure(self._paths["rx"].attrs, "rf_port_select", "A_BALANCED")
            for name in ("rf_dc_offset_tracking_en", "bb_dc_offset_tracking_en"):
                _ensure(self._paths["rx"].attrs, name, "1")
            _ensure(self._los["rx"].attrs, "powerdown", "0")
            self._sdr.gain_control_mode_chan0 = "manual"
            self._sdr.disable_dds()
            for direction, core in self.cores.items():
                for channel in (core.find_channel(f"voltage{n}", direction == "tx") for n in (0, 1)):
                    for name, neutral in (("calibscale", "1.0"), ("calibphase", "0.0"), ("calibbias", "0")):
                        _ensure(channel.attrs, name, neutral)
                    channel.enabled = True
            # The value that it booted with is the factory's measurement, or its owner's.
            nominal = round(float(self._phy.attrs["xo_correction"].value), -5)
            self._crystal_hz = float(self.facts.get("ad9361-phy,xo_correction") or nominal)
        self.correct_clock(0.0)

    def correct_clock(self, ppm: float) -> None:
        with self.talking(f"a clock correction of {ppm:g} ppm"):
            _ensure(self._phy.attrs, "xo_correction", str(round(self._crystal_hz * (1 + ppm * 1e-6))))

    def frequency_range(self, direction: Direction) -> Span:
        return self._range(self._los[direction], "frequency", (70e6, 6e9))

    def gain_range(self, direction: Direction) -> Span:
        return self._range(
            self._paths[direction], "hardwaregain", (MUTED_DB, 0) if direction == "tx" else (0, 62)
        )

    def _range(self, channel: Any, name: str, on_old_firmware: Span) -> Span:
        if f"{name}_available" not in channel.attrs:
            return on_old_firmware
        with self.talking("reading its ranges"):
            low, _, high = channel.attrs[f"{name}_available"].value.strip("[] \n").split()
        return float(low), float(high)

    def configure(self, asked: dict[Direction, Tuning]) -> dict[Direction, Tuning]:
        """Leaves the transmitter muted. The gain returned for it is the one to give to `unmute`."""
        rate_hz, gains = self._check(asked)
        try:
            with self.talking("the sample rate, bandwidth or frequency"):
                self._tune(asked, rate_hz)
        finally:
            self.mute()
        with self.talking("reading its settings"):
            return {
                direction: Tuning(
                    _number(self._paths[direction], "sampling_frequency"),
                    _number(self._los[direction], "frequency"),
                    _number(self._paths[direction], "rf_bandwidth"),
                    self.try_tx_gain(gain) if direction == "tx" else self.set_gain("rx", gain),
                )
                for direction, gain in gains.items()
            }

    def _check(self, asked: dict[Direction, Tuning]) -> tuple[float, dict[Direction, float]]:
        """Refuse what is out of range, before the transmit oscillator runs."""
        rates = {rate_at_least(self.name, t.sample_rate_hz, [RATES_HZ]) for t in asked.values()}
        if len(rates) != 1:
            raise InputError(f"{self.name} has one sample rate for both directions; ask for one")
        for direction, tuning in asked.items():
            span = self.frequency_range(direction)
            stock = span[1] <= STOCK_TOP_HZ and 70e6 <= tuning.frequency_hz <= 6e9
            check_frequency(self.name, tuning.frequency_hz, [span], _STOCK if stock else "")
        if "rx" in asked:  # The range of the receive gain depends on the frequency.
            with self.talking("the frequency"):
                self._sdr.rx_lo = round(asked["rx"].frequency_hz)
        gains = {d: chosen_gain(self.name, d, t.gain_db, self.gain_range(d)) for d, t in asked.items()}
        return rates.pop(), gains

    def _tune(self, asked: dict[Direction, Tuning], rate_hz: float) -> None:
        sdr, tx_lo = self._sdr, self._los["tx"].attrs
        # A new rate or bandwidth sets off a calibration that needs the transmit oscillator. That is
        # tuned first, so that what the calibration sends stays on the user's frequency.
        self._power_tx(True)
        if "tx" in asked and abs(float(tx_lo["frequency"].value) - asked["tx"].frequency_hz) > 0.5:
            sdr.tx_lo = round(asked["tx"].frequency_hz)
        sdr.sample_rate = round(rate_hz)
        self.set_gain("tx", MUTED_DB)  # Some firmware resets it with the rate.
        for direction, core in self.cores.items():  # The FPGA may have been left dividing the rate by 8.
            attrs = core.find_channel("voltage0", direction == "tx").attrs
            if "sampling_frequency_available" in attrs:
                _ensure(attrs, "sampling_frequency", attrs["sampling_frequency_available"].value.split()[0])
        for direction, tuning in asked.items():
            path = self._paths[direction]
            low, high = self._range(path, "rf_bandwidth", (200e3, 20e6))
            # The analogue filter is 3 dB down not far beyond this width, so keep it clear of the signal.
            path.attrs["rf_bandwidth"].value = str(round(min(max(1.2 * tuning.bandwidth_hz, low), high)))
        # The image tracker makes the level jump when it hears the radio's own oscillator.
        looped = len(asked) == 2 and abs(asked["tx"].frequency_hz - asked["rx"].frequency_hz) < 1e3
        _ensure(self._paths["rx"].attrs, "quadrature_tracking_en", "0" if looped else "1")

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        with self.talking(f"a gain of {gain_db:g} dB"):
            step = 0.25 if direction == "tx" else 1
            self._paths[direction].attrs["hardwaregain"].value = f"{round(gain_db / step) * step:g}"
            return _number(self._paths[direction], "hardwaregain")

    def try_tx_gain(self, gain_db: float) -> float:
        """While the oscillator is off: what the transmitter would take."""
        took = self.set_gain("tx", gain_db)
        self.set_gain("tx", MUTED_DB)
        return took

    def unmute(self, gain_db: float) -> None:
        self._power_tx(True)
        self.set_gain("tx", gain_db)

    def mute(self) -> None:
        """Zeros alone would leave the carrier on the air. Each step is tried even if the other fails."""
        try:
            self.set_gain("tx", MUTED_DB)
        finally:
            self._power_tx(False)

    def _power_tx(self, on: bool) -> None:
        with self.talking("switching its transmitter"):
            if "powerdown" in self._los["tx"].attrs:
                self._los["tx"].attrs["powerdown"].value = "0" if on else "1"

    def lost_samples(self, direction: Direction) -> bool:
        """Whether the stream has run over or dry since the last call."""
        core, bit = self.cores[direction], 1 if direction == "tx" else 4
        with self.talking("streaming"):
            if flagged := core.reg_read(_STATUS_REGISTER) & bit:
                core.reg_write(_STATUS_REGISTER, bit)
        return bool(flagged)


def _number(channel: Any, name: str) -> float:
    return float(channel.attrs[name].value.split()[0])


def _ensure(attributes: dict[str, Any], name: str, value: str) -> None:
    """Write only what differs: some writes set off a calibration, and not all firmware has each name."""
    if name in attributes:
        found, wanted = attributes[name].value.split()[0], value.split()[0]
        if found != wanted and not (wanted[0].isdigit() and float(found) == float(wanted)):
            attributes[name].value = value
