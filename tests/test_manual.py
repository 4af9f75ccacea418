"""The README's examples run as they are written, and the manual's links lead somewhere."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def test_the_detector_example_makes_no_error(tmp_path, capsys):
    run_python("docs/architecture.md", tmp_path)
    assert float(capsys.readouterr().out) == 0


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


def test_the_readmes_make_targets_exist():
    targets = {target for (target,) in commands("make")}
    assert {"run", "test"} <= targets <= set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
