"""What is known of each make of radio, and where it was read. None of it was measured on hardware.

A device that is not listed gets `UNKNOWN`, whose values are the cautious ones.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from hw.limits import Span
from hw.radio import Direction

STARTING_BACK_OFF_DB = 40.0
"""How far below full power a transmitter starts."""


@dataclass(frozen=True)
class Stage:
    """One amplifier, as the driver names it."""

    name: str
    low: float
    high: float
    step: float = 1.0
    reduces: bool = False
    """Its number is a reduction: `high` is the least gain."""
    reserve: bool = False
    """It gives only the gain that the other stages cannot, and a search for the gain leaves it off."""

    @property
    def range_db(self) -> float:
        return self.high - self.low


@dataclass(frozen=True, kw_only=True)
class Make:
    name: str
    source: str
    known_by: tuple[str, ...] = ()
    """How SoapySDR's driver key or hardware key begins, in lower case."""

    rates_hz: Span | None = None
    """It takes any sample rate in this span and none outside, whatever it lists."""
    advised_rate_hz: float = 0.0
    """Its maker advises against lower rates."""

    queue_samples: int = 1 << 23
    """The depth of its queue in each direction, at the most."""
    hidden_transfers: int = 4
    """Transfers that wait behind that queue for the DAC, and that stopping the stream cancels."""
    reports_underflows: bool = True
    """If not, or if it has no stream status, they are told from the clock."""
    reports_overflows: bool = True
    sample_format: Literal["CF32", "CS8"] = "CF32"
    stream_arguments: Mapping[str, str] = field(default_factory=dict)
    failed_write_count: int | None = None
    """The count with which it answers a write that failed."""

    stages: Mapping[Direction, tuple[Stage, ...]] = field(default_factory=dict)
    """Where they are given, the gain is shared among these, in place of the driver's overall gain."""
    rx_steps_db: tuple[float, ...] = ()
    """It takes the first of these from the whole dB asked for, and reports what was asked."""
    starting_rx_share: float = 1 / 3
    """Where in its range the receive gain starts."""

    calibrates: Literal["never", "on tuning", "on starting"] = "never"
    """When it runs a calibration of its own, as far as is known."""
    lasting_corrections: frozenset[str] = frozenset()
    """Those that replace its own calibration for good when written. Only a user's value is."""

    passing_settings: frozenset[str] = frozenset()
    """Settings that it drops when a stream stops, while its module still reports them."""
    opening_keys: frozenset[str] = frozenset()
    """Keys of an address that its module takes while it opens the device."""

    def starting_gain(self, direction: Direction, span: Span) -> float:
        low, high = span
        if direction == "tx":
            return max(low, high - STARTING_BACK_OFF_DB)
        return (low + self.starting_rx_share * (high - low)) // 1


def _keys(text: str) -> frozenset[str]:
    return frozenset(text.split())


_DC_AND_IQ = _keys("rx_dc tx_dc rx_iq tx_iq")

UNKNOWN = Make(name="unknown device", source="none")

PLUTO = Make(
    name="Pluto",
    source="Analog Devices' ad9361.c, in Linux and no-OS; pyadi-iio 0.0.21",
    rates_hz=(521e3, 61.44e6),
    hidden_transfers=0,  # The driver chooses the depth of the queue: hw/pluto/streams.py.
    starting_rx_share=0.5,
    calibrates="on tuning",
)
PLUTO_BUS_HZ = 6e6
"""The samples a second that its USB 2 link is first taken to carry. Users report 4 to 7 million
in SoapyPlutoSDR's and libiio's trackers, so a link measures it."""

HACKRF = Make(
    name="HackRF",
    source="SoapyHackRF 0.3.3, HackRF_Streaming.cpp and HackRF_Settings.cpp; libhackrf and its documents",
    known_by=("hackrf",),
    rates_hz=(2e6, 20e6),
    advised_rate_hz=8e6,
    queue_samples=15 * 131_072,
    hidden_transfers=4,
    # The module's own conversion truncates, and while it runs a new transfer is put in the wrong buffer.
    sample_format="CS8",
    stages={
        # With its amplifier on, the receiver survives only −5 dBm.
        "rx": (Stage("LNA", 0, 40, 8), Stage("VGA", 0, 62, 2), Stage("AMP", 0, 14, 14, reserve=True)),
        "tx": (Stage("VGA", 0, 47), Stage("AMP", 0, 14, 14, reserve=True)),
    },
    passing_settings=_keys("bias_tx"),
    opening_keys=_keys("hackrf part_id version"),
)

