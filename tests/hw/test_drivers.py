"""Both drivers, through the real client libraries, on the emulators."""

import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hw.errors import InputError, RadioError
from hw.radio import Tuning
from tests.emulators import pluto as chip
from tests.emulators.soapy import OVERFLOW, STREAM_ERROR, TIMEOUT

RATE, CARRIER = 600e3, 915e6
ETIMEDOUT, EIO = -110, -5
TX, RX = Tuning(RATE, CARRIER, 3e5), Tuning(RATE, CARRIER, 3e5, 60)


@pytest.fixture(params=["pluto", "soapy"])
def make(request, bench):
    return getattr(bench, request.param)


def started(bench, emulator, tx=TX, rx=RX):
    radio = bench.open(emulator)
    radio.configure(tx, rx)
    radio.start()
    return radio


def tone(count, cycles=0.0123, level=0.3):
    return (level * np.exp(2j * np.pi * cycles * np.arange(count))).astype(np.complex64)


def hear(sender, receiver, *pieces):
    """The blocks that come while the pieces are sent, until they have gone by."""
    blocks = []
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(lambda: ([sender.write(piece) for piece in pieces], sender.finish()))
        while not sent.done():
            blocks.append(receiver.read())
        sent.result()
    while len(blocks) < 60 and not any(np.abs(block.samples).max() > 0.15 for block in blocks):
        blocks.append(receiver.read())
    while np.abs(blocks[-1].samples).max() > 0.15:
        blocks.append(receiver.read())
    return blocks


def loud(blocks):
    samples = np.concatenate([block.samples for block in blocks])
    return samples[np.abs(samples) > 0.15]


def frequency(samples):
    return np.angle(np.vdot(samples[50:-150], samples[150:-50])) / (200 * np.pi) * RATE


def unbroken(samples):
    """Whether a tone's phase never jumps."""
    turns = np.angle(samples[1:] * samples[:-1].conj())[20:-20]
    return np.abs(turns - np.median(turns)).max() < 0.1


def carrier(bench, receiver, rx=RX):
    """A receiver that hears another radio's unbroken leakage as a tone."""
    bench.soapy(tx_on=True, tx_lo=CARRIER + 10.1e3, tx_rate=RATE, tx_dc=0.3, tx_gain=-40)
    return started(bench, receiver, None, rx)


def runs(blocks):
    cuts = np.cumsum([0, *(len(block.samples) for block in blocks)])[:-1][[block.gap for block in blocks]]
    return [run for run in np.split(np.concatenate([b.samples for b in blocks]), cuts) if len(run) > 99]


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


def test_manual_dc_and_iq_corrections_act_and_end_with_the_radio(bench):
    emulator = bench.soapy(rx_dc=0.02 - 0.01j, fix_tx_iq=0.3, fix_ppm=9)
    radio = started(bench, emulator, None)
    assert radio.hardware_corrections() == {"clock", "rx_dc", "tx_dc", "rx_iq", "tx_iq"}
    assert (emulator.state.fix_tx_iq, emulator.state.fix_ppm) == (0, 0)
    assert radio.read().samples.mean() == pytest.approx(0.02 - 0.01j, abs=1e-3)
    radio.set_hardware_correction("rx_dc", -0.02 + 0.01j)
    assert radio.read().samples.mean() == pytest.approx(0, abs=1e-3)
    assert not emulator.values["rx_auto_dc"]
    radio.close()
    assert emulator.state.fix_rx_dc == 0


@pytest.mark.parametrize(
    ("name", "value"), [("rx_dc", 0.1), ("clock", 500), ("clock", np.nan), ("clock", 1j)]
)
def test_a_correction_that_the_radio_lacks_or_cannot_take_is_refused(bench, name, value):
    with pytest.raises(InputError, match=name):
        bench.open(bench.pluto()).set_hardware_correction(name, value)


def test_an_iq_balance_that_is_a_ratio_is_reset_to_one(bench):
    emulator = bench.soapy(neutral_iq=1, fix_rx_iq=0.05)
    bench.open(emulator)
    assert ("rx_iq", 1) in emulator.log and emulator.state.fix_rx_iq == 0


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
    address = emulator.address
    emulator.address += ",rx_antenna=B"
    bench.open(emulator).configure(TX, RX)
    assert (emulator.values["tx_antenna"], emulator.values["rx_antenna"]) == (1, 2)
    emulator.address = address + ",tx_antenna=C"
    with pytest.raises(InputError, match="choose from NONE, A, B"):
        bench.open(emulator).configure(TX, RX)


# Twelve ways in which other programs have failed their users.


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
    assert not unbroken(np.concatenate(runs(blocks)))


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
    emulator.script["read"].extend([TIMEOUT] * 3)
    with pytest.raises(RadioError, match="timed out"):
        radio.read()
