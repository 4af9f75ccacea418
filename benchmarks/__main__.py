"""`make bench`: every figure of docs/performance.md but the window's. Run it on an idle machine."""

import platform
from pathlib import Path
from tempfile import TemporaryDirectory

import numba
from llvmlite import binding

from benchmarks import constellations, first_run, latency, link, receiver, sender, shared_band, stages
from benchmarks.cases import REFERENCE, Case
from benchmarks.peers import compare

FRAMES = 1000
"""4.3 s of signal, and 530 MB in each of three files."""

print(f"{binding.get_host_cpu_name()}, Python {platform.python_version()}, Numba {numba.__version__}")
with TemporaryDirectory() as folder:
    case = Case(REFERENCE, FRAMES)
    recording = case.record(Path(folder, "reference.sigmf-meta"))
    receiver.report(case, recording)
    latency.report(recording)
    stages.report(recording)
print()
sender.main()
link.main()
first_run.report()
constellations.main()
shared_band.main([])
compare.report()
