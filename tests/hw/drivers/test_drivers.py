"""Both drivers, through the real client libraries, on the emulators."""

import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hw.errors import InputError, RadioError
from hw.radio import Tuning
from tests.emulators.soapy import TIMEOUT
from tests.hw.drivers.tones import (
    CARRIER,
    ETIMEDOUT,
    RATE,
    RX,
    TX,
    carrier,
    frequency,
    hear,
    loud,
    runs,
    started,
    tone,
    unbroken,
)


def test_writes_of_any_length_and_type_arrive_whole(bench, make):
    radio = started(bench, make())
    pieces = np.split(np.repeat(tone(50_001), 2).astype(complex)[::2], [1, 8, 20_000, 20_000])
    heard = loud(hear(radio, radio, *pieces))
    assert len(heard) == pytest.approx(50_001, abs=2) and unbroken(heard)
    assert np.abs(heard).mean() == pytest.approx(0.3, rel=0.01)
    assert (radio.overflows, radio.underflows) == (0, 0)


def test_what_lies_beyond_full_scale_is_clipped_and_never_wraps(bench, make):
    emulator = make()
    radio = started(bench, emulator, rx=None)
    for value, sent in ((3 - 3j, 1 - 1j), (complex(np.nan, np.inf), 1j), (0.25 + 0.0003j, 0.25 + 0.0004j)):
        radio.write(np.full(30_000, value))
        assert emulator.last_sample == pytest.approx(sent, abs=0.012 if abs(sent) > 0.9 else 2e-4)


def test_the_two_directions_tune_apart_and_the_clock_can_be_corrected(bench, make):
    source = started(bench, bench.pluto(), Tuning(RATE, CARRIER + 1e3, 3e5), None)
    radio = bench.open(make(ppm=2, serial="A7"))
    assert radio.info.serial == "A7" and "clock" in radio.hardware_corrections()
    for correction, expected in ((0, 1e3 - 2e-6 * CARRIER), (2, 1e3)):
        radio.set_hardware_correction("clock", correction)
        took = radio.configure(Tuning(RATE, 433e6, 3e5), RX)
        assert [tuning.frequency_hz for tuning in took] == [433e6, CARRIER]
        radio.start()
        assert frequency(loud(hear(source, radio, tone(9000, 0)))) == pytest.approx(expected, abs=15)
        radio.stop()


def test_manual_dc_and_iq_corrections_act_and_what_was_found_is_put_back(bench):
    emulator = bench.soapy(rx_dc=0.02 - 0.01j, fix_tx_iq=0.3, fix_ppm=9, fix_rx_dc=0.005)
    radio = started(bench, emulator, None)
    assert radio.hardware_corrections() == {"clock", "rx_dc", "tx_dc", "rx_iq", "tx_iq"}
    assert (emulator.state.fix_tx_iq, emulator.state.fix_ppm) == (0.3, 9)
    assert radio.read().samples.mean() == pytest.approx(0.025 - 0.01j, abs=1e-3)
    radio.set_hardware_correction("rx_dc", -0.02 + 0.01j)
    assert radio.read().samples.mean() == pytest.approx(0, abs=1e-3)
    assert not emulator.values["rx_auto_dc"]
    radio.close()
    assert emulator.state.fix_rx_dc == 0.005 and emulator.values["rx_auto_dc"]


@pytest.mark.parametrize(
    ("name", "value"), [("rx_dc", 0.1), ("clock", 500), ("clock", np.nan), ("clock", 1j)]
)
def test_a_correction_that_the_radio_lacks_or_cannot_take_is_refused(bench, name, value):
    with pytest.raises(InputError, match=name):
        bench.open(bench.pluto()).set_hardware_correction(name, value)


def test_soapysdrs_pluto_module_cannot_pass_off_a_failed_write_as_three_samples(bench):
    emulator = bench.soapy(driver="PlutoSDR")
    radio = started(bench, emulator, rx=None)
    emulator.script["write"].append(3)
    radio.write(tone(30_000))
    assert emulator.sent == 3 + 0.2 * RATE + 30_000


def test_no_sample_at_the_old_gain_follows_a_change(bench, make):
    emulator = make()
    radio = carrier(bench, emulator)
    radio.read()
    assert emulator.wait(lambda: emulator.captured() > 0.1 * RATE, 20)
    assert radio.set_gain("rx", 40.2) == 40
    block = radio.read()
    assert block.gap and np.abs(block.samples).max() < 0.04 and radio.overflows == 0


