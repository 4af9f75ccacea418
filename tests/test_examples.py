"""The manual's Python for calibration, recordings and the simulator runs as it is written."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parent.parent / "docs"


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("calibration", r"Applied the calibration of sim .*receive IQ in the samples"),
        ("recordings", r"\A1000000\.0 1000 False\n\Z"),
        ("simulator", r"\A\[-266\.1\d*(\s+-?[12]\d\d\.\d+){8}\s*\]\n\Z"),  # EVA's nine Dopplers.
    ],
)
def test_the_examples_of_a_page_run_in_turn(page, printed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec("\n".join(examples), {})
    assert re.search(printed, capsys.readouterr().out)
