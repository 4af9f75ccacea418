"""What `make windows-check` and `make arm-check` run. Each check has an empty folder, and says what it saw."""

import csv
import json
import random
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
AIR = "--profile narrow --channel eva --speed 120 --seed 1"
LINK = f"link {AIR} --snr 6 --code 1/2 --frames 5"
COUNTS = ("frames_received", "bits", "bit_errors", "coded_bit_errors", "word_errors")
PATIENCE_S = 3 * 3600
"""For one command. The first compiles every kernel under the emulator."""


class Failure(Exception):
    pass


@dataclass
class Platform:
    python: Path
    folder: Path
    environment: dict[str, str]

    def oddm(self, words: str, *names: str, status: int = 0) -> Any:
        """The summary of `oddm WORDS NAMES`. The words are split at spaces, and the names are not."""
        command = [str(self.python), "-m", "transceiver", *words.split(), *names, "--json"]
        done = subprocess.run(
            command, cwd=self.folder, env=self.environment, input=b"", capture_output=True, timeout=PATIENCE_S
        )
        said = done.stderr.decode(errors="replace")
        if done.returncode != status or "Traceback" in said:
            raise Failure(f"oddm {' '.join(command[3:])} ended with {done.returncode}\n{said}")
        return json.loads(done.stdout) if status == 0 else None

    def counts(self, words: str, *names: str) -> dict[str, int]:
        summary = self.oddm(words, *names)
        return {key: summary[key] for key in COUNTS}


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise Failure(f"{what}: {found!r}, and not {wanted!r}")


def link(other: Platform, native: Platform) -> str:
    counts = other.counts(LINK)
    expect("the counts", counts, native.counts(LINK))
    expect("there are errors to compare", counts["bit_errors"] > 0, True)
    return f"{counts['bit_errors']} errors in {counts['bits']} bits, as on this computer"


def recordings(other: Platform, native: Platform) -> str:
    """Each is written there, and read both there and here."""
    bystander = other.folder / "take1.cf32"  # As a wildcard, the first name would mean this file.
    bystander.write_text("keep")
    names = ["take[1].cf32", "Messung ü 測定.sigmf-meta", "50% & more.npy", "$HOME.mat", "it's #1.wav"]
    for name in names:
        other.oddm("tx --profile narrow --frames 3 --force --out", name)
        for reader in (other, native):
            counts = reader.counts("rx --profile narrow --in", name)
            expect(f"frames and errors in {name}", (counts["frames_received"], counts["bit_errors"]), (3, 0))
    other.oddm("tx --frames 1 --out", bystander.name, status=2)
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
    other.oddm(f"link {AIR} --code 1/2 --rounds 3", "--send", "résumé[1].bin", "--save", inbox.name)
    saved = {path.name: path.read_bytes() for path in inbox.iterdir()}
    expect("the folder", sorted(saved), ["résumé[1] (2).bin", "résumé[1].bin"])
    expect("both are whole", [saved[name] for name in sorted(saved)] == [content, b"keep"], True)
    return f"{len(content)} bytes"


def exports(other: Platform, native: Platform) -> str:
    """The table is held against the summary, and the HDF5 file's channel is replayed on both sides."""
    counts = other.counts(LINK, "--export", "frames [ü].csv")
    with (other.folder / "frames [ü].csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    expect("the rows' lengths", list(map(len, rows)), [len(header)] * counts["frames_received"])
    expect("their errors", sum(int(row[header.index("bit_errors")]) for row in rows), counts["bit_errors"])
    other.oddm(LINK, "--export", "frames [測].h5")
    replay = ("link --profile narrow --seed 1 --snr 6 --code 1/2 --frames 3 --channel", "frames [測].h5")
    expect("the replay's counts", other.counts(*replay), native.counts(*replay))
    return ".csv and .h5"


def own_detector(folder: Path) -> tuple[str, str]:
    """How Windows and this computer name a copy of the example. Wine's drive Z: is the root folder."""
    path = shutil.copy(EXAMPLES / "mrc_detector.py", folder / "my detector.py")
    return "Z:" + str(path).replace("/", "\\") + ":mrc", f"{path}:mrc"


def plug_in(other: Platform, native: Platform) -> str:
    there, here = own_detector(other.folder)
    expect("the counts", other.counts(LINK, "--detector", there), native.counts(LINK, "--detector", here))
    return there


def sweep(other: Platform, native: Platform) -> str:
    """Its workers are fresh processes, which must find the plug-in for themselves."""
    there, here = own_detector(other.folder)
    words = f"sweep {AIR} --snr 4,8 --frames 4 --workers 2"
    errors = []
    for platform, detector, name in ((other, there, "curve [1]"), (native, here, "native")):
        platform.oddm(words, "--detector", f"ep,{detector}", "--out", name)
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
