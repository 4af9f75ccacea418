"""Each check on an emulated radio with the fault that it is there to find. test_command.py has a good one."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from hw.pluto import streams
from hw.pluto.radio import PlutoRadio
from tests.emulators.pluto_attributes import ADC, DAC, TX, TX_LO
from transceiver import Settings
from transceiver.acceptance.last_frame import check_last_frame
from transceiver.acceptance.loop import check_loop
from transceiver.acceptance.muting import check_muting
from transceiver.acceptance.outlook import foresee
from transceiver.acceptance.plan import Plan
from transceiver.acceptance.rates import Trial, check_rate, climb
from transceiver.acceptance.reception import check_reception
from transceiver.acceptance.rig import Rig
from transceiver.acceptance.short_link import check_link
from transceiver.acceptance.stalls import check_rx_stall, check_tx_stall

RATE_HZ = 1e6


@pytest.fixture
def rig_on(bench, quick):
    def make(emulator, settings=None, **effort):
        plan = Plan(settings or Settings(profile="narrow"), replace(quick, **effort))
        return Rig(bench.open(emulator), plan, lambda: False)

    return make


def looped(rig):
    check, loop = check_loop(rig, RATE_HZ)
    assert check.status == "passed", check.text
    return loop


def failed(check, words):
    assert check.status == "failed" and words in check.text, check


@pytest.mark.parametrize(("mode", "bus_hz"), [("rx", 0.5e6), ("tx", 0.5e6), ("link", 1.2e6)])
def test_a_slow_bus_fails_the_rate_and_no_higher_one_is_tried(bench, rig_on, mode, bus_hz):
    rig = rig_on(bench.pluto(usb_rate=bus_hz), rates_hz=(2e6,), rate_s=0.5, looks=1)
    (trial,) = trials = climb(rig, mode)
    failed(check_rate(rig, mode, trials), "The profile needs 1 MS/s")
    assert 0 < trial.carried_hz < 0.8 * RATE_HZ


def test_a_reported_loss_fails_a_rate_that_keeps_pace(bench, rig_on, monkeypatch):
    rig = rig_on(pluto := bench.pluto(), rate_s=0.5)
    sleep = rig.sleep
    monkeypatch.setattr(rig, "sleep", lambda seconds: (pluto.overflow(1e-4), sleep(seconds)))
    (trial,) = trials = climb(rig, "rx")
    assert trial.losses and check_rate(rig, "rx", trials).status == "failed"


def test_a_rate_that_the_radio_refuses_is_the_end_and_no_error(bench, rig_on):
    rig = rig_on(bench.soapy(rates=((50e3, 1e6),)), rates_hz=(2e6, 3e6))
    check = check_rate(rig, "rx", trials := climb(rig, "rx"))
    assert check.status == "passed" and "not 2 MS/s" in check.text and len(trials) == 2


def test_the_profiles_follow_the_rates_and_the_tuning_range(bench, rig_on):
    def up_to(most_hz):
        rates = [rate for rate in (1e6, 2.56e6, 15.36e6) if rate <= most_hz]
        return [*(Trial(rate, rate, rate, 0) for rate in rates), Trial(2 * most_hz, 2 * most_hz, most_hz, 9)]

    soapy = bench.soapy()
    soapy.ranges["lo"] = [(24e6, 3e9)]
    seen = foresee(rig_on(soapy), {"link": up_to(1e6), "tx": up_to(2.56e6), "rx": up_to(15.36e6)})
    assert {name: (each.link, each.tx, each.rx, each.tunes) for name, each in seen.items()} == {
        "narrow": ("streaming", "streaming", "streaming", True),
        "pluto": ("no", "streaming", "streaming", True),
        "paper": ("no", "no", "streaming", False),
    }
    assert "--freq within 24 MHz to 3 GHz" in seen["paper"].note


def test_a_dead_converter_fails_reception(bench, rig_on):
    soapy = bench.soapy()
    take = soapy.take
    soapy.take = lambda count: None if (samples := take(count)) is None else samples.real + 0.1j
    failed(check_reception(rig_on(soapy), RATE_HZ)[0], "no signal or noise on Q")


def test_noise_below_the_converters_steps_is_found_at_a_higher_gain(bench, rig_on):
    check, _ = check_reception(rig_on(bench.soapy(adc_bits=8, noise_db=-100, floor_dbfs=-90)), RATE_HZ)
    assert (check.status, check.measured["rx_gain_db"]) == ("passed", 70)


@pytest.mark.parametrize(("device", "check"), [(ADC, check_rx_stall), (DAC, check_tx_stall)])
def test_a_status_bit_that_never_latches_fails_the_stall(bench, rig_on, device, check):
    bench.air.patience_s = 0
    pluto = bench.pluto()
    read = pluto.read_attribute
    pluto.read_attribute = lambda key: "0x0" if key[::2] == (device, "direct_reg_access") else read(key)
    failed(check(rig_on(pluto, overstay_s=0.5), RATE_HZ), "was not reported")


@pytest.mark.parametrize(("loss_db", "words"), [(150, "lost in the noise"), (-60, "overloaded")])
def test_a_missing_cable_or_attenuator_fails_the_cable_check(bench, rig_on, loss_db, words):
    bench.air.loss_db = loss_db
    check, loop = check_loop(rig_on(bench.pluto()), RATE_HZ)
    failed(check, words)
    assert loop is None


def test_a_queue_that_is_cancelled_fails_the_last_frame(bench, rig_on, monkeypatch):
    loop = looped(rig_on(bench.pluto()))
    monkeypatch.setattr(streams.Sending, "drain", lambda _: None)
    failed(check_last_frame(loop), "of it came back")


def test_a_carrier_that_stays_on_fails_muting(bench, rig_on):
    pluto = bench.pluto(tx_dc=0.02)
    loop, write = looped(rig_on(pluto)), pluto.write_attribute
    mutes = {(*TX_LO, "powerdown"): 1, (*TX, "hardwaregain"): -89.75}
    pluto.write_attribute = lambda key, value: (
        (key in mutes and float(value) == mutes[key]) or write(key, value)
    )
    failed(check_muting(loop), "after a normal end the carrier is still heard")


def test_a_burst_that_outlives_a_stop_fails_muting(bench, rig_on, monkeypatch):
    pluto = bench.pluto()
    loop, stop_sending = looped(rig_on(pluto)), pluto.stop_sending
    monkeypatch.setattr(PlutoRadio, "_mute", lambda _: None)
    pluto.stop_sending = lambda: pluto.buffers[DAC][1] or stop_sending()
    check = check_muting(loop)
    failed(check, "after a stop in bursts the tone is still heard")
    assert "normal end" not in check.text


def test_a_noisy_radio_fails_the_link(bench, rig_on):
    check, clip, _ = check_link(rig_on(bench.pluto(noise_db=-76), Settings(profile="narrow", rx_gain=50)))
    failed(check, "bit errors")
    assert check.measured["ber"] > 1e-4 and np.any(clip.blocks[0].samples)


def test_a_deaf_radio_fails_the_link(bench, rig_on):
    bench.air.loss_db = 150
    check, _, _ = check_link(rig_on(bench.pluto(), Settings(profile="narrow", rx_gain=50), link_s=0.1))
    failed(check, "no frame arrived")


def test_frames_that_vanish_unreported_fail_the_link(bench, rig_on):
    pluto, blocks = bench.pluto(), itertools.count(1)
    send = pluto.send
    pluto.send = lambda samples, *more: send(samples * bool(next(blocks) % 5), *more)
    check, _, _ = check_link(rig_on(pluto, Settings(profile="narrow", rx_gain=50), link_s=0.6))
    failed(check, "frames missed")
