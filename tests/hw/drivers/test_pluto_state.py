"""What a Pluto is found in, what its chip does unasked, and what the next program finds."""

from dataclasses import replace

import numpy as np
import pytest

from hw.corrections import Calibration, CorrectedRadio, Corrections, Entry
from hw.errors import InputError
from hw.radio import Tuning
from tests.emulators import pluto as chip
from tests.hw.drivers.tones import CARRIER, RATE, RX, TX, hear, loud, started, tone

CALIB_MODE, ENSM_MODE = (chip.PHY, "calib_mode"), (chip.PHY, "ensm_mode")
POWERDOWN, TRACKING = (*chip.TX_LO, "powerdown"), (*chip.RX, "quadrature_tracking_en")


def test_the_emulated_chip_calibrates_unless_it_is_held(bench):
    emulator = bench.pluto(scatter_db=-55)
    writes = [
        ((*chip.TX_LO, "frequency"), "915000000"),
        ((*chip.RX, "sampling_frequency"), "3000000"),
        (chip.FIR, "1"),
        ((*chip.RX, "rf_bandwidth"), "1000000"),
    ]
    for mode in ("manual_tx_quad", "auto"):
        assert not emulator.calibrations
        assert all(emulator.write_attribute(*write) for write in [(CALIB_MODE, mode), *writes])
    assert len({state.tx_dc for state in emulator.calibrations}) == 4
    assert abs(emulator.state.tx_dc) == pytest.approx(10 ** (-55 / 20))


def test_the_chip_calibrates_once_for_each_tuning_and_on_its_frequency(bench):
    emulator = bench.pluto()
    for _ in range(2):
        radio = bench.open(emulator)
        for tx in (TX, None, replace(TX, frequency_hz=CARRIER + 1e4, gain_db=-20), TX):
            radio.configure(tx, RX)
        radio.close()
    assert [(state.tx_lo, state.tx_rate, state.tx_on) for state in emulator.calibrations] == [
        (CARRIER, RATE, True)
    ]
    bench.open(emulator).configure(replace(TX, frequency_hz=433e6), None)
    assert [state.tx_lo for state in emulator.calibrations[1:]] == [433e6] and emulator.muted


def test_the_image_tracker_is_as_calibration_had_it_wherever_its_result_is_used(bench):
    emulator = bench.pluto()
    radio = CorrectedRadio(bench.open(emulator), Calibration())

    def tracks(tx):
        radio.configure(tx, RX)
        return emulator.attributes[TRACKING] == "1"

    apart = replace(TX, frequency_hz=CARRIER + 0.027 * RATE)  # As calibration tunes it.
    assert [tracks(tx) for tx in (None, apart, TX, None)] == [True, False, False, True]
    radio.calibration = Calibration().updated(Entry(CARRIER, RATE, Corrections(rx_iq_db=0.5, rx_iq_deg=2)))
    assert not tracks(None)


@pytest.mark.parametrize("stated", ["[0 250 89750]", "[-89750 250 0]"])
def test_old_firmware_transmits_at_any_gain(bench, stated):
    emulator = bench.pluto(tx_gain_range=stated)
    radio = started(bench, emulator)
    radio.write(tone(10))
    assert (radio.gain_range("tx"), emulator.state.tx_gain) == ((-89.75, 0), -40)
    assert radio.set_gain("tx", -25) == emulator.state.tx_gain == -25
    with pytest.raises(InputError, match=r"from -89.75 to 0 dB"):
        radio.set_gain("tx", 10)


@pytest.mark.parametrize("holds", [True, False])
def test_a_receiver_warns_only_if_its_firmware_cannot_hold_the_calibration(bench, holds):
    emulator = bench.pluto(holds_calibration=holds)
    radio = started(bench, emulator, tx=None)
    assert any("may calibrate" in notice for notice in radio.notices) == bool(emulator.calibrations) != holds
    assert (POWERDOWN, "0") not in emulator.log


@pytest.mark.parametrize("iiod", [False, True])
@pytest.mark.parametrize("bursts", [False, True])
def test_the_next_program_finds_what_was_there_but_the_oscillator_off(bench, bursts, iiod):
    emulator = bench.pluto(iiod=iiod)
    left = {CALIB_MODE: "manual", (*chip.TX, "rf_port_select"): "B", (chip.PHY, "xo_correction"): "40001000"}
    assert all(emulator.write_attribute(*entry) for entry in left.items())
    left |= {TRACKING: "1", (*chip.RX, "gain_control_mode"): "slow_attack"}
    radio = bench.open(emulator)
    radio.configure(TX, RX)
    if bursts:
        radio.receive_bursts(4096)
    radio.start()
    (radio.repeat if bursts else radio.write)(tone(30_000))
    radio.read()
    assert 4 not in emulator.kernel_buffers.values() and emulator.attributes[TRACKING] == "0"
    radio.close()
    assert {key: emulator.attributes[key] for key in left} == left
    assert emulator.kernel_buffers == {chip.DAC: 4, chip.ADC: 4} and emulator.muted
    assert radio.notices[-1].endswith("-c ad9361-phy altvoltage1 powerdown 0")


def test_the_kernel_buffers_are_put_back_though_a_stream_is_slow_to_close(bench, monkeypatch):
    emulator = bench.pluto()
    radio = started(bench, emulator, tx=None)
    radio.read()
    stop = emulator.stop_capture
    monkeypatch.setattr(emulator, "stop_capture", lambda: (emulator.wait(lambda: False, 0.2), stop()))
    radio.close()
    assert emulator.kernel_buffers[chip.ADC] == 4


def test_a_sleeping_pluto_is_woken_in_silence_and_put_back_to_sleep(bench):
    emulator = bench.pluto()
    assert emulator.write_attribute(ENSM_MODE, "sleep") and not emulator.write_attribute(POWERDOWN, "1")
    asleep = len(emulator.history)
    radio = bench.open(emulator)
    assert not any(state.tx_on for _, state in emulator.history[asleep:])
    radio.configure(TX, RX)
    radio.start()
    assert len(loud(hear(radio, radio, tone(9000)))) > 8990
    radio.close()
    assert (emulator.attributes[ENSM_MODE], emulator.attributes[POWERDOWN]) == ("sleep", "1")


def test_an_earlier_programs_tone_does_not_sound_when_our_buffer_is_closed(bench):
    sender, listener = bench.pluto(), bench.open(bench.pluto())
    left = [(chip.FIR, "1"), ((*chip.TX, "sampling_frequency"), f"{RATE:.0f}")]
    left += [((*chip.TX_LO, "frequency"), f"{CARRIER:.0f}"), ((*chip.TX, "hardwaregain"), "-40")]
    left += [((*place, "scale"), "0.3") for place in chip.TONES[::2]]
    assert all(sender.write_attribute(*entry) for entry in left)

    def heard():
        listener.configure(None, Tuning(RATE, CARRIER, 3e5, 60))
        listener.start()
        samples = [listener.read().samples for _ in range(2)][-1]
        listener.stop()
        return np.abs(samples).mean()

    assert heard() == pytest.approx(0.3, abs=0.01)
    radio = started(bench, sender, rx=None)
    radio.write(tone(100))
    radio.finish()
    assert sender.wait(lambda: not sender.buffers, 20)
    radio.write(tone(1))  # On the air, with too few samples to open a buffer.
    assert not sender.muted and heard() < 0.01