@pytest.mark.parametrize(
    ("tx", "rx", "message"),
    [
        (Tuning(RATE, 7e9, 3e5), RX, r"cannot tune to 7 GHz; keep --freq within \d+ MHz to"),
        (Tuning(RATE, CARRIER, 3e5, 99), RX, r"keep --tx-gain from (-89.75 to 0|0 to 80) dB"),
        (TX, Tuning(RATE, CARRIER, 3e5, 99), r"keep --rx-gain from (-1 to 73|0 to 70) dB"),
        (Tuning(99e6, CARRIER, 3e5), None, r"cannot sample at 99 MHz, only at"),
    ],
)
def test_a_setting_out_of_range_is_refused_before_anything_is_sent(bench, make, tx, rx, message):
    emulator = make()
    radio = bench.open(emulator)
    opened = len(emulator.history)
    with pytest.raises(InputError, match=message):
        radio.configure(tx, rx)
    assert emulator.muted and not any(state.tx_on for _, state in emulator.history[opened:])


def test_five_gigahertz_needs_a_widened_pluto(bench):
    with pytest.raises(InputError, match=r"(?s)325 MHz to 3\.8 GHz.*AD9363"):
        bench.open(bench.pluto()).configure(Tuning(RATE, 5e9, 3e5), None)
    radio = bench.open(bench.pluto(wide=True))
    radio.configure(None, Tuning(RATE, 5e9, 3e5))
    assert radio.gain_range("rx") == (-10, 62)


def test_partial_transfers_and_timeouts_are_survived(bench):
    emulator = bench.soapy()
    emulator.script["write"].extend([7, TIMEOUT, 1000, TIMEOUT, 3] * 8)
    emulator.script["read"].extend([5, TIMEOUT, 999, TIMEOUT, 1] * 8)
    radio = started(bench, emulator)
    blocks = hear(radio, radio, tone(60_000))
    assert len(loud(blocks)) == pytest.approx(60_000, abs=2) and unbroken(loud(blocks))
    assert not any(block.gap for block in blocks) and not emulator.script["write"]


def test_a_pluto_survives_short_reads_and_timeouts_and_hides_no_gap(bench):
    emulator = bench.pluto()
    emulator.script["read"].extend([100, 5000, ETIMEDOUT, 3000])
    radio = carrier(bench, emulator)
    blocks = [radio.read() for _ in range(5)]
    assert [len(block.samples) for block in blocks[:3]] == [100, 5000, 3000]
    assert [block.gap for block in blocks] == [False, False, True, False, False]
    assert all(map(unbroken, runs(blocks)))
    emulator = bench.pluto()
    radio = started(bench, emulator, rx=None)
    emulator.script["write"].append(ETIMEDOUT)
    radio.write(tone(30_000))
    assert radio.underflows == 1 and abs(emulator.last_sample) > 0.29


def test_a_transmitter_that_runs_dry_counts_it(bench, make):
    emulator = make()
    radio = started(bench, emulator, rx=None)
    radio.write(tone(30_000))
    assert radio.underflows == 0
    bench.air.patience_s = 0
    assert emulator.wait(lambda: not emulator.queued(), 20)
    bench.air.patience_s = 1
    radio.write(tone(30_000))
    assert radio.underflows == 1


def test_stop_mutes_and_frees_the_threads_that_wait(bench, make):
    emulator = make()
    radio = started(bench, emulator)
    with ThreadPoolExecutor() as pool:
        pool.submit(radio.write, tone(6_000_000))
        reading = pool.submit(lambda: list(iter(radio.read, None)))
        assert emulator.wait(lambda: emulator.last_sample, 20) and not emulator.muted
        radio.stop()
    assert reading.result() is not None and emulator.muted and emulator.sent < 6_000_000


def test_a_radio_that_is_lost_in_a_reference_cycle_crashes_nothing(bench):
    radio = started(bench, bench.pluto())
    radio.cycle = radio
    radio.write(tone(30_000))
    radio.read()
    radio.close()
    gc.collect()
    with pytest.raises(RadioError, match="closed"):
        radio.start()


def test_antennas_can_be_named(bench):
    emulator = bench.soapy()
    bench.open(emulator, "rx_antenna=B").configure(TX, RX)
    assert (emulator.texts["tx_antenna"], emulator.texts["rx_antenna"]) == ("A", "B")
    with pytest.raises(InputError, match="choose from NONE, A, B"):
        bench.open(emulator, "tx_antenna=C").configure(TX, RX)
