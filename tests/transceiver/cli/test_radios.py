"""The commands on emulated radios."""

import json
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import sigmf

from tests.emulators import pluto as chip
from tests.emulators.soapy import TIMEOUT
from transceiver import Link, Settings

ROOT = Path(__file__).parents[3]
SLOW = {"grid": "128x32", "spacing": "2.1k", "freq": "915M", "workers": 1}
OPTIONS = "--grid 128x32 --spacing 2.1k --freq 915M"


@pytest.fixture
def oddm(oddm):
    return lambda line: oddm(f"{line} --json")


def counts(summary):
    return summary["frames_received"], summary["frames_missed"], summary["bit_errors"]


def until(link, condition):
    while not condition(seen := link.snapshot()):
        assert not link.join(0.02), link.snapshot()
    return seen


def received(link, more):
    goal = (link.snapshot().summary.frames_received or 0) + more
    return until(link, lambda seen: (seen.summary.frames_received or 0) >= goal)


@pytest.mark.parametrize("kind", ["pluto", "soapy"])
def test_a_radio_cabled_to_itself_finds_its_gain_and_loses_no_frame(oddm, bench, kind):
    radio = getattr(bench, kind)(ppm=20, rx_dc=0.01, tx_dc=0.003j)
    radio.script["read"].extend([100, 1, 4000])
    status, summary, said = oddm(f"link {OPTIONS} --radio {radio.address} --frames 20 --qam 16")
    assert (status, *counts(summary)) == (0, 20, 0, 0)
    assert "Found a receive gain of 5" in said and "at 915 MHz and 537.6 kS/s" in said
    assert radio.muted and "Could not mute" not in said


def test_a_half_duplex_radio_sends_to_a_pluto_at_a_rate_that_it_lacks(oddm, bench):
    tx, rx = bench.soapy(ppm=-10, duplex=False, whole_mtus=True, rates=[(7e5, 7e5)]), bench.pluto(ppm=20)
    tx.script["write"].extend([5, TIMEOUT, 1234] * 5)
    status, summary, said = oddm(
        f"link {OPTIONS} --tx-radio {tx.address} --rx-radio {rx.address} --frames 20"
    )
    assert (status, *counts(summary)) == (0, 20, 0, 0)
    assert summary["cfo_hz"] == pytest.approx(-30e-6 * 915e6, rel=0.01)
    assert "Resampling between 700 kS/s" in said and tx.muted and rx.muted


def test_a_pluto_sends_to_a_receive_only_radio(oddm, bench):
    tx, rx = bench.pluto(), bench.soapy(ppm=25, transmits=False, adc_bits=8, rates=[(25e4, 3e5), (6e5, 9e5)])
    line = f"link {OPTIONS} --pilot impulse --tx-radio {tx.address} --rx-radio {rx.address} --frames 20"
    status, summary, _ = oddm(f"{line} --record heard")
    assert (status, *counts(summary)) == (0, 20, 0, 0)
    assert counts(oddm("rx --in heard.sigmf-meta")[1]) == (20, 0, 0)


@pytest.mark.parametrize(
    ("options", "message"), [({"duplex": False}, "at once"), ({"transmits": False}, "cannot transmit")]
)
def test_a_role_that_a_radio_cannot_fill_is_refused(oddm, bench, options, message):
    status, _, said = oddm(f"link {OPTIONS} --radio {bench.soapy(**options).address}")
    assert status == 2 and message in said


@pytest.mark.parametrize("option", ["--tx-radio", "--rx-radio"])
def test_a_real_radio_is_not_linked_to_the_default_simulator(oddm, bench, option):
    pluto = bench.pluto()
    status, _, said = oddm(f"link {OPTIONS} {option} {pluto.address}")
    assert status == 2 and "cannot hear each other" in said and not pluto.log


@pytest.mark.parametrize("kind", ["pluto", "soapy"])
def test_frames_across_gaps_are_missed_and_never_wrong(bench, kind):
    radio = getattr(bench, kind)()
    with Link(Settings(**SLOW, radio=radio.address, rx_gain=54)) as link:
        received(link, 3)
        radio.overflow()
        missed = until(link, lambda seen: seen.summary.frames_missed).summary.frames_missed
        radio.underflow(0.05)
        summary = received(link, 45).summary
    assert (summary.overflows, summary.underflows, summary.bit_errors) == (1, 1, 0)
    assert summary.frames_missed >= missed


