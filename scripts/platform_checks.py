"""What `make windows-check` and `make arm-check` run. Each check gets an empty folder."""

import csv
import json
import random
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
NARROW = ["--profile", "narrow"]
AIR = [*NARROW, "--channel", "eva", "--speed", "120", "--seed", "1"]
WEAK = ["--snr", "6", "--code", "1/2", "--frames", "5"]
LINK = ["link", *AIR, *WEAK]
COUNTS = ("frames_received", "bits", "bit_errors", "coded_bit_errors", "word_errors")
PATIENCE_S = 3 * 3600
"""For one process. The first compiles every kernel under the emulator."""
IN_TURN = """
import sys
from transceiver.cli.main import main
words = sys.argv[1:]
while words:
    end = words.index("--json") + 1
    sys.argv[1:], words = words[:end], words[end:]
    try:
        main()
    except SystemExit as ending:
        if ending.code:
            raise
"""


class Failure(Exception):
    pass


@dataclass
class Platform:
    python: Path
    folder: Path
    environment: dict[str, str]

    def oddm(self, *commands: list[str]) -> list[Any]:
        """Each command's summary. Several share a process, since an emulator is slow to start one."""
        start = ["-m", "transceiver"] if len(commands) == 1 else ["-c", IN_TURN]
        words = [word for command in commands for word in (*command, "--json")]
        done = subprocess.run(
            [self.python, *start, *words],
            cwd=self.folder,
            env=self.environment,
            input=b"",
            capture_output=True,
            timeout=PATIENCE_S,
        )
        if done.returncode or b"Traceback" in done.stderr:
            raise Failure(f"{words} ended with {done.returncode}\n{done.stderr.decode(errors='replace')}")
        return json.loads(b"[" + re.sub(rb"}\s*{", b"},{", done.stdout) + b"]")

    def counts(self, *commands: list[str]) -> list[dict[str, int]]:
        return [{key: summary[key] for key in COUNTS} for summary in self.oddm(*commands)]


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise Failure(f"{what}: {found!r}, and not {wanted!r}")


def link(other: Platform, native: Platform) -> str:
    (counts,) = other.counts(LINK)
    expect("the counts", [counts], native.counts(LINK))
    expect("there are errors to compare", counts["bit_errors"] > 0, True)
    return f"{counts['bit_errors']} errors in {counts['bits']} bits, as on this computer"


def recordings(other: Platform, native: Platform) -> str:
    """Each is written there, and read both there and here."""
    bystander = other.folder / "take1.cf32"  # As a wildcard, the first name would mean this file.
    bystander.write_text("keep")
    names = ["take[1].cf32", "Messung ü 測定.sigmf-meta", "50% & more.npy", "$HOME.mat", "it's #1.wav"]
    writes = [["tx", *NARROW, "--frames", "3", "--force", "--out", name] for name in names]
    rates = {".cf32": ["--rate", "1M"], ".npy": ["--rate", "1M"]}  # The others hold their own.
    reads = [["rx", *NARROW, "--in", name, *rates.get(Path(name).suffix, [])] for name in names]
    for found in (other.counts(*writes, *reads)[len(writes) :], native.counts(*reads)):
        for name, counts in zip(names, found, strict=True):
            expect(f"frames and errors in {name}", (counts["frames_received"], counts["bit_errors"]), (3, 0))
    expect(f"{bystander.name} is kept", bystander.read_bytes() == b"keep", True)
    expect("drafts left behind", list(other.folder.glob(".*")), [])
    return ", ".join(names)


def file_transfer(other: Platform, native: Platform) -> str:
    """Into a folder that has a file of that name already."""
    content = b"\r\n\n\x1a" + random.Random(1).randbytes(5000)  # Windows' text mode would change the start.
    inbox = other.folder / "in box"
    inbox.mkdir()
    (inbox / "résumé[1].bin").write_bytes(b"keep")
    (other.folder / "résumé[1].bin").write_bytes(content)
    other.oddm(
        ["link", *AIR, "--code", "1/2", "--rounds", "3", "--send", "résumé[1].bin", "--save", "in box"]
    )
    saved = {path.name: path.read_bytes() for path in inbox.iterdir()}
    expect("the folder", sorted(saved), ["résumé[1] (2).bin", "résumé[1].bin"])
    expect("both are whole", [saved[name] for name in sorted(saved)] == [content, b"keep"], True)
    return f"{len(content)} bytes"


def exports(other: Platform, native: Platform) -> str:
    """The table is held against the summary, and the HDF5 file's channel is replayed on both sides."""
    replay = ["link", *NARROW, *WEAK, "--seed", "1", "--channel", "frames [測].h5"]
    counts, _, replayed = other.counts(
        [*LINK, "--export", "frames [ü].csv"], [*LINK, "--export", "frames [測].h5"], replay
    )
    with (other.folder / "frames [ü].csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    expect("the rows' lengths", list(map(len, rows)), [len(header)] * counts["frames_received"])
    expect("their errors", sum(int(row[header.index("bit_errors")]) for row in rows), counts["bit_errors"])
    expect("the replay's counts", [replayed], native.counts(replay))
    return ".csv and .h5"


def own_detector(folder: Path) -> tuple[str, str]:
    """How Windows and this computer name a copy of the example. Wine's drive Z: is the root folder."""
    path = shutil.copy(EXAMPLES / "mrc_detector.py", folder / "my detector.py")
    return "Z:" + str(path).replace("/", "\\") + ":mrc", f"{path}:mrc"


def plug_in(other: Platform, native: Platform) -> str:
    there, here = own_detector(other.folder)
    expect(
        "the counts", other.counts([*LINK, "--detector", there]), native.counts([*LINK, "--detector", here])
    )
    return there


def sweep(other: Platform, native: Platform) -> str:
    """Its workers are fresh processes, which must find the plug-in for themselves."""
    there, here = own_detector(other.folder)
    words = ["sweep", *AIR, "--snr", "4,8", "--frames", "4", "--workers", "2"]
    errors = []
    for platform, detector, name in ((other, there, "curve [1]"), (native, here, "native")):
        platform.oddm([*words, "--detector", f"ep,{detector}", "--out", name])
        with (other.folder / f"{name}.csv").open(newline="", encoding="utf-8") as file:
            errors.append([int(row["bit_errors"]) for row in csv.DictReader(file)])
    expect("the points' errors", *errors)
    written = sorted(path.suffix for path in other.folder.glob("curve*"))
    expect("the files", written, [".csv", ".json", ".png"])
    return f"{errors[0]} errors, as on this computer"


CHECKS = {
    "arm": [link, recordings, file_transfer, exports],
    "windows": [link, recordings, file_transfer, exports, plug_in, sweep],
}
