"""Install oddm without extras into a clean environment outside the checkout, and use it there.

It installs a wheel built from the checkout, or what the one argument names, such as a git URL.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
IMPORT_ALL = """
import importlib, importlib.util, pkgutil, sys
assert not importlib.util.find_spec("PyQt5"), "Qt was installed without the gui extra"
for name in ("hw", "transceiver", "calibration"):
    package = importlib.import_module(name)
    assert package.__file__.startswith(sys.prefix), package.__file__
    for module in pkgutil.walk_packages(package.__path__, name + "."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
"""


def check(folder: Path, source: str | None) -> None:
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command: str | Path, status: int = 0) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode != status:
            sys.exit(f"{done.stdout}{done.stderr}{Path(command[0]).name} ended with {done.returncode}")
        return done

    venv.create(folder / "env", with_pip=True)
    if source is None:
        run(scripts / "pip", "wheel", "--no-deps", CHECKOUT)
        source = str(next(folder.glob("oddm-*.whl")))
    run(scripts / "pip", "install", "--no-compile", source)
    run(scripts / "python", "-c", IMPORT_ALL)
    run(scripts / "oddm-calibrate", "--help")
    if "pip install" not in (advice := run(scripts / "oddm-gui", status=2).stderr):
        sys.exit(f"oddm-gui does not say what to install: {advice}")
    link = run(scripts / "oddm", "link", "--frames", "10", "--seed", "1", "--max-ber", "0", "--json")
    if (received := json.loads(link.stdout)["frames_received"]) != 10:
        sys.exit(f"oddm link received {received} frames of 10")
    print(f"{Path(source).name} installs, and oddm link runs without Qt.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        check(Path(temporary).resolve(), sys.argv[1] if len(sys.argv) > 1 else None)
