"""A real-time transceiver for orthogonal delay-Doppler division multiplexing.

Its names are imported on first use, so that reading a command line loads neither NumPy nor Numba.
"""

from typing import TYPE_CHECKING, Any

from hw import InputError, RadioError, lazy_name

if TYPE_CHECKING:
    from transceiver.channel.observation import Observation
    from transceiver.config import load_settings, save_settings
    from transceiver.link.link import Link, run_link
    from transceiver.link.offline import receive, transmit
    from transceiver.link.summary import Snapshot, Summary
    from transceiver.modem.known_paths import detect_grid
    from transceiver.modem.result import Frame
    from transceiver.plugins import PluginError
    from transceiver.settings import Settings
    from transceiver.waveform.oddm import Waveform
    from transceiver.waveform.qam import SoftSymbols, map_bits

__all__ = [
    "Frame",
    "InputError",
    "Link",
    "Observation",
    "PluginError",
    "RadioError",
    "Settings",
    "Snapshot",
    "SoftSymbols",
    "Summary",
    "Waveform",
    "detect_grid",
    "load_settings",
    "map_bits",
    "receive",
    "run_link",
    "save_settings",
    "transmit",
]

_HOMES = {
    "transceiver.channel.observation": ("Observation",),
    "transceiver.link.offline": ("receive", "transmit"),
    "transceiver.modem.result": ("Frame",),
    "transceiver.plugins": ("PluginError",),
    "transceiver.config": ("load_settings", "save_settings"),
    "transceiver.modem.known_paths": ("detect_grid",),
    "transceiver.link.link": ("Link", "run_link"),
    "transceiver.link.summary": ("Snapshot", "Summary"),
    "transceiver.settings": ("Settings",),
    "transceiver.waveform.oddm": ("Waveform",),
    "transceiver.waveform.qam": ("SoftSymbols", "map_bits"),
}


def __getattr__(name: str) -> Any:
    return lazy_name(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
