"""What the second release added. `python -m tests.released.second FOLDER` stored it in a new folder."""

import json
import os
import re
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import h5py

from gui.store import Layout, Store
from tests.released.outputs import keys, printed
from tests.released.signatures import signatures
from tests.test_manual import PAGES, UNLISTED, in_code
from transceiver import Settings, save_settings

SMALL = "--grid 64x16 --seed 1"
SWEEP = f"oddm sweep {SMALL} --spacing 15k --speed 120 --snr 6,12 --frames 10 --workers 1"
SHAPED = "--grid 128x8 --rolloff 0.1 --max-delay 20us"
SENT = {
    "qam256.sigmf-meta": f"{SMALL} --qam 256 --code 5/6",
    "otfs256.sigmf-meta": f"{SMALL} --qam 256 --waveform otfs",
    "ofdm256.sigmf-meta": f"{SMALL} --qam 256 --waveform ofdm",
    "shaped.sigmf-meta": SHAPED,
    "sent.npy": SMALL,
    "sent.mat": SMALL,
    "sent.wav": SMALL,
}
"""Files of one frame each, whose samples every later sender must make again."""
LINES = {name: f"oddm tx {options} --frames 1 --out {name}" for name, options in SENT.items()} | {
    "faded": f"oddm tx {SHAPED} --frames 2 --emulate --channel tdl-d --speed 30 --seed 1 --out faded",
    "frames.csv": "oddm rx --in faded --emulate --snr 25 --seed 1 --max-missed 1 --export frames.csv",
    "frames.h5": f"oddm link {SMALL} --channel eva --speed 30 --frames 2 --export frames.h5",
    "sweep": f"{SWEEP} --channel tdl-d --rolloff 0.2 --code 1/2 --qam 16 --interference narrow_db=0"
    " --out sweep",
    "radio": f"{SWEEP} --channel eva --radio sim --emulate --simulate --out radio",
}
"""Commands, by the file that each one writes."""
SETTINGS = Settings(
    qam=256,
    code="5/6",
    feedback=False,
    pilot="impulse",
    estimator="threshold",
    rolloff=0.2,
    max_delay="10us",
    emulate=True,
    channel="tdl-c",
    delay_spread="300ns",
    doppler_spectrum="single",
    radio="sim:burst_db=20,narrow_db=10,linewidth_hz=10",
    grid="128x32",
    max_missed=0.01,
)
LAYOUT = Layout(theme="light", sweep={"snr": "4:12:2"}, own_code={"detector": "mine.py:equalize"})
GIVEN = {"Frame", "Observation", "Snapshot", "Summary", "study.Plan", "study.Results"}
"""Programs are given these and do not make them, so only their attributes are promised."""
_FREE = re.compile(r"\.(measured|computer|radio|notices|sums)[.[]")
"""The manual does not say what lies under these keys."""


def promised_signatures():
    """Those that are new or have grown since the first release, as far as the manual names them."""
    first = json.loads((Path(__file__).with_name("1") / "signatures.json").read_bytes())
    named, found = set(re.findall(r"\w+", " ".join(in_code(*PAGES)))), {}
    for name, entry in signatures().items():
        if name.removeprefix("transceiver.") in GIVEN:
            new = set(entry["fields"]) - set(first.get(name, {}).get("fields", ()))
            found |= {f"{name}.{field}": {"attribute": True} for field in sorted(new)}
        elif entry != first.get(name):
            found[name] = entry

    def is_promised(name):
        *_, owner, member = "", *name.split(".")
        if not owner[:1].isupper():
            return True
        return member in named and owner not in ("Plan", "Results") and member not in UNLISTED.get(owner, ())

    return {name: entry for name, entry in found.items() if is_promised(name)}


def promised_keys(document):
    """A number that could not be measured is null, so the kinds of values are left out."""
    return sorted(path for path in keys(document) if ": " not in path and not _FREE.search(path))


def export_layout(path):
    """Each dataset's type and number of axes, and the attributes."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item}))
        datasets = {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}
        return {(name, item.dtype.str, item.ndim) for name, item in datasets.items()} | set(file.attrs)


def _doctors_report(folder):
    """A busy computer fails some of its checks, which changes no key."""
    line = [sys.executable, "-m", "transceiver", "doctor", "--radio", "sim", "--test", "--json"]
    return json.loads(subprocess.run(line, cwd=folder, stdout=subprocess.PIPE).stdout)


def store(folder):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(folder):
        os.environ["ODDM_CONFIG_DIR"] = scratch
        found = {name: promised_keys(printed(line)) for name, line in LINES.items()}
        found["doctor"] = promised_keys(_doctors_report(scratch))
        for path in Path().glob("*.png"):
            path.unlink()
        save_settings(SETTINGS, "settings.toml")
        os.environ["ODDM_CONFIG_DIR"] = "."
        Store().save(SETTINGS, LAYOUT)
        for name, table in (("keys", found), ("signatures", promised_signatures())):
            lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in table.items())
            Path(f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    store(Path(sys.argv[1]))
