"""Imports run one way, and the signal processing stays pure."""

import ast
import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["hw", "transceiver", "calibration", "gui"]
PUBLIC = ["hw", "transceiver", "transceiver.study", "calibration"]
SIGNAL = ["waveform", "frame", "sync", "estimate", "detect", "coding"]


def imports(path):
    """The full name of everything that a file imports, at any depth in it."""
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1]] if node.level else []
            yield from (".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names)


def offences(folders, forbidden):
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    assert files
    return [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in files
        for name in imports(path)
        if any(f"{name}.".startswith(f"{banned}.") for banned in forbidden)
    ]


def test_the_check_sees_an_import():
    assert offences(["transceiver/link"], ["hw.radio"])


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if (ROOT / layer).is_dir()])
def test_no_layer_imports_one_above_it(layer):
    assert offences([layer], [*LAYERS[LAYERS.index(layer) + 1 :], "tests", "benchmarks"]) == []


def test_signal_processing_knows_no_link_radio_or_command():
    forbidden = ["transceiver.link", "transceiver.cli", "hw.open", "hw.sim", "hw.recording", "queue", "click"]
    assert offences([f"transceiver/{name}" for name in SIGNAL], forbidden) == []


def test_the_link_knows_no_command_line():
    assert offences(["transceiver/link"], ["transceiver.cli", "click", "rich"]) == []


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_exists(name):
    package = importlib.import_module(name)
    assert [getattr(package, public).__name__ for public in package.__all__] == package.__all__
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = package.no_such_name


def test_the_manual_imports_only_public_names():
    text = "".join(page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    found = re.findall(rf"^from ((?:{'|'.join(LAYERS)})\S*) import (.*)", text, re.MULTILINE)
    used = {f"{module}.{name}" for module, names in found for name in names.split(", ")}
    public = {f"{module}.{name}" for module in PUBLIC for name in importlib.import_module(module).__all__}
    assert used and used - public == set()
