"""A Pluto's control link: setting its AD936x, muting it, and leaving it as it was found.

The chip calibrates its transmitter, at full power, at each change of rate, filter or bandwidth, and even
with the oscillator powered down. Each run also moves the leakage and the image that `oddm-calibrate` has
measured. So that is held off while settings are written, and run once when the transmitter's have changed.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hw.errors import InputError, RadioError
from hw.limits import Span, check_frequency, check_gain, rate_at_least, tuned_alike
from hw.makes import PLUTO
from hw.pluto.failures import cause_of, kind_of
from hw.pluto.finding import only_pluto
from hw.radio import Direction, Tuning
from hw.support.libraries import pluto_libraries
from hw.support.text import quote

TIMEOUT_MS = 3000
MUTED_DB = -89.75
RATES_HZ = list(filter(None, [PLUTO.rates_hz]))
STOCK_TOP_HZ = 3.8e9
KERNEL_BUFFERS = 4
"""What other programs expect to find."""
CLOSING_S = 1.0
"""How long the device may take to notice that a stream's connection has closed."""
LOST = "check its cable, and that the USB port gives it enough power"
_STOCK = ".\nIts AD9363 is made for no more; docs/radios.md tells how a Pluto can be set to reach 6 GHz"
_STATUS_REGISTER = 0x80000088