RTL_SDR = Make(
    name="RTL-SDR",
    source="SoapyRTLSDR 0.3.3, Settings.cpp and Streaming.cpp",
    known_by=("rtlsdr",),
    queue_samples=15 * 131_072,
    starting_rx_share=0.5,
    opening_keys=_keys("rtl tuner manufacturer product"),
)
RTL_SDR_R820T = replace(
    RTL_SDR,
    source=RTL_SDR.source + "; librtlsdr 0.6",
    known_by=("r820t", "r828d"),
    rx_steps_db=(
        *(0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
        *(28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6),
    ),
)

BLADERF = Make(
    name="bladeRF",
    source="SoapyBladeRF 0.4.1, bladeRF_Streaming.cpp; libbladeRF.h and bladerf2.c",
    known_by=("bladerf",),
    # Its default queue lasts 51 ms at 2.56 MS/s. A call moves one buffer, and then waits for the interpreter.
    stream_arguments={"buflen": "65536", "buffers": "16", "transfers": "4"},
    queue_samples=16 * 65_536,
    hidden_transfers=1,
    reports_underflows=False,
    starting_rx_share=0.5,
    opening_keys=_keys(
        "backend instance reset load_fpga erase_stored_fpga flash_firmware flash_fpga jump_to_bootloader"
    ),
)
# Writing a correction sets the AD9361's force bits, which nothing clears.
BLADERF_2 = replace(BLADERF, known_by=("bladerf2",), calibrates="on tuning", lasting_corrections=_DC_AND_IQ)

LIMESDR = Make(
    name="LimeSDR",
    source="LimeSuite, SoapyLMS7/Streaming.cpp and Settings.cpp, src/protocols/Streamer.cpp",
    known_by=("limesdr", "limenet"),
    # Its default of 4 Mi samples would delay every change by seconds.
    stream_arguments={"bufferLength": str(1 << 20)},
    queue_samples=1 << 20,
    hidden_transfers=64,  # Its MTU is one packet, and it sends them in batches.
    starting_rx_share=0.5,
    calibrates="on starting",
    lasting_corrections=_DC_AND_IQ,
    opening_keys=_keys("module media enableCache cacheCalibrations txBufferLength rxBufferLength"),
)

USRP_B2XX = Make(
    name="USRP B2xx",
    source="SoapyUHD, SoapyUHDDevice.cpp; a report in SDRPlusPlus's tracker",
    known_by=("b20", "b21"),
    rates_hz=(200e3, 61.44e6),  # It lists only the divisions of its present master clock, which UHD retunes.
    hidden_transfers=32,
    starting_rx_share=0.5,
    calibrates="on tuning",
    opening_keys=_keys(
        "product master_clock_rate fpga fw rx_subdev tx_subdev "
        "num_recv_frames num_send_frames recv_frame_size send_frame_size"
    ),
)

SDRPLAY = Make(
    name="SDRplay",
    source="SoapySDRPlay3, Settings.cpp",
    known_by=("sdrplay",),
    # Its other control, RFGR, is a state of the LNA and no number of dB. The setting rfgain_sel chooses it.
    stages={"rx": (Stage("IFGR", 20, 59, reduces=True),)},
    starting_rx_share=0.5,
    opening_keys=_keys("mode antenna"),
)

SOAPY_PLUTO = Make(
    name="Pluto through SoapySDR",
    source="SoapyPlutoSDR, PlutoSDR_Streaming.cpp",
    known_by=("plutosdr",),
    reports_underflows=False,
    reports_overflows=False,
    failed_write_count=3,
    starting_rx_share=0.5,
    calibrates="on tuning",
)

SOAPY_MAKES = (
    *(HACKRF, RTL_SDR_R820T, RTL_SDR, BLADERF_2, BLADERF),
    *(LIMESDR, USRP_B2XX, SDRPLAY, SOAPY_PLUTO),
)
"""A model stands before its family."""


def soapy_make(*keys: str) -> Make:
    """The make of a device with these driver and hardware keys."""
    fitting = (make for make in SOAPY_MAKES for key in keys if key.casefold().startswith(make.known_by))
    return next(fitting, UNKNOWN)
