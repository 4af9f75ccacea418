"""Keeps tests off real radios and the network: a scan, or an open of anything but an emulator, fails."""

import os
import sys
from importlib.machinery import PathFinder
from pathlib import Path

PORTS = "ODDM_EMULATOR_PORTS"
PLUGGED = {module: f"ODDM_EMULATED_{module.upper()}" for module in ("hackrf", "rtlsdr", "bladerf")}
"""The variables in which the fake vendor libraries find their radios' ports."""


class Forbidden(BaseException):
    """Not an `Exception`, so that no driver can take it for a missing radio."""


def _ports():
    return os.environ.get(PORTS, "").split()


def _refuse(*arguments):
    raise Forbidden(f"tests open only their own emulators and never scan: {arguments}")


def _guard_iio(iio):
    open_context = iio.Context.__init__

    def checked(context, uri=None):
        context._context = None
        if uri not in [f"ip:127.0.0.1:{port}" for port in _ports()]:
            _refuse(uri)
        open_context(context, uri)

    iio.Context.__init__ = checked
    iio.scan_contexts = iio._create_scan_context = iio._new_default = iio._new_local = iio._new_network = (
        _refuse
    )


def _is_emulated(keys):
    """A vendor's module counts only while it has an emulated radio, and so a fake library, under it."""
    if (driver := keys.get("driver")) in PLUGGED:
        return any(port in _ports() for port in os.environ.get(PLUGGED[driver], "").split())
    return driver == "emulator" and keys.get("port") in _ports()


def _guard_soapy(soapy):
    def checked(call):
        def guarded(arguments=""):
            is_text = arguments and isinstance(arguments, str)
            if not _is_emulated(dict(soapy.KwargsFromString(arguments) if is_text else arguments)):
                _refuse(arguments)
            return call(arguments)

        return staticmethod(guarded)

    make, find = checked(soapy.Device.make), checked(soapy.Device.enumerate)
    for device in (soapy.Device, soapy.Device.__base__):
        device.make, device.enumerate = make, find


GUARDS = {"iio": _guard_iio, "SoapySDR": _guard_soapy}


class _Finder:
    """Guards each library as it is imported, so that processes that need neither stay quick."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name not in GUARDS or (spec := PathFinder.find_spec(name, path)) is None:
            return None
        execute = spec.loader.exec_module

        def guarded(module):
            execute(module)
            GUARDS[name](module)

        spec.loader.exec_module = guarded
        return spec


def install():
    """Guard this process, and through `sitecustomize` every Python that it starts."""
    sys.meta_path.insert(0, _Finder)
    for name in GUARDS.keys() & sys.modules.keys():
        GUARDS[name](sys.modules[name])
    here, paths = str(Path(__file__).parent), os.environ.get("PYTHONPATH", "").split(os.pathsep)
    if here not in paths:
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [here, *paths]))
