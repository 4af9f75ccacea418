"""The keys of what the commands print, and what they choose when an option is left out.

`python -m tests.released.outputs` prints both, for a release to store. It writes in the current folder.
"""

import dataclasses
import io
import json
from contextlib import redirect_stdout
from importlib import metadata
from pathlib import Path

from transceiver import Settings
from transceiver.study import plan_sweep

LINES = [
    "oddm link --grid 64x32 --code 1/2 --frames 2 --seed 1",
    "oddm tx --frames 1 --out sent",
    "oddm rx --in sent",
    "oddm sweep --grid 64x32 --code 1/2 --frames 1 --seed 1 --workers 1",
    "oddm paper --only pulse --workers 1",
    "oddm doctor --radio sim",
    "oddm-calibrate all --radio sim:serial=keys --seed 1",
    "oddm-calibrate show --radio sim:serial=keys",
]
BY_COMPUTER = ("installed", "missing")
"""What these hold depends on the libraries that are there."""
_KINDS = {bool: "flag", int: "number", float: "number", str: "text", list: "list", dict: "object"}


def printed(line):
    program, *words = line.split()
    (script,) = metadata.entry_points(group="console_scripts", name=program)
    with redirect_stdout(io.StringIO()) as out:
        try:
            script.load()([*words, "--json"])
        except SystemExit as end:
            assert end.code == 0, line
    return json.loads(out.getvalue())


def keys(value, path=""):
    """The path of every value, with its kind unless it is null."""
    found = {path} if value is None else {path, f"{path}: {_KINDS[type(value)]}"}
    if isinstance(value, list):
        found.update(*(keys(item, f"{path}[]") for item in value))
    elif isinstance(value, dict) and path[1:] not in BY_COMPUTER:
        found.update(*(keys(item, f"{path}.{key}") for key, item in value.items()))
    return found


def outputs():
    documents = {line: printed(line) for line in LINES}
    documents["sent.sigmf-meta"] = meta = json.loads(Path("sent.sigmf-meta").read_bytes())
    defaults = {
        "tx": {key: value for key, value in meta["global"].items() if key.startswith("oddm:")},
        "rx": {key: documents[LINES[2]][key] for key in ("bits", "sample_rate_hz", "symbol_rate_hz")},
        "sweep": documents[LINES[3]]["settings"],
        "paper": {key: documents[LINES[4]][key] for key in ("format", "version", "seed", "full")},
        "plan_sweep": dataclasses.asdict(plan_sweep(Settings(seed=1), sync=True)),
    }
    for profile in ("pluto", "paper", "narrow"):
        settings = Settings(profile=profile)
        defaults[profile] = dataclasses.asdict(settings.frame_format)
        defaults |= {f"{profile} {way}": dataclasses.asdict(settings.tuning(way)) for way in ("tx", "rx")}
        defaults[f"{profile} scene"] = dataclasses.asdict(settings.scene)
    return {"keys": {name: sorted(keys(found)) for name, found in documents.items()}, "defaults": defaults}


def values(value, path=""):
    """Every plain value by its path, so that a new key at any depth changes none of them."""
    if isinstance(value, list | tuple):
        return {f"{path} length": len(value)} | values(dict(enumerate(value)), path)
    if isinstance(value, dict):
        return {at: leaf for key, item in value.items() for at, leaf in values(item, f"{path}.{key}").items()}
    return {path: value}


if __name__ == "__main__":
    found = outputs()
    for name, paths in found["keys"].items():
        found["keys"][name] = [p for p in paths if not any(other.startswith(f"{p}: ") for other in paths)]
    print(json.dumps(found, indent=1))
