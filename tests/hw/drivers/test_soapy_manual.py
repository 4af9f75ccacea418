"""The manual's commands for SoapySDR devices. Those of ten seconds are cut short, to save time."""

import json
import signal

import pytest

from tests.hw.drivers.manual import commands, on_emulators, result, running
from transceiver.cli.main import main

pytestmark = pytest.mark.usefixtures("airs_clock")

MANUAL = [line.replace("--duration 10", "--frames 20") for line in commands("soapy.md", "soapy:")]
DOCTOR, LINKS, SENDERS, RECEIVERS = (
    [line for line in MANUAL if line.split()[1] == kind] for kind in ("doctor", "link", "tx", "rx")
)


@pytest.fixture
def run(capsys):
    def run(line):
        with pytest.raises(SystemExit) as end:
            main([*line.split()[1:], "--json"])
        out, said = capsys.readouterr()
        assert end.value.code == 0, said
        return json.loads(out)

    return run


def test_no_command_is_left_untried():
    kinds = (DOCTOR, LINKS, SENDERS, RECEIVERS)
    assert all(kinds) and sum(map(len, kinds)) == len(MANUAL)


@pytest.mark.parametrize("line", DOCTOR)
def test_doctor_describes_the_radio_and_mutes_it(run, bench, line):
    line, (radio,) = on_emulators(line, bench)
    described = run(line)["radio"]
    assert described["Serial"] == radio.serial and described["RX antennas"] and radio.muted


@pytest.mark.parametrize("line", LINKS)
def test_a_link_has_no_errors(run, bench, line):
    line, radios = on_emulators(line, bench, ppm=20)
    summary = run(line)
    assert (summary["frames_received"], summary["frames_missed"], summary["bit_errors"]) == (20, 0, 0)
    assert all(radio.muted for radio in radios)


@pytest.mark.parametrize(("sending", "receiving"), list(zip(SENDERS, RECEIVERS, strict=True)))
def test_one_program_hears_another(run, bench, sending, receiving):
    sending, (radio,) = on_emulators(sending, bench, ppm=20)
    with running(sending) as sender:
        assert radio.wait(lambda: radio.last_sample or sender.poll() is not None, 200) and not radio.muted
        summary = run(on_emulators(receiving, bench)[0])
        sender.send_signal(signal.SIGINT)
        assert result(sender)["frames_sent"] >= summary["frames_received"] == 20
    assert summary["bit_errors"] == 0 and radio.muted
