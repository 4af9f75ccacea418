"""The manual's commands for a Pluto, with an emulator behind the real iiod in place of each address."""

import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.emulators import pluto as chip
from tests.emulators.bench import Bench
from tests.hw.drivers.manual import DOCS, result, running

ADDRESS = re.compile(r"(?:(?<=radio )|(?<=--reference ))(?:pluto\S*|RADIO)")


def commands(page):
    """Those in its blocks and its sentences that name no radio but Plutos."""
    text = (DOCS / page).read_text(encoding="utf-8")
    blocks = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S))
    lines = [*blocks.splitlines(), *re.findall(r"`(oddm[^`]*)`", text)]
    lines = (" ".join(shlex.split(line, comments=True)) for line in lines)
    ours = re.compile(rf"{ADDRESS.pattern}|--scan|^iio_attr")
    return list(dict.fromkeys(line for line in lines if ours.search(line) and "soapy:" not in line))


MANUAL = commands("radios.md")
KINDS = ("oddm doctor", "oddm link", "oddm tx", "oddm rx", "iio_attr")
DOCTOR, LINKS, SENDERS, RECEIVERS, UNMUTING = ([c for c in MANUAL if c.startswith(kind)] for kind in KINDS)


def on_emulators(line, bench, *each):
    """The line, and the emulators that now stand in it. `each` gives their faults in turn."""
    faults, plutos = iter(each), []

    def emulated(_):
        plutos.append(bench.pluto(iiod=True, **next(faults, {})))
        return plutos[-1].address

    return ADDRESS.sub(emulated, line), plutos


def test_no_command_is_left_untried():
    kinds = (DOCTOR, LINKS, SENDERS, RECEIVERS, UNMUTING)
    assert all(kinds) and sum(map(len, kinds)) == len(MANUAL)


@pytest.mark.parametrize("line", DOCTOR)
def test_doctor_finds_the_pluto_or_describes_and_mutes_it(oddm, bench, monkeypatch, line):
    monkeypatch.setattr("hw.pluto.finding._scan", lambda _: {"usb:1.2.5": "PlutoSDR"})
    monkeypatch.setattr("SoapySDR.Device.enumerate", lambda: [])
    line, plutos = on_emulators(line, bench)
    status, out, _ = oddm(line.removeprefix("oddm "))
    assert status == 0 and (plutos[0].serial if plutos else "pluto:usb:1.2.5") in out
    assert all(pluto.muted for pluto in plutos)


@pytest.mark.parametrize("line", LINKS)
def test_a_link_has_no_errors(oddm, bench, line):
    """It is cut short, to save time."""
    line, plutos = on_emulators(line.replace("--duration 10", "--frames 30"), bench, {"ppm": 20})
    status, summary, said = oddm(f"{line.removeprefix('oddm ')} --json")
    assert (status, summary["frames_missed"], summary["bit_errors"]) == (0, 0, 0), said
    assert summary["frames_received"] == 30 and all(pluto.muted for pluto in plutos)


@pytest.mark.parametrize(("sending", "receiving"), list(zip(SENDERS, RECEIVERS, strict=True)))
def test_one_program_hears_another(oddm, bench, sending, receiving):
    sending, (pluto,) = on_emulators(sending, bench, {"ppm": 20})
    with running(sending) as sender:
        assert pluto.wait(lambda: pluto.sent or sender.poll() is not None, 200) and not pluto.muted
        status, summary, _ = oddm(f"{on_emulators(receiving, bench)[0].removeprefix('oddm ')} --json")
        sender.send_signal(signal.SIGINT)
        assert result(sender)["frames_sent"] >= summary["frames_received"] > 0
    assert (status, summary["bit_errors"], pluto.muted) == (0, 0, True)


@pytest.mark.parametrize("line", UNMUTING)
def test_the_oscillator_is_turned_on_as_the_manual_and_the_last_notice_say(bench, line):
    pluto = bench.pluto(iiod=True)
    radio = bench.open(pluto)
    radio.close()
    line = re.sub(r"(?<=-u )\S+", pluto.address.removeprefix("pluto:"), line)
    assert radio.notices[-1].endswith(line) and pluto.address.removeprefix("pluto:") in line and pluto.muted
    program, *words = line.split()
    subprocess.run([Path(sys.prefix, "debian/usr/bin", program), *words], check=True, capture_output=True)
    assert pluto.attributes[*chip.TX_LO, "powerdown"] == "0"


def test_the_calibration_recipes_work_though_the_chip_calibrates_itself(oddm):
    """Side by side, since they spend their time waiting for the clock."""
    faults = {"ppm": 17.3, "rx_iq_deg": -3, "tx_dc": 0.01j, "scatter_db": -55}
    with ExitStack() as stack:
        runs = []
        for line in commands("calibration.md"):
            bench = stack.enter_context(Bench())
            if "--carrier 433.92M" in line:
                bench.soapy(tx_on=True, tx_lo=433.92e6, tx_rate=1e6, tx_dc=0.3, tx_gain=-20)
            line, plutos = on_emulators(line, bench, faults)
            runs.append((line, plutos, stack.enter_context(running(f"{line} --yes"))))
        reports = [(line, plutos, result(process)) for line, plutos, process in runs]
        assert len(reports) >= 3
        for line, plutos, report in reports:
            assert not report["failed"] and all(pluto.muted for pluto in plutos)
            if "--reference" in line or "--carrier" in line:
                assert report["measured"]["ppm"] == pytest.approx(17.3, abs=0.1)
            if " all " in line:
                assert report["measured"]["rx_iq_deg"] == pytest.approx(-3, abs=0.1)
                assert max(report["residual"][key] for key in ("tx_dc_dbfs", "tx_image_dbc")) < -65
                status, summary, said = oddm(f"link --radio {plutos[0].address} --qam 64 --frames 10 --json")
                assert (status, summary["bit_errors"], len(plutos[0].calibrations)) == (0, 0, 1), said
