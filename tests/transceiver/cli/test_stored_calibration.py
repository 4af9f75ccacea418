"""The commands apply what is stored of their radios. The faults stored here are the true ones."""

import re
from contextlib import closing

import numpy as np
import pytest

from hw import Tuning, open_radio
from hw.corrections import Corrections, calibration_path, store_corrections, with_stored_corrections
from transceiver import Link, Settings

SMALL = "--grid 128x16 --spacing 4k"
SKEWED = "sim:ideal,serial=a,rx_iq_db=2,rx_iq_deg=10,ppm=20"
FAULTS = Corrections(ppm=20.0, rx_iq_db=2.0, rx_iq_deg=10.0)
LINK = f"link {SMALL} --tx-radio sim:ideal --rx-radio {SKEWED} --qam 64 --snr 35 --frames 10 --seed 1 --json"


def store(address, corrections, rate_hz=1.024e6, frequency_hz=2.45e9):
    with closing(open_radio(address)) as radio:
        store_corrections(radio.info, Tuning(rate_hz, frequency_hz, rate_hz), corrections)
        return calibration_path(radio.info)


def image(recording):
    """|E x²| / E |x|², which the fault makes 0.28. The receiver mends it too, so the BER would not tell."""
    samples = np.fromfile(f"{recording}.sigmf-data", np.complex64)
    return abs(np.mean(samples**2)) / np.mean(abs(samples) ** 2)


def test_a_link_applies_it_and_says_so_unless_it_is_turned_off(oddm):
    store(SKEWED, FAULTS)
    _, summary, said = oddm(LINK)
    assert summary["bit_errors"] == 0 and abs(summary["cfo_hz"]) < 50
    assert said.count("Applied the calibration of sim a") == 1 and "far from" not in said
    _, summary, said = oddm(f"{LINK} --no-calibration --record x")
    assert image("x") == pytest.approx(0.28, abs=0.02)
    assert summary["cfo_hz"] == pytest.approx(-49e3, rel=0.01)
    assert "calibration" not in said


@pytest.mark.parametrize("command", ["tx", "rx"])
def test_one_made_at_another_frequency_is_warned_of(oddm, command):
    store(SKEWED, FAULTS | Corrections(tx_iq_db=0.1, tx_iq_deg=0.0), frequency_hz=915e6)
    said = oddm(f"{command} {SMALL} --radio {SKEWED} --duration 0.01")[2]
    assert "Applied the calibration" in said and "made at 915 MHz, far from 2.45 GHz" in said


@pytest.mark.parametrize(("measured_at", "warnings"), [(40.0, 1), (60.0, 0)])
def test_the_dc_is_warned_of_at_the_gain_that_was_found(oddm, measured_at, warnings):
    store("sim", Corrections(rx_dc=1e-3, rx_dc_gain_db=measured_at))
    said = oddm(f"link {SMALL} --tx-gain -45 --snr 45 --frames 5 --seed 1")[2]
    (found,) = re.findall(r"Found a receive gain of (\d+) dB", said)
    assert re.findall(r"may differ at (\d+) dB", said) == [found] * warnings


def test_a_damaged_file_is_named_with_the_way_round_it(oddm):
    (path := store(SKEWED, FAULTS)).write_text("ppm = = 3")
    status, out, error = oddm(LINK)
    assert (status, out, error.count("\n")) == (2, "", 2)
    assert str(path) in error and "--no-calibration" in error
    assert oddm(f"{LINK} --no-calibration")[0] == 0


def test_a_recording_holds_the_corrected_samples(oddm):
    store(SKEWED, FAULTS)
    oddm(f"{LINK} --record x")
    assert image("x") < 0.1
    _, summary, said = oddm("rx --in x --json")
    assert (summary["frames_received"], summary["bit_errors"]) == (10, 0) and "calibration" not in said


def test_a_radio_that_comes_corrected_is_not_corrected_twice():
    store(SKEWED, FAULTS)
    settings = Settings(grid="128x16", spacing="4k", qam=64, snr=35, frames=3, seed=1)
    with Link(settings, radio=with_stored_corrections(open_radio(SKEWED, settings.scene))) as link:
        assert link.wait().ber == 0
    assert sum("Applied" in notice for notice in link.snapshot().notices) == 1


def test_the_simulator_still_takes_changes_while_it_runs():
    store("sim:ideal,serial=b,ppm=5", Corrections(ppm=5.0))
    settings = Settings(
        grid="128x16", spacing="4k", tx_radio="sim:ideal,serial=b,ppm=5", rx_radio="sim:ideal", seed=1
    )
    with Link(settings) as link:
        link.update(settings.replace(snr=10, tx_radio="sim:ideal,serial=b,ppm=6")).result(120)
        while (summary := link.snapshot().summary).frames_received < 30:
            assert not link.join(0.01)
    assert summary.snr_db == pytest.approx(10, abs=1) and summary.cfo_hz == pytest.approx(2450, rel=0.1)


def test_it_acts_beneath_the_resampler(oddm, bench):
    tx, rx = bench.pluto(), bench.soapy(ppm=10, rx_iq_db=2, rx_iq_deg=10, rates=[(7e5, 7e5)], has=())
    store(rx.address, FAULTS | Corrections(ppm=10.0), 7e5, 915e6)
    radios = f"--tx-radio {tx.address} --rx-radio {rx.address} --rx-gain 54"
    _, summary, said = oddm(
        f"link --grid 128x32 --spacing 2.1k --freq 915M {radios} --qam 64 --frames 9 --json"
    )
    assert (summary["frames_received"], summary["bit_errors"]) == (9, 0) and abs(summary["cfo_hz"]) < 50
    assert "Resampling" in said and "in the samples" in said


def test_it_acts_on_bursts(oddm, bench):
    pluto = bench.pluto(tx_iq_db=2, tx_iq_deg=10)
    store(pluto.address, Corrections(tx_iq_db=2.0, tx_iq_deg=10.0, rx_response_db=(0.01,) * 11), 7.68e6)
    line = (
        f"link --grid 128x32 --spacing 30k --radio {pluto.address} --rx-gain 54 --qam 64 --frames 40 --json"
    )
    _, summary, said = oddm(line)
    assert (summary["frames_received"], summary["bit_errors"]) == (40, 0)
    assert "Burst mode" in said and "transmit IQ, flatness in the samples" in said