class Chip:
    """Any thread may call it. Calls to the device go inside `talking`."""

    def __init__(self, uri: str) -> None:
        adi, self.iio = pluto_libraries()
        self.uri, self.how_found = (uri, "") if uri else only_pluto()
        try:
            context = self.iio.Context(self.uri)
            context.set_timeout(TIMEOUT_MS)
            self._sdr = adi.Pluto(context)
        except Exception as error:  # pyadi raises nothing narrower.
            raise RadioError(
                f"cannot open a Pluto at {quote(self.uri)} ({getattr(error, 'strerror', None) or error}); "
                "check the cable and that no other program has it, or look for it with: oddm doctor --scan"
                + f"\n{self.how_found}"
                * bool(self.how_found)
            ) from None
        self.name = f"the Pluto at {self.uri}"
        self.facts: dict[str, str] = dict(context.attrs)
        self.cores = {"tx": self._sdr._txdac, "rx": self._sdr._rxadc}
        self.tracks_image = True
        """Whether the receiver may track its own IQ balance, from the next `configure`."""
        self._phy = phy = self._sdr._ctrl
        self._paths = {"tx": phy.find_channel("voltage0", True), "rx": phy.find_channel("voltage0", False)}
        self._los = {"tx": phy.find_channel("altvoltage1", True), "rx": phy.find_channel("altvoltage0", True)}
        self.can_hold_calibration = False
        self._found: list[tuple[Any, str]] = []
        self._resized: set[Direction] = set()
        self._rate_hz = 0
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
                if kind_of(error) == "refused":
                    raise InputError(f"{self.name} refused {doing}; see: oddm doctor --radio") from None
                self._lost = kind_of(error) == "lost"
                raise RadioError(f"{self.name} failed at {doing} ({cause_of(error)}); {LOST}") from None

    @contextmanager
    def _not_calibrating(self, doing: str) -> Iterator[None]:
        """`talking`, with the transmit calibration held off. Only for so long, in case we are killed."""
        with self.talking(doing):
            mode = self._phy.attrs["calib_mode"]
            found = mode.value
            mode.value = "manual_tx_quad" if self.can_hold_calibration else "manual"
            try:
                yield
            finally:
                with suppress(OSError):
                    mode.value = found

    def close(self) -> None:
        """Put back what was found. libiio gives the device back when nothing refers to it any more."""
        with self._lock:
            with suppress(RadioError, InputError), self._not_calibrating("restoring its settings"):
                while self._resized:
                    self._restore_queue(self._resized.pop())
                while len(self._found) > 1:
                    self._put_back()
            with suppress(RadioError, InputError), self.talking("restoring its state"):
                while self._found:  # The state comes last, since asleep it takes nothing more.
                    self._put_back()
            self._lost = True
            self._sdr = self._phy = None
            self.cores, self._paths, self._los, self._found = {}, {}, {}, []

    def set_queue(self, direction: Direction, blocks: int) -> None:
        """The kernel's buffers, until `close`. Raises `OSError`, "busy" while a stream is open."""
        self.cores[direction].set_kernel_buffers_count(blocks)
        self._resized.add(direction)

    def _restore_queue(self, direction: Direction) -> None:
        until = time.monotonic() + CLOSING_S
        while time.monotonic() < until:
            try:
                self.cores[direction].set_kernel_buffers_count(KERNEL_BUFFERS)
                return
            except OSError as error:
                if kind_of(error) != "busy":
                    raise
            time.sleep(0.01)

    def _put_back(self) -> None:
        attribute, value = self._found.pop()
        if not _holds(attribute, value):
            attribute.value = value

    def _borrow(self, attributes: dict[str, Any], name: str, value: str) -> None:
        """As `_ensure`, until `close`."""
        if name in attributes and not _holds(attribute := attributes[name], value):
            if all(attribute is not changed for changed, _ in self._found):
                self._found.append((attribute, attribute.value.split()[0]))
            attribute.value = value

    def reset(self) -> None:
        """Undo what an earlier program may have left in force. What would transmit is not put back."""
        phy = self._phy
        with self.talking("waking"):
            self._found.append((phy.attrs["ensm_mode"], phy.attrs["ensm_mode"].value))
            if self._found[0][1] in ("sleep", "wait"):  # It then takes settings, but sends nothing yet.
                phy.attrs["ensm_mode"].value = "alert"
        self.mute()
        with self.talking("its basic settings"):
            modes = phy.attrs.get("calib_mode_available")
            self.can_hold_calibration = modes is not None and "manual_tx_quad" in modes.value
            for name, off in (("loopback", "0"), ("bist_prbs", "0"), ("bist_tone", "0 0 0 0")):
                _ensure(phy.debug_attrs, name, off)
            # The FPGA's tones sound whenever no buffer is open, however they were disabled.
            for tone in (channel for channel in self.cores["tx"].channels if "altvoltage" in channel.id):
                _ensure(tone.attrs, "scale", "0")
                _ensure(tone.attrs, "raw", "0")
            _ensure(phy.attrs, "ensm_mode", "fdd")
            self._borrow(self._paths["tx"].attrs, "rf_port_select", "A")
            self._borrow(self._paths["rx"].attrs, "rf_port_select", "A_BALANCED")
            for name in ("rf_dc_offset_tracking_en", "bb_dc_offset_tracking_en"):
                self._borrow(self._paths["rx"].attrs, name, "1")
            _ensure(self._los["rx"].attrs, "powerdown", "0")
            self._borrow(self._paths["rx"].attrs, "gain_control_mode", "manual")
            for direction, core in self.cores.items():
                for channel in (core.find_channel(f"voltage{n}", direction == "tx") for n in (0, 1)):
                    for name, neutral in (("calibscale", "1.0"), ("calibphase", "0.0"), ("calibbias", "0")):
                        self._borrow(channel.attrs, name, neutral)
                    channel.enabled = True
            # The value that it booted with is the factory's measurement, or its owner's.
            nominal = round(float(phy.attrs["xo_correction"].value), -5)
            self._crystal_hz = float(self.facts.get("ad9361-phy,xo_correction") or nominal)
        self.correct_clock(0.0)

    def correct_clock(self, ppm: float) -> None:
        with self._not_calibrating(f"a clock correction of {ppm:g} ppm"):
            self._borrow(self._phy.attrs, "xo_correction", str(round(self._crystal_hz * (1 + ppm * 1e-6))))

    def frequency_range(self, direction: Direction) -> Span:
        return self._range(self._los[direction], "frequency", (70e6, 6e9))

    def gain_range(self, direction: Direction) -> Span:
        """The transmitter's is the chip's: some firmware gives it in thousandths, and without its sign."""
        return (MUTED_DB, 0) if direction == "tx" else self._range(self._paths["rx"], "hardwaregain", (0, 62))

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
            with self._not_calibrating("the sample rate, bandwidth or frequency"):
                before = self._tuning("tx")
                self._tune(asked, rate_hz)
                if "tx" in asked and not tuned_alike(before, self._tuning("tx")):
                    self._power_tx(True)  # Without its oscillator the calibration may be given up.
                    self._phy.attrs["calib_mode"].value = "tx_quad"
        finally:
            self.mute()
        with self.talking("reading its settings"):
            return {
                side: self._tuning(
                    side, self.try_tx_gain(gain) if side == "tx" else self.set_gain("rx", gain)
                )
                for side, gain in gains.items()
            }

    def _tuning(self, direction: Direction, gain_db: float | None = None) -> Tuning:
        path, lo = self._paths[direction], self._los[direction]
        read = _number(path, "sampling_frequency"), _number(lo, "frequency"), _number(path, "rf_bandwidth")
        return Tuning(*read, gain_db)

    def _check(self, asked: dict[Direction, Tuning]) -> tuple[int, dict[Direction, float]]:
        """Refuse what is out of range, before the transmit oscillator runs."""
        rates = {round(rate_at_least(self.name, t.sample_rate_hz, RATES_HZ)) for t in asked.values()}
        if len(rates) != 1:
            raise InputError(f"{self.name} has one sample rate for both directions; ask for one")
        for direction, tuning in asked.items():
            span = self.frequency_range(direction)
            stock = span[1] <= STOCK_TOP_HZ and 70e6 <= tuning.frequency_hz <= 6e9
            check_frequency(self.name, tuning.frequency_hz, [span], _STOCK if stock else "")
        if "rx" in asked:  # The range of the receive gain depends on the frequency.
            with self.talking("the frequency"):
                self._sdr.rx_lo = round(asked["rx"].frequency_hz)
        gains = {}
        for direction, tuning in asked.items():
            span = self.gain_range(direction)
            gain_db = PLUTO.starting_gain(direction, span) if tuning.gain_db is None else tuning.gain_db
            gains[direction] = check_gain(self.name, direction, gain_db, span)
        return rates.pop(), gains

    def _tune(self, asked: dict[Direction, Tuning], rate_hz: int) -> None:
        if "tx" in asked:
            self._power_tx(not self.can_hold_calibration)
            _ensure(self._los["tx"].attrs, "frequency", str(round(asked["tx"].frequency_hz)))
        if rate_hz != self._rate_hz:  # Once at least: it loads the filter, which cannot be read back.
            self._rate_hz = 0
            self._sdr.sample_rate = rate_hz
            self._rate_hz = rate_hz
        self.set_gain("tx", MUTED_DB)  # Some firmware resets it with the rate.
        for direction, core in self.cores.items():  # The FPGA may have been left dividing the rate by 8.
            attrs = core.find_channel("voltage0", direction == "tx").attrs
            if "sampling_frequency_available" in attrs:
                _ensure(attrs, "sampling_frequency", attrs["sampling_frequency_available"].value.split()[0])
        for direction, tuning in asked.items():
            path = self._paths[direction]
            low, high = self._range(path, "rf_bandwidth", (200e3, 20e6))
            # The analogue filter is 3 dB down not far beyond this width, so keep it clear of the signal.
            _ensure(path.attrs, "rf_bandwidth", str(round(min(max(1.2 * tuning.bandwidth_hz, low), high))))
        if "rx" in asked:
            # The image tracker makes the level jump when it hears the radio's own oscillator. Calibration
            # tunes the two a little apart, and must find the tracker as the link will have it.
            looped = "tx" in asked and abs(asked["tx"].frequency_hz - asked["rx"].frequency_hz) < rate_hz / 2
            tracks = self.tracks_image and not looped
            self._borrow(self._paths["rx"].attrs, "quadrature_tracking_en", "1" if tracks else "0")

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
            _ensure(self._los["tx"].attrs, "powerdown", "0" if on else "1")

    def lost_samples(self, direction: Direction) -> bool:
        """Whether the stream has run over or dry since the last call."""
        core, bit = self.cores[direction], 1 if direction == "tx" else 4
        with self.talking("streaming"):
            if flagged := core.reg_read(_STATUS_REGISTER) & bit:
                core.reg_write(_STATUS_REGISTER, bit)
        return bool(flagged)


def _number(channel: Any, name: str) -> float:
    return float(channel.attrs[name].value.split()[0])


def _holds(attribute: Any, value: str) -> bool:
    found, wanted = attribute.value.split()[0], value.split()[0]
    return found == wanted or (wanted[-1].isdigit() and float(found) == float(wanted))


def _ensure(attributes: dict[str, Any], name: str, value: str) -> None:
    """Write only what differs: some writes set off a calibration, and not all firmware has each name."""
    if name in attributes and not _holds(attributes[name], value):
        attributes[name].value = value
