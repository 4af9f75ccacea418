"""The README's examples run, the public names are all listed, and links lead somewhere."""

import importlib
import inspect
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = ["transceiver", "transceiver.study", "transceiver.payload", "hw", "calibration"]
UNLISTED = {
    "Frame": {"header", "snr", "errors", "format", "demodulated", "sounding", "decoded"},
    "Link": set(),
    "Observation": {"channel", "data_rows"},
    "Snapshot": {"converter_samples", "only_bursts_clip"},
    "SoftSymbols": {"bit_planes"},
    "Waveform": set(),
}
"""The manual lists every member of these classes, but for those that serve only the package."""


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)


def commands(program):
    lines = (
        shlex.split(line, comments=True)
        for block in examples("README.md", "sh")
        for line in block.splitlines()
    )
    return [words[1:] for words in lines if words[:1] == [program]]


def run_python(page, folder):
    (example,) = examples(page, "python")
    (folder / "example.py").write_text(example, encoding="utf-8")
    return runpy.run_path(str(folder / "example.py"))


def test_the_readmes_python_receives_every_frame(tmp_path):
    summary = run_python("README.md", tmp_path)["summary"]
    assert summary.frames_received == summary.frames_sent == 50
    assert summary.ber < 1e-2


def test_the_python_pages_examples_run_in_turn(capsys):
    exec("\n".join(examples("docs/python.md", "python")), {})
    assert capsys.readouterr().out.endswith("-6.0 dB, 0.00 µs\n-12.0 dB, 1.95 µs\n0.0\n")


def in_code(*pages):
    """What stands between backticks on these pages, outside their examples."""
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    return re.findall(r"`([^`]+)`", re.sub(r"^```.*?^```", "", text, flags=re.M | re.S))


@pytest.mark.parametrize("package", PACKAGES)
def test_the_python_page_has_every_public_name_and_argument(package):
    module, spans = importlib.import_module(package), in_code(ROOT / "docs/python.md")
    words = set(re.findall(r"\w+", " ".join(spans)))
    assert set(module.__all__) - words == set()
    for name in module.__all__:
        thing = getattr(module, name)
        calls = [span for span in spans if span.startswith(f"{name}(")]
        # Only calibration's `Plan` is made by its constructor.
        if (calls or inspect.isfunction(thing)) and (package, name) != ("transceiver.study", "Plan"):
            shown = {word for call in calls for word in re.findall(r"[( ](\w+)", call)}
            assert shown == set(inspect.signature(thing).parameters), name
        if name in UNLISTED:
            members = {
                member for member in [*vars(thing), *inspect.get_annotations(thing)] if member[0] != "_"
            }
            assert members - words <= UNLISTED[name] <= members, name


def test_the_readmes_commands_run(tmp_path):
    """Those for a real radio are run through the emulators elsewhere, never at a default address."""
    (tmp_path / "photo.jpg").write_bytes(photo := bytes(range(256)) * 99)
    simulated = [words for words in commands("oddm") if not any("radio" in word for word in words)]
    assert len(simulated) >= 4
    for words in simulated:
        done = subprocess.run(
            [Path(sys.executable).with_name("oddm"), *words], cwd=tmp_path, capture_output=True
        )
        assert done.returncode == 0, (words, done.stderr)
    assert (tmp_path / "copy.jpg").read_bytes() == photo


def test_the_manuals_make_targets_exist():
    targets = {target for (target,) in commands("make")}
    targets |= {span.split()[1] for span in in_code(*PAGES) if span.startswith("make ")}
    (phony,) = re.findall(r"^\.PHONY:(.*)", (ROOT / "Makefile").read_text(), re.M)
    assert {"run", "check", "test"} <= targets <= set(phony.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_that_it_names_exist(page):
    folders = "|".join(
        ["benchmarks", "calibration", "examples", "gui", "hw", "scripts", "tests", "transceiver"]
    )
    named = re.findall(rf"(?<![\w/])(?:{folders})/[\w/.-]*\w", " ".join(in_code(page)))
    assert [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page == PAGES[0] or f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text(
        encoding="utf-8"
    )
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
