"""The SoapySDR modules that tests load, each from a folder of its own.

They are our own, and Debian's over fake vendor libraries. Each is built once for a state of its source.
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
BUILDS, DEBIAN = Path(sys.prefix, "emulators"), Path(sys.prefix, "debian/usr")
REAL = {
    "hackrf": ("libHackRFSupport.so", "libhackrf.so.0"),
    "rtlsdr": ("librtlsdrSupport.so", "librtlsdr.so.0"),
    "bladerf": ("libbladeRFSupport.so", "libbladeRF.so.2"),
}
"""Debian's module, and the library that it needs."""


@cache
def load_module(name):
    """Here and in child processes, SoapySDR then has the modules that were asked for and no others."""
    import SoapySDR

    folder = _built(name)
    if name in REAL:
        ctypes.CDLL(str(folder / REAL[name][1]))  # The module then takes it for the vendor's.
        _put_first("LD_LIBRARY_PATH", folder)
    if os.environ.get("SOAPY_SDR_ROOT") != str(BUILDS):
        os.environ.update(SOAPY_SDR_ROOT=str(BUILDS), SOAPY_SDR_PLUGIN_PATH="")
    _put_first("SOAPY_SDR_PLUGIN_PATH", folder / "module")
    (module,) = (folder / "module").iterdir()
    assert not (error := SoapySDR.loadModule(str(module))), error


def _put_first(variable, folder):
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))


def _built(name):
    source = HERE / (f"vendors/{name}.cpp" if name in REAL else "soapy.cpp")
    inputs = [Path(__file__), source, *sorted(HERE.rglob("*.h")), *([_debians(name)] if name in REAL else [])]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
    if not (folder := BUILDS / f"{name}-{digest[:16]}").exists():
        BUILDS.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=BUILDS) as scratch:
            _build(name, source, built := Path(scratch, "built"))
            try:
                built.rename(folder)
            except OSError:
                assert folder.exists()  # Another process was quicker.
    return folder


def _debians(name):
    found = list(DEBIAN.rglob(REAL[name][0]))
    assert found, f"Debian's {name} module is not under {DEBIAN}; `make test` unpacks it there"
    return found[0]


def _build(name, source, folder):
    (folder / "module").mkdir(parents=True)
    if name not in REAL:
        _compile(source, folder / "module/libemulator.so", "-lSoapySDR")
        return
    module, library = shutil.copy(_debians(name), folder / "module"), REAL[name][1]
    # A module loads only if all that it might call is there. What the fake leaves out answers with an error.
    called, text = subprocess.check_output(["nm", "-Du", module], text=True).split(), source.read_text()
    missing = [call for call in called if call.startswith(f"{name}_") and f"{call}(" not in text]
    stand_ins = [f"-Wl,--defsym={call}=unsupported" for call in missing]
    _compile(source, folder / library, f"-I{DEBIAN}/include", f"-Wl,-soname,{library}", *stand_ins)


def _compile(source, library, *more):
    command = ["g++", "-std=c++17", "-shared", "-fPIC", "-pthread", source, "-o", library, *more]
    subprocess.run(command, check=True)
