"""The first run, with no kernels cached, against release 1's: `python -m benchmarks.first_run`."""

import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE_1 = "1468ba2"
COMMAND = "link --frames 5"


def timed(source: Path, cache: Path) -> tuple[float, float]:
    """Seconds by the clock, and on all processors."""
    env = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(cache)}
    began, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "transceiver", *COMMAND.split()]
    subprocess.run(command, cwd=source, env=env, check=True, capture_output=True)
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used


def unpack_release_1(folder: Path) -> bool:
    """A shallow clone or a source archive does not have it."""
    try:
        packed = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return True


def report() -> None:
    print(f"\noddm {COMMAND}, in seconds by the clock and on all processors")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        times = {label: timed(ROOT, folder / "ours") for label in ("empty cache", "full cache")}
        if unpack_release_1(folder / "release"):
            times["release 1, empty cache"] = timed(folder / "release", folder / "theirs")
    for label, (wall_s, cpu_s) in times.items():
        print(f"  {label:24}{wall_s:6.1f}{cpu_s:7.1f}")
    if theirs := times.get("release 1, empty cache"):
        print(f"  the first run takes {times['empty cache'][0] / theirs[0]:.2f} of release 1's time")
    else:
        print("  release 1 is not in this copy's history, so there is nothing to compare with")


if __name__ == "__main__":
    report()
