"""What `oddm doctor` finds without sending: libraries, the radios within reach, and one radio's ranges."""

import importlib
import platform
from collections.abc import Callable
from functools import partial
from importlib import metadata
from typing import Any

from hw.errors import RadioError
from hw.radio import Correctable, Radio, Reporting
from hw.support.libraries import pluto_libraries, qt_remedy, soapy_library
from transceiver.settings import usable_cores


def installation() -> dict[str, Any]:
    report: dict[str, Any] = {"installed": {}, "missing": {}}
    for name, check in CHECKS.items():
        try:
            report["installed"][name] = check()
        except RadioError as error:
            report["missing"][name] = str(error)
    return report


def computer() -> dict[str, str]:
    return {"System": platform.platform(), "Cores": str(usable_cores())}


def _core() -> str:
    versions = (f"{name} {metadata.version(name)}" for name in ("oddm", "numpy", "numba"))
    return ", ".join([*versions, f"Python {platform.python_version()} on {platform.system()}"])


def _extra(remedy: str, *modules: str) -> str:
    packages = [module.split(".")[0] for module in modules]
    try:
        for module in modules:
            importlib.import_module(module)
        return ", ".join(f"{package} {metadata.version(package)}" for package in packages)
    except ImportError as error:
        raise RadioError(f"{error}; {remedy}") from None


def _pluto() -> str:
    adi, iio = pluto_libraries()
    return f"pyadi-iio {adi.__version__}, libiio {iio.version[0]}.{iio.version[1]}"


def _soapy() -> str:
    soapy = soapy_library()
    modules = [path.replace("\\", "/").rsplit("/", 1)[-1] for path in soapy.listModules()]
    remedy = "no device modules; install your radio's, such as soapysdr-module-hackrf"
    return f"SoapySDR {soapy.getLibVersion()}, {', '.join(modules) or remedy}"


CHECKS: dict[str, Callable[[], str]] = {
    "core": _core,
    "window": partial(_extra, qt_remedy(), "PyQt5.QtWidgets", "pyqtgraph"),
    "cluster": partial(_extra, 'from the checkout, install it with: pip install ".[cluster]"', "distributed"),
    "pluto": _pluto,
    "soapy": _soapy,
}


def scan() -> tuple[dict[str, str], dict[str, str]]:
    """The radios by address, and why a kind could not be searched for."""
    from hw.pluto.finding import find_plutos
    from hw.soapy.radio import find_devices

    found: dict[str, str] = {}
    failed: dict[str, str] = {}
    for kind, find in (("pluto", find_plutos), ("soapy", lambda: (find_devices(), []))):
        try:
            radios, problems = find()
        except RadioError as error:
            radios, problems = {}, [str(error)]
        found |= {f"{kind}:{arguments}": label for arguments, label in radios.items()}
        failed |= {kind: "\n".join(problems)} if problems else {}
    return found, failed


def describe(radio: Radio) -> dict[str, str]:
    info = radio.info
    roles = {"tx": info.can_transmit, "rx": info.can_receive, "link": info.full_duplex}
    found = {"Radio": info.description, "Serial": info.serial}
    found["Commands"] = ", ".join(role for role, able in roles.items() if able)
    if isinstance(radio, Reporting):
        found |= radio.describe()
    else:
        found["TX gain"] = "{:g} to {:g} dB".format(*radio.gain_range("tx"))
        found["RX gain"] = "{:g} to {:g} dB".format(*radio.gain_range("rx"))
    if isinstance(radio, Correctable):
        found["Corrections"] = ", ".join(sorted(radio.hardware_corrections())) or "none"
    return found


def as_text(report: dict[str, Any]) -> str:
    parts = []
    for key, rows in report.items():
        width = max(map(len, rows), default=0)
        lines = [
            f"  {label:<{width}}  " + (text or "not reported").replace("\n", "\n" + " " * (width + 4))
            for label, text in rows.items()
        ]
        if lines or key == "found":
            parts.append("\n".join([key.replace("_", " ").capitalize(), *(lines or ["  no radios"])]))
    return "\n\n".join(parts)
