"""Every folder has its place, imports run one way, and the signal processing stays pure."""

import ast
import graphlib
import importlib
import re
from functools import cache
from pathlib import Path

import pytest

from transceiver import parts

ROOT = Path(__file__).parent.parent
ORDER = {
    "gui": """
        __init__ __main__
        main screenshot
        application
        window
        calibrate files help menus monitor sweep
        page photograph redraw_rate tool
        board controls readouts status transfer
        runner store own_code
        fields plots replay
        labels
        background dialogs section setup theme wording
    """,
    "calibration": """
        __init__ cli
        figures run
        clock dc delay flatness gain iq
        mixer nulling sides
        bench
        levels
        probe
        stream
        errors plan results tones
    """,
    "transceiver": """
        __init__ __main__
        cli
        acceptance study views
        link
        config export
        settings
        setting_readers
        payload
        modem
        pairing
        sync estimate detect coding
        clean
        channel frame
        waveform fourier
        tiles ranks
        arrays blas parts plugins profiles
    """,
    "hw": """
        __init__
        open
        address
        corrections pluto sim soapy
        driver recording resampled
        makes
        limits resample wrapper
        kernels radio support
        errors
    """,
}
"""Each folder and top-level module may import only from the lines below its own."""
LINES = [
    [f"{package}.{name}" for name in line.split()]
    for package, text in ORDER.items()
    for line in text.strip().splitlines()
]
DEPTH = {place: depth for depth, line in enumerate(LINES) for place in line}
PUBLIC = ["hw", "transceiver", "transceiver.study", "calibration"]
SIGNAL = ["waveform", "frame", "channel", "sync", "estimate", "detect", "coding", "modem"]
PARTS = {**parts.WAVEFORMS, **parts.DETECTORS, **parts.ESTIMATORS}


@cache
def sources():
    """Each module's syntax tree, by its dotted name. A folder's own is `folder.__init__`."""
    paths = (path for package in ORDER for path in (ROOT / package).rglob("*.py"))
    return {".".join(p.relative_to(ROOT).with_suffix("").parts): ast.parse(p.read_bytes()) for p in paths}


def imported_names(module, tree):
    """The full name of all that a module imports, in functions and for type checkers too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = module.split(".")[: -node.level] if node.level else []
            yield from (".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names)


def module_of(name):
    while name and name not in sources() and f"{name}.__init__" not in sources():
        name = name.rpartition(".")[0]
    return name if not name or name in sources() else f"{name}.__init__"


@cache
def graph():
    """Which of our modules each one imports."""
    return {
        name: set(map(module_of, imported_names(name, tree))) - {"", name} for name, tree in sources().items()
    }


def place_of(module):
    return ".".join(module.split(".")[:2])


def wrong_way(imports):
    return [
        f"{module} imports {other}"
        for module, others in imports.items()
        for other in sorted(others)
        if place_of(other) != place_of(module) and DEPTH[place_of(other)] <= DEPTH[place_of(module)]
    ]


def offences(places, forbidden):
    modules = [module for module in sources() if module.startswith(tuple(f"{place}." for place in places))]
    assert modules
    return [
        f"{module} imports {name}"
        for module in modules
        for name in imported_names(module, sources()[module])
        if any(f"{name}.".startswith(f"{banned}.") for banned in forbidden)
    ]


def compared_names(tree):
    """The lines on which a part's name is compared, matched or tested for."""
    for node in ast.walk(tree):
        match node:
            case ast.Compare(left=left, comparators=others):
                operands = [left, *others]
            case ast.MatchValue(value=value):
                operands = [value]
            case ast.Call(func=ast.Attribute(attr="startswith" | "endswith"), args=operands):
                pass
            case _:
                continue
        if any(is_a_name(item) for operand in operands for item in getattr(operand, "elts", [operand])):
            yield node.lineno


def is_a_name(node):
    if isinstance(node, ast.Constant):
        return node.value in PARTS
    name = getattr(node, "id", getattr(node, "attr", ""))
    return name.startswith("DEFAULT_") and hasattr(parts, name)


def test_every_folder_and_top_level_module_has_one_place():
    assert sorted(place for line in LINES for place in line) == sorted({*map(place_of, sources())})


def test_imports_run_down_the_table_so_no_two_folders_import_each_other():
    assert wrong_way(graph()) == []


def test_no_modules_or_inner_folders_import_each_other_in_a_circle():
    folders = {}
    for module, others in graph().items():
        if module.count(".") > 1:  # The table holds the top-level modules.
            folder = module.rpartition(".")[0]
            inner = {other.rpartition(".")[0] for other in others if other.count(".") > 1}
            folders.setdefault(folder, set()).update(inner - {folder})
    for imports in (graph(), folders):
        graphlib.TopologicalSorter(imports).prepare()


@pytest.mark.parametrize(
    "code",
    [
        "if TYPE_CHECKING:\n    from transceiver.modem.result import Frame",
        "def late():\n    import transceiver.link.link",
        "from ..detect import ep",
        "from transceiver import Settings",
        "from gui import theme",
    ],
)
def test_the_check_sees_an_import_that_runs_up_or_sideways(code):
    module = "transceiver.sync.tracker"
    assert wrong_way({module: set(map(module_of, imported_names(module, ast.parse(code))))})


def test_no_package_imports_the_tests_benchmarks_or_examples():
    assert offences(ORDER, ["tests", "benchmarks", "examples"]) == []


def test_signal_processing_knows_no_radio_queue_or_command():
    forbidden = ["hw.open", "hw.sim", "hw.recording", "queue", "click"]
    assert offences([f"transceiver.{name}" for name in SIGNAL], forbidden) == []


def test_the_link_knows_no_command_line():
    assert offences(["transceiver.link"], ["hw.radio"])
    assert offences(["transceiver.link"], ["click", "rich"]) == []


def test_no_name_of_a_part_is_compared_outside_their_list():
    found = [f"{module}:{line}" for module, tree in sources().items() for line in compared_names(tree)]
    # A sweep's caption leaves the default estimator unsaid, which chooses no code.
    allowed = "transceiver.parts:", "transceiver.study.tables:"
    assert [place for place in found if not place.startswith(allowed)] == []


@pytest.mark.parametrize(
    "code",
    [
        "'ep' == detector",
        "waveform in ('otfs', 'other')",
        "estimator != parts.DEFAULT_ESTIMATOR",
        "waveform.startswith('oddm')",
        "match waveform:\n    case 'ofdm': pass",
    ],
)
def test_the_check_sees_a_name_that_is_compared(code):
    assert list(compared_names(ast.parse(code)))


@pytest.mark.parametrize("part", PARTS.values(), ids=list(PARTS))
def test_every_part_loads(part):
    places = [value for value in vars(part).values() if isinstance(value, str) and ":" in value]
    assert places and all(callable(parts.load(place)) for place in places)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_exists(name):
    package = importlib.import_module(name)
    assert [getattr(package, public).__name__ for public in package.__all__] == package.__all__
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = package.no_such_name


def test_the_manual_imports_only_public_names():
    text = "".join(page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    found = re.findall(rf"^from ((?:{'|'.join(ORDER)})\S*) import (.*)", text, re.MULTILINE)
    used = {f"{module}.{name}" for module, names in found for name in names.split(", ")}
    public = {f"{module}.{name}" for module in PUBLIC for name in importlib.import_module(module).__all__}
    assert used and used - public == set()
