from pathlib import PurePosixPath, PureWindowsPath

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from transceiver.payload.names import safe_name


@pytest.mark.parametrize("name", ["a b.tar.gz", "データ.txt", "می\u200cخواهم.pdf", "console.log", "é🙂"])
def test_ordinary_names_stay(name):
    assert safe_name(name) == name


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("../../etc/passwd", "passwd"),
        ("C:evil", "C_evil"),
        ("..", "received"),
        ("", "received"),
        (".bashrc", "bashrc"),
        ("nul.tar.gz", "_nul.tar.gz"),
        ("COM¹ .txt", "_COM¹ .txt"),
        ("a. ", "a"),
        ("-rf", "_-rf"),
        ("a\x1b[2J\n\0\u202e", "a_[2J___"),
        ("\udc80", "_"),
        ("数" * 300 + ".txt", "数" * 65 + ".txt"),
    ],
)
def test_unsafe_names_are_changed(name, safe):
    assert safe_name(name) == safe


@settings(max_examples=200)
@given(st.text(st.sampled_from("./\\: a") | st.characters(), max_size=300))
def test_any_name_becomes_one_plain_part_of_a_path(name):
    safe = safe_name(name)
    assert PurePosixPath(safe).parts == PureWindowsPath(safe).parts == (safe,)
    assert safe[0] != "." and safe[-1] not in ". "
    assert len(safe.encode()) < 220
