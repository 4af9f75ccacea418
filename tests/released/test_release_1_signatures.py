"""Calls and command lines that the first release took still mean the same."""

import json
from dataclasses import field, make_dataclass
from pathlib import Path
from typing import Protocol

import click
import pytest

from tests.released.outputs import outputs, values
from tests.released.signatures import breaks, describe, describe_command, signatures

STORED = Path(__file__).with_name("1")


def stored(name):
    return json.loads((STORED / name).read_bytes())


def test_no_call_or_flag_breaks():
    assert breaks(stored("signatures.json"), signatures()) == []


def test_the_commands_print_the_same_keys_and_choose_the_same_defaults(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    then, now = stored("outputs.json"), outputs()
    for line, keys in then["keys"].items():
        assert set(keys) - set(now["keys"][line]) == set(), line
    before, chosen = values(then["defaults"]), values(now["defaults"])
    assert {path: chosen.get(path, "gone") for path in before} == pytest.approx(before)


RATE, CARRIER, BAND = ((name, float) for name in ("sample_rate_hz", "frequency_hz", "bandwidth_hz"))


def optional(name, default=None, **more):
    return name, float, field(default=default, **more)


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ([RATE, CARRIER, BAND, optional("gain_db")], None),
        ([RATE, CARRIER, BAND, optional("gain_db"), optional("new")], None),
        ([CARRIER, RATE, BAND, optional("gain_db")], "sample_rate_hz moved from place 0 to 1"),
        ([RATE, CARRIER, BAND, optional("new"), optional("gain_db")], "gain_db moved from place 3 to 4"),
        ([RATE, CARRIER, BAND, optional("gain_db", 0)], "gain_db had the default None and has 0"),
        ([RATE, CARRIER, BAND, ("gain_db", float)], "gain_db had the default None and has required"),
        ([RATE, CARRIER, BAND, optional("gain_db"), ("new", float, field(kw_only=True))], "new is new and"),
        ([RATE, CARRIER, BAND, optional("gain_db", kw_only=True)], "gain_db was POSITIONAL_OR_KEYWORD"),
        ([RATE, CARRIER, BAND], "gain_db is gone"),
    ],
)
def test_the_guard_judges_a_changed_dataclass(fields, problem):
    now = describe("hw.Tuning", make_dataclass("Tuning", fields, frozen=True))
    found = breaks({"hw.Tuning": stored("signatures.json")["hw.Tuning"]}, now)
    assert found[0].startswith(f"hw.Tuning: {problem}") if problem else found == []


@pytest.mark.parametrize(
    ("function", "problems"),
    [
        (lambda settings, role="link", *, new=1: None, []),
        (lambda settings, role="rx": None, ["role had the default 'link' and has 'rx'"]),
        (lambda settings, role="link", *, new: None, ["new is new and required"]),
        (lambda options, role="link": None, ["settings is gone", "options is new and required"]),
    ],
)
def test_the_guard_judges_a_changed_function(function, problems):
    then = {"f": stored("signatures.json")["transceiver.run_link"]}
    assert breaks(then, describe("f", function)) == [f"f: {problem}" for problem in problems]


def test_the_guard_sees_swapped_fields_that_are_given_by_keyword():
    then, now = (describe("C", make_dataclass("C", names, kw_only=True)) for names in ("ab", "ba"))
    assert breaks(then, now) == ["C: fields was ['a', 'b'] and is ['b', 'a']"]


def test_the_guard_sees_a_protocol_that_asks_for_more():
    class Reporting(Protocol):
        def notices(self): ...
        def describe(self, briefly=False): ...
        def new(self): ...

    then = {name: entry for name, entry in stored("signatures.json").items() if "hw.Reporting" in name}
    assert [
        problem.partition(" was")[0] for problem in breaks(then, describe("hw.Reporting", Reporting))
    ] == [
        "hw.Reporting: demands",
        "hw.Reporting.describe: demands",
        "hw.Reporting.notices: attribute",
    ]


@pytest.mark.parametrize(
    ("option", "problems"),
    [
        ({"default": "1"}, []),
        ({"default": "2"}, ["oddm paper --seed: default was '1' and is '2'"]),
        ({"default": "1", "required": True}, ["oddm paper: demands was [] and is ['--seed']"]),
    ],
)
def test_the_guard_judges_a_changed_flag(option, problems):
    then = {name: stored("signatures.json")[name] for name in ("oddm paper", "oddm paper --seed")}
    command = click.Command("paper", params=[click.Option(["--seed"], **option)])
    assert breaks(then, describe_command("oddm paper", command)) == problems
