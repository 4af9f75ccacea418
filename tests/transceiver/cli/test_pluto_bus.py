"""Links on a Pluto whose bus is too slow, through the real iiod, and with its transmitter unused."""

import re
import time
from pathlib import Path

import pytest

from tests.emulators import pluto as chip

SLOW = "--grid 128x32 --spacing 2.1k --freq 915M"
"""Just above a Pluto's least rate."""
FAST, FAST_BUS = "--grid 128x32 --spacing 6k --freq 915M", 2.4e6
"""That bus carries 78 % of what that link needs."""
ELSEWHERE = ("--tx-gain", "--rx-gain", "--pilot", "--freq", "--rounds", "--code", "check ")


def counts(summary):
    return summary["frames_received"], summary["frames_missed"], summary["bit_errors"]


def test_the_default_link_falls_back_to_bursts_on_a_slow_bus(oddm, bench):
    pluto = bench.pluto(usb_rate=4.2e6)
    status, summary, said = oddm(f"link --radio {pluto.address} --frames 30 --json")
    assert (status, *counts(summary), summary["overflows"], summary["underflows"]) == (0, 30, 0, 0, 0, 0)
    carried = re.search(r"carried (\S+) (.)S/s each way of the 2.56 MS/s .*, so it works in bursts", said)
    assert carried and float(carried[1]) * {"k": 1e3, "M": 1e6}[carried[2]] < 2.4e6, said
    assert "use --" not in said and "No frames" not in said and pluto.muted, said


def test_a_link_that_must_stream_names_options_that_do_fit(oddm, bench):
    line = f"link {FAST} --radio {bench.pluto(usb_rate=FAST_BUS).address} --stream --json"
    _, summary, said = oddm(f"{line} --frames 80")
    assert summary["underflows"] and summary["frames_missed"] and "Burst mode" not in said
    advice = re.search(r"of the 1.536 MS/s that the link needs; use --burst or .*(--spacing \S+),", said)
    assert advice and not any(words in said for words in ELSEWHERE), said
    status, summary, said = oddm(f"{line} {advice[1]} --frames 20")
    assert (status, *counts(summary)) == (0, 20, 0, 0) and "use --" not in said, said


def test_a_file_is_advised_neither_bursts_nor_a_rate_under_the_plutos_least(oddm, bench, rng):
    Path("a").write_bytes(rng.bytes(10_000))
    radio = f"--radio {bench.pluto(usb_rate=9e5).address} --rx-gain 54"
    _, summary, said = oddm(f"link {SLOW} --spacing 1k {radio} --send a --save b --frames 5 --json")
    assert summary["underflows"] and "of the 521 kS/s that the link needs; give the radio a USB" in said, said
    assert not any(words in said for words in (*ELSEWHERE, "urst", "--spacing", "--profile")), said


def test_a_receiver_that_loses_samples_blames_nothing_else(oddm, bench, monkeypatch):
    """Not even a finding among the scraps that it hears, and however long its last look at them takes."""
    monkeypatch.setattr("transceiver.link.load.RECENT_S", 2.0)
    monkeypatch.setattr("transceiver.link.diagnosis.FIRST_WAIT_S", 1e3)
    monkeypatch.setattr("transceiver.link.diagnosis.find_mismatch", lambda *_: time.sleep(2) or "use --pilot")
    pluto = bench.pluto(usb_rate=8e5, noise_db=-80)
    status, summary, said = oddm(f"rx --radio {pluto.address} --rx-gain 54 --duration 0.5 --json")
    assert status == 1 and summary["overflows"] and "samples are being lost; use --burst" in said, said
    assert not any(words in said for words in ELSEWHERE), said


@pytest.mark.parametrize("mode", ["--stream", "--burst"])
def test_a_link_runs_through_the_real_iiod(oddm, bench, mode):
    pluto = bench.pluto(iiod=True, ppm=20)
    status, summary, said = oddm(f"link {SLOW} {mode} --radio {pluto.address} --qam 16 --frames 20 --json")
    assert (status, *counts(summary)) == (0, 20, 0, 0) and ("Burst mode" in said) == (mode == "--burst")
    assert len(pluto.iiod.processes) >= 3 and pluto.muted and len(pluto.calibrations) == 1


@pytest.mark.parametrize("iiod", [False, True])
def test_a_receive_only_run_never_powers_nor_calibrates_the_transmitter(oddm, bench, iiod):
    pluto = bench.pluto(iiod=iiod)
    assert pluto.write_attribute((*chip.TX_LO, "powerdown"), "1")
    before = len(pluto.history)
    _, summary, said = oddm(f"rx {SLOW} --radio {pluto.address} --duration 0.3 --json")
    assert summary["wall_s"] and {device for device, *_ in pluto.opened} == {chip.ADC}
    assert not any(state.tx_on for _, state in pluto.history[before:])
    assert not pluto.calibrations and "calibrate" not in said
