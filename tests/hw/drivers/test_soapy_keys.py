"""The keys of a `soapy:` address: each takes effect, or is refused."""

import pytest

from hw.errors import InputError, RadioError
from hw.radio import Tuning
from tests.hw.drivers.tones import CARRIER, RX, TX

FAST = Tuning(2e6, CARRIER, 1e6)


def test_an_external_clock_is_chosen_and_given_back(bench):
    usrp = bench.usrp()
    radio = bench.open(usrp, "clock_source=external,time_source=gpsdo")
    assert (usrp.texts["clock_source"], usrp.texts["time_source"]) == ("external", "gpsdo")
    assert radio.info.variant == "external"
    radio.close()
    assert (usrp.texts["clock_source"], usrp.texts["time_source"]) == ("internal", "none")


def test_a_clock_that_does_not_lock_is_an_error(bench, monkeypatch):
    monkeypatch.setattr("hw.soapy.keys.LOCK_S", 0.1)
    usrp = bench.usrp()
    usrp.texts["ref_locked"] = "false"
    with pytest.raises(RadioError, match="does not lock to its external clock"):
        bench.open(usrp, "clock_source=external")
    assert usrp.texts["clock_source"] == "internal"


def test_a_hackrf_has_an_external_clock_only_while_one_is_plugged_in(bench):
    assert bench.open(bench.hackrf(external_clock=1), "clock_source=external").info.variant == "external"
    with pytest.raises(InputError, match="no clock source 'external' now; choose from internal"):
        bench.open(bench.hackrf(), "clock_source=external")


@pytest.mark.parametrize("kind", ["hackrf", "rtlsdr"])
def test_the_bias_tee_is_on_at_every_start_and_off_at_the_end(bench, kind):
    emulator = getattr(bench, kind)()
    radio = bench.open(emulator, "biastee=on")
    radio.configure(None, FAST)
    for _ in range(2):
        radio.start()
        assert emulator.values["bias"] == 1
        radio.stop()
    radio.close()
    assert emulator.values["bias"] == 0


@pytest.mark.parametrize("kind", ["hackrf", "rtlsdr"])
def test_the_bias_tee_is_not_touched_unasked(bench, kind):
    emulator = getattr(bench, kind)()
    radio = bench.open(emulator)
    radio.configure(None, FAST)
    radio.start()
    radio.close()
    assert "bias" not in dict(emulator.log)


@pytest.mark.parametrize(
    ("keys", "used"), [("channel=1", {("tx", 1), ("rx", 1)}), ("rx_channel=1", {("tx", 0), ("rx", 1)})]
)
def test_only_the_channel_that_is_named_is_used(bench, keys, used):
    usrp = bench.usrp()
    radio = bench.open(usrp, keys)
    radio.configure(TX, RX)
    radio.start()
    assert usrp.channels_used == used and "rx1" in radio.info.variant


def test_a_channel_that_a_module_lists_and_cannot_stream_is_not_blamed_on_the_cable(bench):
    radio = bench.open(bench.bladerf(), "channel=1")
    radio.configure(None, FAST)
    with pytest.raises(InputError, match=r"does not stream rx channel 1 \(.*invalid channel"):
        radio.start()


def test_a_devices_own_settings_are_written_and_put_back(bench):
    rtlsdr, sdrplay = bench.rtlsdr(), bench.sdrplay()
    radios = bench.open(rtlsdr, "offset_tune=yes"), bench.open(sdrplay, "rfgain_sel=2,biastee=1")
    assert rtlsdr.values["offset_tuning"] == 1
    assert (sdrplay.texts["rfgain_sel"], sdrplay.texts["biasT_ctrl"]) == ("2", "true")
    for radio in radios:
        radio.close()
    assert rtlsdr.values["offset_tuning"] == 0
    assert (sdrplay.texts["rfgain_sel"], sdrplay.texts["biasT_ctrl"]) == ("4", "false")


@pytest.mark.parametrize(
    ("keys", "arguments"),
    [
        ("latency=0.3", {"bufferLength": "1048576", "latency": "0.3"}),
        ("remote=127.0.0.1", {"bufferLength": "1048576", "remote:prot": "tcp"}),
        ("remote=127.0.0.1,remote:prot=udp", {"bufferLength": "1048576", "remote:prot": "udp"}),
        ("open:anything=1", {"bufferLength": "1048576"}),
    ],
)
def test_streams_get_their_arguments_and_a_remote_one_loses_no_packets_unseen(bench, keys, arguments):
    lime = bench.lime()
    radio = bench.open(lime, keys)
    radio.configure(None, RX)
    radio.start()
    assert lime.stream_arguments["rx"] == arguments


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("rtlsdr", "bias_tee=true", "takes the key 'bias_tee'; did you mean biastee"),
        ("hackrf", "colour=red", "nothing of the HackRF One takes the key 'colour'"),
        ("bladerf", "xb200=auto", "takes the key 'xb200'"),
        ("bladerf", "biastee=true", "offers no bias tee"),
        ("bladerf", "clock_source=external", "leave out clock_source"),
        ("rtlsdr", "biastee=maybe", "neither true nor false"),
        ("rtlsdr", "direct_samp=q", "did not take direct_samp='q'"),
        ("usrp", "clock_source=atomic", "choose from internal, external, gpsdo"),
        ("usrp", "channel=2", "no tx channel 2; choose from 0 to 1"),
        ("usrp", "channel=A", "is not a channel"),
        ("usrp", "rate=fast", "rate: "),
    ],
)
def test_a_key_that_nothing_takes_is_an_error(bench, kind, keys, message):
    with pytest.raises(InputError, match=message):
        bench.open(getattr(bench, kind)(), keys)
