"""The SoapySDR modules that tests load. They are built once for each state of their source."""

import hashlib
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
BUILDS = Path(sys.prefix, "emulators")


@cache
def load_modules():
    """Here and in child processes, SoapySDR then has these modules and no others."""
    import SoapySDR

    folder = _built()
    os.environ["SOAPY_SDR_ROOT"] = str(folder)
    os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(folder / "modules")
    for module in sorted((folder / "modules").iterdir()):
        assert not (error := SoapySDR.loadModule(str(module))), error


def _built():
    sources = [Path(__file__), *sorted(HERE.rglob("*.cpp")), *sorted(HERE.rglob("*.h"))]
    folder = BUILDS / hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    if not folder.exists():
        BUILDS.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=BUILDS) as scratch:
            _build(built := Path(scratch, "built"))
            try:
                built.rename(folder)
            except OSError:
                assert folder.exists()  # Another process was quicker.
    return folder


def _build(folder):
    (folder / "modules").mkdir(parents=True)
    _compile(HERE / "soapy.cpp", folder / "modules/libemulator.so", "-lSoapySDR")


def _compile(source, library, *more):
    subprocess.run(["g++", "-std=c++17", "-shared", "-fPIC", source, "-o", library, *more], check=True)
