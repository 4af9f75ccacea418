"""check_platform.py windows|arm: use oddm on an emulated platform, and compare it with this computer.

Everything is kept in .venv/PLATFORM: the emulator, its Python, the wheels, and a copy of the packages
with their compiled kernels. Delete that folder to start afresh. What is run is in platform_checks.py.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from platform_checks import CHECKS, Failure, Platform

CHECKOUT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
# pip reads markers as on this computer, so what only Windows needs is named here.
WHEELS = {
    "windows": ["--platform=win_amd64", "colorama"],
    "arm": [f"--platform=manylinux{age}_aarch64" for age in ("_2_28", "_2_27", "2014")],
}


def install_wheels(name: str, target: Path) -> None:
    wanted = [*WHEELS[name], *PROJECT["project"]["dependencies"]]
    stamp = target / "wanted"
    if stamp.exists() and stamp.read_text() == repr(wanted):
        return
    shutil.rmtree(target, ignore_errors=True)
    options = ["--quiet", "--no-compile", "--only-binary=:all:", "--python-version=3.11", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, *wanted], check=True)
    stamp.write_text(repr(wanted))


def copy_packages(target: Path) -> None:
    """The emulated platform runs a copy, and keeps its compiled kernels there from one run to the next."""
    sources = {
        path.relative_to(CHECKOUT): path.read_bytes()
        for package in PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
        for path in (CHECKOUT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    metadata = "Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n".format_map(PROJECT["project"])
    sources[Path("oddm.dist-info", "METADATA")] = metadata.encode()  # Results record the version.
    for path in list(target.rglob("*.py")):
        if path.relative_to(target) not in sources:
            path.unlink()
    for name, content in sources.items():
        copy = target / name
        if not copy.exists() or copy.read_bytes() != content:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)


def main(name: str) -> int:
    home = (CHECKOUT / ".venv" / name).resolve()
    subprocess.run(["sh", CHECKOUT / "scripts" / f"set-up-{name}.sh", home], check=True)
    install_wheels(name, home / "packages")
    copy_packages(home / "oddm")
    failures = 0
    for check in CHECKS[name]:
        start = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            native = Platform(Path(sys.executable), Path(folder), os.environ | {"PYTHONPATH": str(CHECKOUT)})
            other = Platform(home / "bin" / "python", Path(folder), dict(os.environ))
            try:
                outcome = f"passed: {check(other, native)}"
            except Failure as failure:
                outcome = f"FAILED: {failure}"
                failures += 1
        print(f"{name}, {check.__name__}, {time.monotonic() - start:.0f} s, {outcome}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in WHEELS:
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1]))
