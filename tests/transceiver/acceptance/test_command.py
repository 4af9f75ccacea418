"""`oddm doctor --test` on emulated radios, from the cabling question to the saved report."""

import json
import os
import signal
import sys
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from tests.released.outputs import keys
from transceiver.acceptance import plan, run
from transceiver.acceptance.rates import Trial
from transceiver.acceptance.report import judged
from transceiver.acceptance.rig import Rig
from transceiver.cli.main import main

MANUAL = (Path(__file__).parents[3] / "docs" / "doctor.md").read_text(encoding="utf-8")
RELEASED = Path(__file__).parents[2] / "released/2/keys.json"
LOOPED = ["duplex_rate", "cable", "last_frame", "muting", "link"]


@pytest.fixture
def oddm(capsys, tmp_path, monkeypatch, quick):
    """Runs a command line in an empty folder, and gives its status, output and error text."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plan, "Plan", partial(plan.Plan, effort=quick))

    def command(line):
        with pytest.raises(SystemExit) as end:
            main(line.split())
        out, err = capsys.readouterr()
        return end.value.code, json.loads(out) if out and "--json" in line else out, err

    return command


@pytest.fixture
def impatient(bench, oddm, monkeypatch, quick):
    """A stall loses samples at once. So may a busy computer, and the rates are therefore taken as given."""
    bench.air.patience_s = 0
    monkeypatch.setattr(plan, "Plan", partial(plan.Plan, effort=replace(quick, overstay_s=0.3)))
    monkeypatch.setattr(run, "climb", lambda *_: [Trial(hz, hz, hz, 0) for hz in (1e6, 2.56e6)])


@pytest.fixture
def stall_free(monkeypatch):
    for name in ("check_rx_stall", "check_tx_stall"):
        monkeypatch.setattr(run, name, lambda *_: judged(True, "not waited for"))


def having(status, report):
    return [name for name, check in report["checks"].items() if check["status"] == status]


def saved(path="a.zip"):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("report.json"))


def test_a_good_pluto_passes_every_check_and_its_recording_can_be_received(oddm, bench):
    pluto = bench.pluto(tx_dc=0.003)
    line = f"doctor --radio {pluto.address} --test --yes --profile narrow --freq 915M --tx-gain -35 --json"
    status, report, said = oddm(line)
    assert (status, len(having("passed", report)), report["passed"]) == (0, 10, True), report["checks"]
    assert pluto.muted and "through 30 dB of attenuation. It sends at 915 MHz" in said
    assert {
        (state.tx_lo, state.tx_gain) for _, state in pluto.history if state.tx_on and state.tx_gain > -89
    } >= {(915e6, -35)}
    assert report["checks"]["muting"]["measured"]["carrier_fell_db"] > 20
    assert (report["profiles"]["narrow"]["link"], report["profiles"]["paper"]["tunes"]) == (
        "streaming",
        False,
    )
    assert report["version"] == 1 and "libiio" in report["installed"]["pluto"] and report["radio"]["Firmware"]
    assert [key for key in (*report, *report["checks"]) if f"`{key}`" not in MANUAL] == []
    assert set(json.loads(RELEASED.read_bytes())["doctor"]) - keys(report) == set()

    (path,) = Path().iterdir()
    assert path.name == report.pop("saved") and saved(path) == report
    with zipfile.ZipFile(path) as archive:
        archive.extractall()
    assert "10 passed, 0 failed" in Path("report.txt").read_text(encoding="utf-8")
    status, summary, _ = oddm("rx --in recording.sigmf-meta --max-ber 0 --json")
    assert status == 0 and summary["frames_received"] > 3


def test_a_receiver_is_asked_nothing_and_gets_a_profile_within_its_reach(oddm, bench, impatient):
    dongle = bench.rtlsdr()
    status, report, said = oddm(f"doctor --radio {dongle.address} --test --out a.zip --json")
    assert (status, report["profile"]) == (0, "narrow") and "It only receives" in said
    assert having("passed", report) == ["receive_rate", "reception", "receive_stall"]
    assert (report["profiles"]["pluto"]["tx"], report["profiles"]["pluto"]["rx"]) == ("no", "streaming")
    assert "recording.sigmf-data" in zipfile.Path("a.zip").root.namelist()


def test_a_half_duplex_radio_is_tested_one_way_at_a_time(oddm, bench, stall_free):
    hackrf = bench.hackrf()
    status, report, said = oddm(f"doctor --radio {hackrf.address} --test -y --profile narrow --json")
    assert (status, having("left out", report)) == (0, LOOPED) and "50 Ω load" in said
    assert [report["profiles"]["narrow"][mode] for mode in ("link", "tx", "rx")] == ["no", *["streaming"] * 2]
    assert hackrf.sent and hackrf.muted


def test_an_overload_fails_the_command_and_ends_the_sending(oddm, bench, impatient, stall_free):
    bench.air.loss_db = -60
    Path("a.zip").write_text("older")
    soapy = bench.soapy()
    status, text, said = oddm(
        f"doctor --radio {soapy.address} --test -y --profile narrow --out a.zip --force"
    )
    assert status == 1 and "failed: cable;" in said and "attach a.zip" in said and "FAILED" in text
    assert having("left out", saved()) == LOOPED[2:] and not saved()["passed"] and soapy.muted


@pytest.mark.parametrize(("answer", "status"), [(None, 2), ("n", 130), ("", 130), ("y", 3)])
def test_nothing_is_tuned_or_sent_without_a_yes(oddm, bench, monkeypatch, answer, status):
    pluto = bench.pluto()
    pluto.script["read"].extend([-5] * 99)  # Which ends the test that a yes begins.
    keyboard, terminal = os.openpty()
    with os.fdopen(keyboard, "w") as keys, os.fdopen(terminal) as stdin:
        print(answer, file=keys, flush=True)
        if answer is not None:
            monkeypatch.setattr(sys, "stdin", stdin)
        assert oddm(f"doctor --radio {pluto.address} --test")[0] == status
    assert bool(pluto.opened) == any(Path().iterdir()) == (answer == "y")
    assert pluto.muted and not pluto.sent and not pluto.calibrations


@pytest.mark.parametrize(
    ("mishap", "status", "words"),
    [
        (lambda _: signal.raise_signal(signal.SIGINT), 130, "interrupted"),
        (lambda _: signal.raise_signal(signal.SIGTERM), 130, "interrupted"),
        (lambda pluto: pluto.script["write"].extend([-5] * 999), 3, "Pluto"),
        (lambda _: 1 / 0, 1, "division by zero"),
    ],
    ids=["ctrl-c", "terminated", "radio fails", "oddm fails"],
)
def test_every_way_out_mutes_and_saves_what_was_found(
    oddm, bench, impatient, monkeypatch, mishap, status, words
):
    pluto, check, befallen = bench.pluto(), Rig.check, []

    def check_on_air(rig):
        if pluto.sent and not pluto.muted and not befallen:
            befallen.append(True)
            mishap(pluto)
        check(rig)

    monkeypatch.setattr(Rig, "check", check_on_air)
    monkeypatch.setattr(run, "check_rx_stall", lambda *_: judged(True, "not waited for"))
    monkeypatch.setattr(run, "foresee", lambda *_: {})
    assert oddm(f"doctor --radio {pluto.address} --test -y --profile narrow --out a.zip")[0] == status
    assert befallen and pluto.muted and not pluto.buffers
    assert (
        words in saved()["cut_short"] and not saved()["passed"] and "reception" in having("passed", saved())
    )


def test_a_radio_that_is_pulled_out_is_not_said_to_be_muted(oddm, bench, impatient, monkeypatch):
    pluto, check = bench.pluto(), Rig.check
    monkeypatch.setattr(Rig, "check", lambda rig: (pluto.sent and pluto.unplug(), check(rig)))
    monkeypatch.setattr(run, "check_rx_stall", lambda *_: judged(True, "not waited for"))
    monkeypatch.setattr(run, "foresee", lambda *_: {})
    status, text, _ = oddm(f"doctor --radio {pluto.address} --test -y --profile narrow --out a.zip")
    assert status == 3 and "Could not mute" in text and having("failed", saved()) == ["muting"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--test --out old.zip", "add --force"),
        ("--test --out old.txt --force", "end --out in .zip"),
        ("--test --out nowhere/a.zip", "no folder"),
        ("--test --freq 10M", "keep --freq within"),
        ("--test --profile paper", "keep --freq within"),
        ("--test --tx-gain 5", "keep --tx-gain"),
        ("--test --scan", "leave out one"),
        ("", "add --test"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_sent(oddm, bench, options, words):
    pluto = bench.pluto()
    Path("old.zip").write_text("older")
    status, _, said = oddm(f"doctor --radio {pluto.address} --yes {options}".strip())
    assert status == 2 and words in said and not (pluto.opened or pluto.calibrations)
    assert [path.read_text() for path in Path().iterdir()] == ["older"]


def test_the_test_needs_a_radio(oddm):
    status, _, said = oddm("doctor --test")
    assert status == 2 and "--radio sim" in said


def test_a_file_that_appears_during_the_test_is_kept(oddm, monkeypatch):
    monkeypatch.setattr(run.Acceptance, "_run", lambda _: Path("a.zip").write_text("another's"))
    status, report, said = oddm("doctor --radio sim --test --out a.zip --json")
    assert (status, report["saved"]) == (2, None) and "already exists" in said
    assert [path.read_text() for path in Path().iterdir()] == ["another's"]


def test_two_tests_in_one_second_keep_both_reports(oddm, monkeypatch):
    monkeypatch.setattr(run.Acceptance, "_run", lambda _: None)
    monkeypatch.setattr("time.strftime", lambda *_: "report")
    names = [oddm("doctor --radio sim --test --force --json")[1]["saved"] for _ in range(2)]
    assert names == ["report.zip", "report-2.zip"]
