"""The manual's commands, with an emulator in place of each radio that they name."""

import json
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

DOCS = Path(__file__).parents[3] / "docs"
ADDRESS = re.compile(r"soapy:driver=(\w+)|(?<= )pluto\S*")


def commands(page, naming):
    """Those in its blocks, tables and sentences that hold this text."""
    text = (DOCS / page).read_text(encoding="utf-8")
    blocks = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S))
    lines = [*blocks.splitlines(), *re.findall(r"`(oddm[^`]*)`", text)]
    found = [" ".join(shlex.split(line, comments=True)) for line in lines if naming in line]
    assert found
    return found


def on_emulators(line, bench, **faults):
    """The line, and the emulators that now stand in it. The first has the faults."""
    radios = []

    def emulated(address):
        kind = {None: "pluto", "uhd": "usrp"}.get(address[1], address[1])
        radios.append(getattr(bench, kind)(**({} if radios else faults)))
        return radios[-1].address

    return ADDRESS.sub(emulated, line), radios


@contextmanager
def running(line, folder=None):
    program, *words = line.split()
    command = [Path(sys.executable).with_name(program), *words, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=folder) as process:
        try:
            yield process
        finally:
            process.kill()


def result(process):
    out, said = process.communicate()
    assert process.returncode == 0, (process.args, out, said.decode())
    return json.loads(out)