def test_a_receiver_that_found_its_gain_on_silence_catches_a_late_strong_sender(bench):
    tx, rx = bench.pluto(), bench.soapy()
    with Link(Settings(**SLOW, radio=rx.address), "rx") as link:
        seen = until(link, lambda seen: any("hears silence" in notice for notice in seen.notices))
        assert seen.rx_tuning.gain_db == 70
        with Link(Settings(**SLOW, radio=tx.address, tx_gain=-10, qam=64), "tx"):
            seen = until(link, lambda seen: any("Found a receive gain" in notice for notice in seen.notices))
    assert seen.summary.bit_errors == 0 and 16 <= seen.rx_tuning.gain_db <= 29


def test_bursts_carry_a_rate_that_usb_cannot(oddm, bench):
    pluto = bench.pluto(usb_rate=3e6)
    status, summary, said = oddm(f"link --grid 128x32 --spacing 30k --radio {pluto.address} --frames 50")
    assert (status, *counts(summary)) == (0, 50, 0, 0)
    assert 0 < summary["air_time_seen"] < 3e6 / 7.68e6 and summary["frames_sent"] > 100
    assert any(device == chip.DAC and cyclic for device, _, _, cyclic in pluto.opened)
    assert "Burst mode" in said and pluto.muted


def test_a_streaming_receiver_hears_a_repeating_pluto(oddm, bench):
    tx, rx = bench.pluto(), bench.soapy(ppm=5)
    line = f"link {OPTIONS} --burst --tx-radio {tx.address} --rx-radio {rx.address} --rx-gain 54 --frames 40"
    status, summary, _ = oddm(line)
    assert (status, *counts(summary), summary["air_time_seen"]) == (0, 40, 0, 0, None)
    status, summary, _ = oddm(f"tx {OPTIONS} --burst --radio {tx.address} --frames 10")
    assert status == 0 and summary["frames_sent"] >= 10 and tx.muted


def test_bursts_repeat_coded_test_frames_but_no_file(oddm, bench):
    pluto = bench.pluto()
    line = f"link {OPTIONS} --burst --radio {pluto.address} --rx-gain 54 --code 2/3"
    Path("a").write_text("abc")
    status, _, said = oddm(f"{line} --send a --save b")
    assert status == 2 and "cannot carry a file" in said and not pluto.sent
    status, summary, _ = oddm(f"{line} --frames 5")
    assert (status, summary["wer"], summary["words"]) == (0, 0, 15)


def test_a_receiver_in_bursts_gathers_a_file_from_a_sender_that_streams(oddm, bench, rng):
    Path("a").write_bytes(rng.bytes(20_000))
    radios = f"--tx-radio {bench.soapy().address} --rx-radio {bench.pluto().address} --rx-gain 54"
    status, _, said = oddm(f"link {OPTIONS} {radios} --burst --send a --save b --rounds 100")
    assert status == 0 and "Burst mode" in said and Path("b").read_bytes() == Path("a").read_bytes()


def test_a_live_receiver_names_the_senders_pilot(bench):
    tx, rx = bench.pluto(), bench.soapy()
    with (
        Link(Settings(**SLOW, radio=tx.address, pilot="impulse"), "tx"),
        Link(Settings(**SLOW, radio=rx.address, rx_gain=54), "rx") as link,
    ):
        seen = until(link, lambda seen: seen.mismatch)
    assert "No frames come: the frames have another pilot; use --pilot impulse." in seen.notices


def test_a_pluto_runs_the_paper_grid(oddm, bench):
    pluto = bench.pluto(wide=True)
    status, summary, _ = oddm(f"link --profile paper --radio {pluto.address} --rx-gain 54 --frames 5")
    assert (status, *counts(summary)) == (0, 5, 0, 0)


