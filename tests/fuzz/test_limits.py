"""Input past a limit of docs/limits.md is refused before memory is taken, and input at it is not."""

import json
import tracemalloc

import pytest

from hw.corrections.document import parse_calibration
from hw.errors import InputError
from hw.recording import Recording
from transceiver import Settings, load_settings
from transceiver.study import plan_sweep


def refused(read, message, most_bytes=1 << 20):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read()
        assert tracemalloc.get_traced_memory()[1] < most_bytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("largest", "past"), [("16384x16", "16385x16"), ("128x1024", "128x1025"), ("2048x1024", "2049x1024")]
)
def test_grid(largest, past):
    format = Settings(grid=largest, spacing=1000).frame_format
    assert f"{format.m}x{format.n}" == largest
    refused(lambda: Settings(grid=past, spacing=1000), "too large")


def test_prefix():
    refused(lambda: Settings(grid="4096x16", spacing="1M"), "the limit is 248")


def test_paths(saved):
    assert len(plan_sweep(Settings(channel=saved("a", "0,0\n" * 64))).paths) == 64
    refused(lambda: Settings(channel=saved("a", "0,0\n" * 65)), "the limit is 64")
    refused(lambda: Settings(channel=saved("a", "a\n" * 50_000)), "over 1000 lines")


def test_long_lines_of_a_path_file_do_not_take_hours(saved):
    with pytest.raises(InputError):
        Settings(channel=saved("a", ("1" + " " * 990 + "a a,1\n") * 900))


@pytest.mark.parametrize(
    ("name", "read", "limit"),
    [
        ("a.toml", load_settings, "65,536 bytes"),
        ("a.csv", lambda path: Settings(channel=path), "1,048,576 bytes"),
        ("a.sigmf-meta", Recording, "128 MiB"),
    ],
)
def test_the_size_of_a_file(tmp_path, name, read, limit):
    with (tmp_path / name).open("wb") as file:
        file.truncate((128 << 20) + 1)
    refused(lambda: read(tmp_path / name), limit, 2 << 20)


@pytest.mark.parametrize(
    ("text", "message"),
    [("\n" * 200_000 + "x", "line 200001"), ("a" + ".a" * 15_000 + "=1", "too deeply nested")],
    ids=["empty lines", "dotted key"],
)
def test_a_calibration_file_takes_neither_hours_nor_gigabytes(text, message):
    refused(lambda: parse_calibration(text), message, 8 << 20)


def test_captures_are_not_decoded_past_their_limit(saved):
    path = saved(
        "a.sigmf-meta", json.dumps({"global": {}})[:-1] + ',"captures":[' + "{}," * (3 << 20) + "{}]}"
    )
    refused(lambda: Recording(path), "captures is over the limit of 8 MiB", 10 << 20)
