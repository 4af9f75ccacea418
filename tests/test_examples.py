"""The manual's Python for calibration, recordings and the simulator runs as it is written."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parent.parent / "docs"


@pytest.mark.parametrize(
    ("page", "printed"),
    [("calibration", "Applied the calibration"), ("recordings", "1000000.0 1000 False"), ("simulator", "[")],
)
def test_the_examples_of_a_page_run_in_turn(page, printed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec("\n".join(examples), {})
    assert printed in capsys.readouterr().out