@pytest.mark.parametrize("kind", ["pluto", "soapy"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_mutes_the_transmitter(bench, kind, number):
    radio = getattr(bench, kind)()
    command = [
        sys.executable,
        "-m",
        "transceiver",
        "tx",
        *OPTIONS.split(),
        "--radio",
        radio.address,
        "--json",
    ]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert radio.wait(lambda: radio.sent > 1_500_000 or process.poll(), 200) and not radio.muted
            process.send_signal(number)
            out, error = process.communicate()
        finally:
            process.kill()
    assert (process.returncode, radio.muted) == (0, True), error
    assert json.loads(out)["frames_sent"] > 0


@pytest.mark.parametrize("kind", ["pluto", "soapy"])
def test_an_exception_mutes_the_transmitter(bench, kind):
    class Failing:
        def fill(self, *_):
            raise ZeroDivisionError

    radio = getattr(bench, kind)()
    with (
        pytest.raises(ZeroDivisionError),
        Link(Settings(**SLOW, radio=radio.address), source=Failing()) as link,
    ):
        link.wait()
    assert radio.sent and radio.muted


def test_a_script_that_dies_with_its_radio_open_leaves_it_muted(bench):
    pluto = bench.pluto()
    script = f"""import hw, numpy
radio = hw.open_radio({pluto.address!r})
radio.configure(hw.Tuning(1e6, 1e9, 1e6), None), radio.start(), radio.write(numpy.ones(50_000)), 1 / 0"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True)
    assert done.returncode == 1 and pluto.sent and pluto.muted


@pytest.mark.parametrize("kinds", [("pluto", "soapy"), ("soapy", "pluto")])
def test_a_failed_open_of_the_other_radio_leaves_the_transmitter_muted(oddm, bench, kinds):
    tx, rx = (getattr(bench, kind)() for kind in kinds)
    rx.unplug()
    status, _, said = oddm(f"link {OPTIONS} --tx-radio {tx.address} --rx-radio {rx.address}")
    assert status == 3 and "cannot open" in said and tx.muted


@pytest.mark.parametrize(("kind", "how"), [(k, h) for k in ("pluto", "soapy") for h in ("unplug", "silence")])
def test_a_lost_radio_ends_the_run_with_its_summary_and_recording(oddm, bench, monkeypatch, kind, how):
    radio = getattr(bench, kind)()

    def lose():
        radio.wait(lambda: sum(file.stat().st_size for file in Path().glob("heard*data*")) > 2e6, 200)
        monkeypatch.setattr("hw.soapy.streams.SILENCE_S", 0.5)
        if how == "unplug":
            radio.unplug()
        elif kind == "pluto":
            radio.silent = True
        else:
            radio.script["read"].extend([TIMEOUT] * 100_000)

    threading.Thread(target=lose, daemon=True).start()
    status, summary, said = oddm(f"link {OPTIONS} --radio {radio.address} --rx-gain 54 --record heard")
    assert (status, summary["bit_errors"]) == (3, 0) and "cable" in said.splitlines()[-1]
    assert ("Could not mute" in said) != radio.muted
    recording = sigmf.fromfile("heard.sigmf-meta")
    recording.validate()
    assert len(recording.get_annotations()) == summary["frames_received"]


@pytest.mark.parametrize(
    ("address", "module", "remedy"),
    [
        ("pluto:ip:127.0.0.1:0", "adi", 'pip install "pyadi-iio'),
        ("soapy:driver=emulator", "SoapySDR", "install"),
    ],
)
def test_a_missing_library_gives_the_command_that_installs_it(oddm, monkeypatch, address, module, remedy):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, said = oddm(f"rx --radio {address}")
    assert status == 3 and remedy in said
    status, report, _ = oddm("doctor")
    assert status == 0 and remedy in report["missing"][address.split(":")[0]]


def test_doctor_describes_and_lists_radios(oddm, bench, monkeypatch):
    import SoapySDR

    monkeypatch.setattr("hw.pluto.finding._scan", lambda _: {"usb:1.2.5": "PlutoSDR", "local:": "sensors"})
    monkeypatch.setattr(SoapySDR.Device, "enumerate", lambda: [{"driver": "x", "serial": "7", "label": "X"}])
    status, report, _ = oddm(f"doctor --scan --radio {bench.soapy(transmits=False, serial='S1').address}")
    assert status == 0 and report["found"] == {"pluto:usb:1.2.5": "PlutoSDR", "soapy:driver=x,serial=7": "X"}
    assert (report["radio"]["Serial"], report["radio"]["Commands"]) == ("S1", "rx")
    assert oddm(f"doctor --radio {bench.pluto().address}")[1]["radio"]["TX frequency"] == "325 MHz to 3.8 GHz"
