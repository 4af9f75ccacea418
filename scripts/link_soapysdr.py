"""Make the system's SoapySDR binding, which pip does not have, visible to the Python that runs this."""

import subprocess
import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

if find_spec("SoapySDR") is None:
    try:
        listing = subprocess.check_output(["dpkg", "-L", "python3-soapysdr"], text=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit("Debian's python3-soapysdr is not installed; docs/soapy.md covers other systems.")
    names = {"SoapySDR.py", *(f"_SoapySDR{suffix}" for suffix in EXTENSION_SUFFIXES)}
    files = [path for path in map(Path, listing.splitlines()) if path.name in names]
    if len(files) < 2:
        sys.exit("python3-soapysdr is built for another Python; make the environment with /usr/bin/python3.")
    for file in files:
        link = Path(sysconfig.get_path("platlib"), file.name)
        link.unlink(missing_ok=True)
        link.symlink_to(file)
