"""Radios and recordings. This package knows samples, never frames.

Its names are imported on first use, so that reading a command line loads neither NumPy nor Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hw.errors import InputError, RadioError
from hw.radio import Block, Radio, RadioInfo, Tuning

if TYPE_CHECKING:
    from hw.open import open_radio, open_radios
    from hw.recording import Recording, RecordingSink, RecordingWriter
    from hw.sim.scene import Scene

__all__ = [
    "Block",
    "InputError",
    "Radio",
    "RadioError",
    "RadioInfo",
    "Recording",
    "RecordingSink",
    "RecordingWriter",
    "Scene",
    "Tuning",
    "open_radio",
    "open_radios",
]

_HOMES = {
    "hw.open": ("open_radio", "open_radios"),
    "hw.recording": ("Recording", "RecordingSink", "RecordingWriter"),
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
