"""The tutorial runs as it is written, and shows what it says."""

import json
import shlex
from pathlib import Path

import pytest

from tests.test_manual import ROOT, examples
from transceiver.cli.main import main


def commands(*pages):
    text = "".join(block for page in pages for block in examples(page, "sh")).replace("\\\n", "")
    lines = (shlex.split(line, comments=True) for line in text.splitlines())
    return [words for words in lines if words and words[0].startswith("oddm")]


TUTORIAL = commands("docs/tutorial.md")


def curve(name, detector, speed_kmh=500, rate="ber"):
    points = json.loads(Path(f"{name}.json").read_bytes())["points"]
    return [p[rate] for p in points if (p["detector"], p["speed_kmh"]) == (detector, speed_kmh)]


def test_the_steps_on_the_simulator(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (detector,) = examples("docs/tutorial.md", "python")
    Path("mine.py").write_text(detector, encoding="utf-8")
    for words in TUTORIAL:
        if "pluto" not in words:
            with pytest.raises(SystemExit) as end:
                main([*words[1:], "--workers", "1"] if "sweep" in words else words[1:])
            assert end.value.code == 0, words
    (shown,) = examples("docs/tutorial.md", "text")
    assert shown.partition("BER")[0] in capsys.readouterr().out

    slow, fast = (curve("simulated", "mine.py:equalize", speed) for speed in (30, 500))
    ep = curve("simulated", "ep", 30)
    assert ep[-1] < slow[-1] < ep[-2] and fast[-1] > fast[0] / 2
    mine, simulated = (curve("desk", "mine.py:equalize", rate=rate) for rate in ("ber", "simulated_ber"))
    assert 1000 * curve("desk", "ep")[-1] < mine[-1] < simulated[-1]
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in ("simulated.png", "desk.png"))


def test_the_steps_on_a_pluto_are_those_of_the_other_pages():
    """The first two are the other pages'. The sweep is the one above, but for its radio."""
    *preparing, sweep = (words for words in TUTORIAL if "pluto" in words)
    assert [w for w in preparing if w not in commands("docs/doctor.md")] == [
        ["oddm-calibrate", "all", "--radio", "pluto"]
    ]
    assert "`oddm-calibrate all --radio pluto`" in (ROOT / "docs/calibration.md").read_text(encoding="utf-8")
    assert " ".join(sweep).replace("pluto", "sim", 1).replace("pluto", "desk").split() in TUTORIAL
