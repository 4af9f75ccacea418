"""Radios and recordings. This package knows samples, never frames.

Its names are imported on first use, so that reading a command line loads neither NumPy nor Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hw.errors import InputError, RadioError
from hw.radio import Block, Bursting, Correctable, Radio, RadioInfo, Reporting, Tuning

if TYPE_CHECKING:
    from hw.corrections import with_stored_corrections
    from hw.open import open_radio, open_radios
    from hw.recording import Recording, RecordingSink, RecordingWriter
    from hw.sim.fading import Fading, FadingChannel
    from hw.sim.interferers import Interferers
    from hw.sim.scene import Scene

__all__ = [
    "Block",
    "Bursting",
    "Correctable",
    "Fading",
    "FadingChannel",
    "InputError",
    "Interferers",
    "Radio",
    "RadioError",
    "RadioInfo",
    "Recording",
    "RecordingSink",
    "RecordingWriter",
    "Reporting",
    "Scene",
    "Tuning",
    "open_radio",
    "open_radios",
    "with_stored_corrections",
]

_HOMES = {
    "hw.corrections": ("with_stored_corrections",),
    "hw.open": ("open_radio", "open_radios"),
    "hw.recording": ("Recording", "RecordingSink", "RecordingWriter"),
    "hw.sim.fading": ("Fading", "FadingChannel"),
    "hw.sim.interferers": ("Interferers",),
    "hw.sim.scene": ("Scene",),
}


def __getattr__(name: str) -> Any:
    return lazy_name(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__


def lazy_name(package: str, homes: dict[str, tuple[str, ...]], name: str) -> Any:
    """One of a package's public names, from the module that `homes` lists it under."""
    for module, names in homes.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
