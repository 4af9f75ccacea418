"""Twelve ways in which other programs have failed their users."""

import numpy as np
import pytest

from hw.errors import RadioError
from hw.radio import Tuning
from tests.emulators import pluto as chip
from tests.emulators.soapy import OVERFLOW, STREAM_ERROR, TIMEOUT
from tests.hw.drivers.tones import (
    CARRIER,
    EIO,
    RATE,
    RX,
    TX,
    carrier,
    hear,
    loud,
    runs,
    started,
    tone,
    unbroken,
)


def test_fault_1_nothing_is_inherited_from_an_earlier_program(bench):
    emulator = bench.pluto()
    left = {
        (*chip.TX_LO, "powerdown"): "1",
        (*chip.RX_LO, "powerdown"): "1",
        (chip.PHY, "DEBUG", "loopback"): "2",
        (chip.PHY, "ensm_mode"): "alert",
        (chip.PHY, "xo_correction"): "40001000",
        (*chip.TX, "rf_port_select"): "B",
        (*chip.RX, "gain_control_mode"): "fast_attack",
        (chip.ADC, "INPUT", "voltage1", "calibscale"): "0.5",
        (chip.ADC, "INPUT", "voltage0", "sampling_frequency"): "3840000",
        (chip.DAC, "OUTPUT", "altvoltage0", "raw"): "1",
    }
    assert all(emulator.write_attribute(*entry) for entry in left.items())
    radio = started(bench, emulator)
    radio.write(tone(10))
    assert [key for key, value in left.items() if emulator.read_attribute(key) == value] == []
    assert (emulator.state.fix_ppm, emulator.state.rx_rate) == (0, RATE)
    assert len(loud(hear(radio, radio, tone(9000)))) > 8990


def test_fault_2_the_gain_is_set_after_the_rate_that_resets_it(bench):
    emulator = bench.pluto()
    radio = bench.open(emulator)
    took, _ = radio.configure(Tuning(RATE, CARRIER, 3e5, -33.3), None)
    assert emulator.muted
    radio.start()
    radio.write(tone(10))
    assert took.gain_db == emulator.state.tx_gain == -33.25


def test_fault_3_low_gain_is_not_taken_for_protection_from_calibration(bench):
    emulator = bench.pluto()
    radio = bench.open(emulator)
    for tx in (None, TX, TX):
        radio.configure(tx, RX)
    assert [value for key, value in emulator.log if key == (*chip.TX_LO, "frequency")] == ["915000000"]
    radio.start()
    assert any("whatever the gain" in notice and "30 dB" in notice for notice in radio.notices)


def test_fault_4_no_carrier_stays_on_the_air(bench, make):
    emulator = make()
    radio = bench.open(emulator)
    radio.configure(TX, None)
    for end in (radio.finish, radio.stop, radio.close):
        assert emulator.muted
        radio.start()
        radio.write(tone(100))
        assert emulator.state.tx_on and emulator.state.tx_gain == -40
        end()
    assert emulator.muted


@pytest.mark.parametrize("options", [None, {}, {"status_overflows": True}], ids=["pluto", "soapy", "lime"])
def test_fault_5_blocks_are_not_assumed_to_be_contiguous(bench, options):
    emulator = bench.pluto() if options is None else bench.soapy(**options)
    radio = carrier(bench, emulator)
    blocks = [radio.read()]
    assert emulator.wait(lambda: emulator.captured() > 0.07 * RATE, 20)
    emulator.overflow()  # Behind several queued blocks.
    blocks += [radio.read() for _ in range(36)]
    assert radio.overflows == 1 and len(runs(blocks)) == 2 and all(map(unbroken, runs(blocks)))
    lost = np.s_[100 : 100 + round(0.0037 * RATE)]  # What the emulator lost would have shown.
    assert not unbroken(np.delete(runs(blocks)[1], lost))


def test_fault_6_the_last_block_is_padded(bench):
    emulator = bench.pluto()  # It refuses a push that is not the buffer's length.
    radio = started(bench, emulator)
    assert len(loud(hear(radio, radio, tone(777)))) == pytest.approx(777, abs=2)


@pytest.mark.parametrize("transfer", ["read", "write"])
def test_fault_7_an_error_in_use_names_the_power_supply(bench, transfer):
    emulator = bench.pluto()
    radio = started(bench, emulator)
    radio.write(tone(30_000))
    radio.read()
    emulator.script[transfer].append(EIO)
    with pytest.raises(RadioError, match="enough power"):
        radio.read() if transfer == "read" else radio.write(tone(30_000))
    radio.close()
    assert emulator.muted


@pytest.mark.parametrize("rate", [600e3, 3e6])
def test_fault_8_blocks_are_scaled_to_the_rate(bench, rate):
    emulator = bench.pluto()
    radio = started(bench, emulator, *[Tuning(rate, CARRIER, 3e5)] * 2)
    radio.write(tone(70_000))
    radio.read()
    assert {device for device, *_ in emulator.opened} == {chip.DAC, chip.ADC}
    assert all(0.01 < length / rate < 0.03 and count >= 16 for _, length, count, _ in emulator.opened)


def test_fault_9_a_short_transmission_leaves_a_radio_that_sends_only_whole_transfers(bench):
    sender = started(bench, bench.soapy(whole_mtus=True, mtu=131072, duplex=False), rx=None)
    receiver = started(bench, bench.pluto(), None)
    assert len(loud(hear(sender, receiver, tone(15_000)))) == pytest.approx(15_000, abs=2)


@pytest.mark.parametrize("end", ["finish", "stop"])
def test_fault_10_a_burst_ends_on_zeros(bench, end):
    emulator = bench.soapy()
    radio = started(bench, emulator, rx=None)
    radio.write(tone(30_000))
    assert emulator.last_sample and not emulator.burst_ended
    emulator.script["write"].extend([100, TIMEOUT])
    getattr(radio, end)()
    assert emulator.last_sample == 0 and emulator.burst_ended


def test_fault_11_an_overflow_is_a_gap_and_not_the_end(bench):
    emulator = bench.soapy()
    radio = carrier(bench, emulator)
    radio.read()
    emulator.script["read"].extend([OVERFLOW, 500, OVERFLOW, 500, STREAM_ERROR])
    assert [radio.read().gap for _ in range(4)] == [True, True, True, False]
    assert radio.overflows == 3


def test_fault_12_the_first_reads_may_time_out_or_overflow(bench, monkeypatch):
    monkeypatch.setattr("hw.soapy.streams.SILENCE_S", 0.0)
    emulator = bench.soapy()
    emulator.script["read"].extend([TIMEOUT, OVERFLOW] * 10)
    radio = carrier(bench, emulator)
    assert unbroken(radio.read().samples) and radio.overflows == 0
    emulator.script["read"].extend([TIMEOUT] * 100_000)
    with pytest.raises(RadioError, match="timed out"):
        radio.read()
