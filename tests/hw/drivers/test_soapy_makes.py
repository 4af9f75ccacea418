"""What each make of SoapySDR device needs of the driver. The first three run through their real modules."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hw.errors import InputError
from hw.makes import SOAPY_MAKES, UNKNOWN
from hw.radio import Tuning
from tests.hw.drivers.tones import CARRIER, RX, TX, carrier, started, tone, unbroken
from transceiver import Settings, run_link

pytestmark = pytest.mark.usefixtures("airs_clock")

TRANSFER = 131_072
FAST = Tuning(2e6, CARRIER, 1e6)


@pytest.fixture
def time_outs(monkeypatch):
    """Waits that are shorter than a transfer. SoapyHackRF may then move samples and report none."""
    monkeypatch.setattr("hw.soapy.streams.LEAST_WAIT_S", 0.01)
    monkeypatch.setattr("hw.soapy.streams.WAIT_TRANSFERS", 0)


def test_a_hackrf_that_times_out_loses_no_sample(bench, time_outs):
    radio = carrier(bench, bench.hackrf(), Tuning(1e6, CARRIER, 5e5, 60))
    blocks = [radio.read() for _ in range(6)]
    assert unbroken(np.concatenate([block.samples for block in blocks]))
    assert not any(block.gap for block in blocks) and radio.overflows == 0


def test_a_hackrf_sends_each_sample_once_and_the_last_one_too(bench, rng, time_outs):
    hackrf = bench.hackrf()
    radio = started(bench, hackrf, FAST, None)
    codes = rng.integers(1, 100, 20 * TRANSFER + 777)  # More than its module's queue holds.
    for piece in np.array_split(codes / 127, 41):
        radio.write(piece)
    assert radio.unsent_s > 0
    radio.finish()
    assert np.array_equal(np.trim_zeros(hackrf.aired().real * 128), codes)
    assert (radio.unsent_s, radio.underflows, hackrf.muted) == (0, 0, True)


def test_a_queue_that_the_address_deepens_is_sent_to_its_end(bench):
    hackrf = bench.hackrf()
    radio = bench.open(hackrf, "buffers=40")
    radio.configure(Tuning(4e6, CARRIER, 1e6), None)
    radio.start()
    radio.write(np.full(36 * TRANSFER, 0.3, np.complex64))
    radio.finish()
    assert np.count_nonzero(hackrf.aired()) == 36 * TRANSFER


def test_an_unknown_devices_queue_of_seconds_is_sent_to_its_end(bench, monkeypatch):
    monkeypatch.setattr("tests.emulators.soapy.QUEUE_S", 4.0)
    emulator = bench.soapy()
    radio = started(bench, emulator, rx=None)
    assert radio.make is UNKNOWN
    radio.write(tone(round(2.2 * TX.sample_rate_hz)))
    ends_at = bench.air.now() + emulator.queued() / TX.sample_rate_hz
    radio.finish()
    assert emulator.state_at(ends_at).tx_gain == -40 and bench.air.now() > ends_at and emulator.muted


def test_a_bladerfs_corrections_are_never_written_unasked(bench):
    bladerf = bench.bladerf()
    radio = started(bench, bladerf, FAST, FAST)
    radio.write(tone(50_000))
    radio.read()
    radio.close()
    assert [name for name, _ in bladerf.log if "_dc_" in name or "_iq_" in name] == []
    assert bladerf.values["rx_mode"] == 0  # Its own gain control, as it was found.
    bench.open(bladerf).set_hardware_correction("rx_dc", 0.25)
    assert bladerf.values["rx_dc_i"] == 512


@pytest.mark.parametrize("kind", ["usrp", "hackrf"])
def test_a_rate_that_a_radio_takes_without_listing_it_is_used(bench, kind):
    emulator = getattr(bench, kind)()
    _, took = bench.open(emulator).configure(None, Tuning(2.56e6, CARRIER, 1.4e6))
    assert took.sample_rate_hz == emulator.state.rx_rate == 2.56e6


def test_the_list_of_rates_serves_if_such_a_radio_refuses(bench):
    emulator = bench.soapy(hardware="B200", rates=[(2e6, 2e6), (4e6, 4e6)])
    assert bench.open(emulator).configure(None, Tuning(2.56e6, CARRIER, 1.4e6))[1].sample_rate_hz == 4e6


@pytest.mark.parametrize(("keys", "rate_hz", "advises"), [("", 2e6, True), ("rate=8M", 8e6, False)])
def test_a_hackrf_never_runs_under_its_least_rate(bench, keys, rate_hz, advises):
    hackrf = bench.hackrf()
    radio = bench.open(hackrf, keys)
    _, took = radio.configure(None, Settings(profile="narrow").tuning("rx"))
    assert took.sample_rate_hz == hackrf.state.rx_rate == rate_hz
    assert any("add rate=8M" in notice for notice in radio.notices) == advises


@pytest.mark.parametrize("rx", [RX, None], ids=["both", "sending"])
def test_a_limesdr_calibrates_once_and_at_its_working_gain(bench, rx):
    lime = bench.lime()
    radio = bench.open(lime)
    took, _ = radio.configure(TX, rx)
    for _ in range(2):
        radio.start()
        assert lime.muted
        radio.write(tone(100))
        radio.stop()
    assert [state.tx_gain for state in lime.calibrations] == [took.gain_db - 64] == [-40]


def test_a_hackrfs_receive_amplifier_is_on_only_for_a_gain_that_needs_it(bench):
    hackrf = bench.hackrf(amp=1)
    radio = started(bench, hackrf, None, FAST)
    assert radio.gain_range("rx") == (0, 102)
    for asked in range(103):
        assert radio.set_gain("rx", asked) == hackrf.state.rx_gain == pytest.approx(asked, abs=1)
    assert ("amp", 1) not in hackrf.log and hackrf.values["amp"] == 0
    assert radio.set_gain("rx", 110) == hackrf.state.rx_gain == 110 and hackrf.values["amp"] == 1
    radio.stop()
    radio.start()
    assert hackrf.state.rx_gain == 110


def test_a_hackrf_sends_at_the_gain_that_it_reports(bench):
    hackrf = bench.hackrf()
    radio = started(bench, hackrf, FAST, None)
    radio.write(tone(10))
    for asked in (0, 21, 47, 48, 61, 30):
        assert radio.set_gain("tx", asked) == hackrf.state.tx_gain + 61 == asked


def test_an_rtl_sdr_reports_the_step_of_gain_that_its_tuner_took(bench):
    rtlsdr = bench.rtlsdr()
    radio = started(bench, rtlsdr, None, FAST)
    for asked in np.arange(0, 49.6, 0.7):
        assert radio.set_gain("rx", asked) == rtlsdr.values["gain"] / 10
    assert (rtlsdr.values["manual"], radio.info.serial) == (1, rtlsdr.serial)


def test_an_rtl_sdrs_clock_correction_outlasts_tuning_and_moves_no_frequency(bench):
    rtlsdr = bench.rtlsdr()
    radio = bench.open(rtlsdr)
    radio.set_hardware_correction("clock", 57)
    assert radio.configure(None, FAST)[1].frequency_hz == CARRIER and rtlsdr.state.fix_ppm == 57
    radio.close()
    assert rtlsdr.state.fix_ppm == 0


def test_more_gain_on_an_sdrplay_is_less_reduction(bench):
    sdrplay = bench.sdrplay()
    radio = started(bench, sdrplay, None, FAST)
    heard = [(radio.set_gain("rx", gain), sdrplay.state.rx_gain) for gain in radio.gain_range("rx")]
    assert heard == [(0, 36), (39, 75)]


def test_a_bladerf_hears_again_soon_after_a_change_of_gain(bench):
    bladerf = bench.bladerf()
    radio = carrier(bench, bladerf, Tuning(1e6, CARRIER, 5e5, 45))
    radio.read()
    radio.set_gain("rx", 25)
    taken, take = [], bladerf.take
    bladerf.take = lambda count: taken.append(count) or take(count)
    waiting = bladerf.captured()
    block = radio.read()
    assert block.gap and np.abs(block.samples).max() < 0.04
    assert sum(taken) - waiting <= 6 * 65_536  # Those under way and the one that is kept: 0.4 s.


def test_a_bladerfs_underrun_is_counted_though_its_library_reports_none(bench):
    bladerf = bench.bladerf()
    radio = started(bench, bladerf, FAST, None)
    radio.write(tone(400_000))
    assert radio.underflows == 0
    bench.air.patience_s = 0
    assert bladerf.wait(lambda: not bladerf.queued(), 20)
    time.sleep(0.01)
    radio.write(tone(400_000))
    assert radio.underflows == 1


@pytest.mark.parametrize("kind", ["hackrf", "rtlsdr", "bladerf"])
def test_a_reader_that_stalls_is_told_of_the_loss(bench, kind):
    emulator = getattr(bench, kind)()
    radio = carrier(bench, emulator, Tuning(3e6, CARRIER, 1e6, 45))
    radio.read()
    bench.air.patience_s, until = 0, bench.air.now() + radio.queue_s("rx") + 0.2
    assert emulator.wait(lambda: bench.air.now() > until, 20)
    bench.air.patience_s = 1
    assert any(radio.read().gap for _ in range(30)) and radio.overflows >= 1


def test_one_hackrf_under_two_addresses_is_not_taken_for_two(bench):
    hackrf = bench.hackrf()
    with pytest.raises(InputError, match="cannot send and receive at once"):
        run_link(Settings(tx_radio="soapy:driver=hackrf", rx_radio=hackrf.address, frames=1))
    assert ("start", "tx") not in hackrf.log


def test_a_stop_frees_a_writer_that_waits_on_a_hackrf(bench):
    hackrf = bench.hackrf()
    radio = started(bench, hackrf, FAST, None)
    with ThreadPoolExecutor() as pool:
        writing = pool.submit(radio.write, np.full(40 * TRANSFER, 0.3, np.complex64))
        assert hackrf.wait(lambda: hackrf.last_sample, 20)
        radio.stop()
    assert writing.result() is None and hackrf.muted and hackrf.sent < 40 * TRANSFER


def test_no_make_hides_another_that_follows_it():
    for place, make in enumerate(SOAPY_MAKES):
        before = tuple(name for earlier in SOAPY_MAKES[:place] for name in earlier.known_by)
        assert make.known_by and not any(name.startswith(before) for name in make.known_by)
