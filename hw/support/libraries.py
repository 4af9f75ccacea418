"""The radios' client libraries, imported on first use, and how to install what is missing."""

import importlib
import platform
import sys
from typing import Any

from hw.errors import RadioError

_LIBIIO = {
    "linux": "sudo apt-get install libiio0 libiio-utils",
    "darwin": "the libiio 0.25 package from github.com/analogdevicesinc/libiio/releases",
    "win32": "the libiio 0.25 installer from github.com/analogdevicesinc/libiio/releases",
}
_SOAPY = {
    "linux": "sudo apt-get install python3-soapysdr soapysdr-module-all",
    "darwin": "brew install soapysdr",
    "win32": "conda install -c conda-forge soapysdr",
}
_PIP = 'pip install "pyadi-iio>=0.0.21" "pylibiio>=0.25,<1"'


def pluto_libraries() -> tuple[Any, Any]:
    """The modules `adi` and `iio`."""
    try:
        iio = importlib.import_module("iio")
        adi = importlib.import_module("adi")
    except ImportError:
        raise RadioError(f"a Pluto needs pyadi-iio; install it with: {_PIP}") from None
    except (OSError, AttributeError):  # What the binding raises with no C library, or the wrong one.
        raise RadioError(
            f"a Pluto needs the C library libiio 0.x; install it with: {_here(_LIBIIO)}\n"
            f"If it is there, match the binding to it with: {_PIP}"
        ) from None
    if not hasattr(iio.Buffer, "refill"):
        raise RadioError(f"a Pluto needs libiio 0.x and this pylibiio is for 1.x; change it with: {_PIP}")
    return adi, iio


def soapy_library() -> Any:
    try:
        return importlib.import_module("SoapySDR")
    except (ImportError, OSError):
        raise RadioError(
            f"this Python has no SoapySDR binding; install it with: {_here(_SOAPY)}\n"
            "It is not on PyPI, so a virtual environment must be linked to it: see docs/soapy.md"
        ) from None


def qt_remedy() -> str:
    """How to get the window's libraries. PyPI has no PyQt5 for Linux on ARM."""
    if sys.platform == "linux" and platform.machine().startswith(("aarch", "arm")):
        return (
            "install PyQt5 with `sudo apt-get install python3-pyqt5`, make the environment with "
            "`/usr/bin/python3 -m venv --system-site-packages`, and in it run `pip install pyqtgraph`"
        )
    return (
        "install them with `pip install PyQt5 pyqtgraph`, "
        "or in oddm's source folder with `pip install '.[gui]'`"
    )


def _here(commands: dict[str, str]) -> str:
    return commands.get(sys.platform, commands["linux"])
