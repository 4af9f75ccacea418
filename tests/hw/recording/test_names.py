import numpy as np
import pytest

from hw.errors import InputError
from hw.recording import Recording
from hw.recording.names import read_name


@pytest.mark.parametrize(
    ("name", "format", "rate", "carrier"),
    [
        ("HackRF-20250411_183354-2_45GHz-2_56MSps-2_56MHz.complex16s", "ci8", 2.56e6, 2.45e9),
        ("RTL-SDR-20250411_183354-433_920MHz-2_400MSps.complex16u", "cu8", 2.4e6, 433.92e6),
        ("PlutoSDR-20250411_183354-915MHz-250KSps-200KHz.complex32s", "ci16", 250e3, 915e6),
        ("USRP-433_5MHz-1_5MSps.complex", "cf32", 1.5e6, 433.5e6),
        ("2024-05-01_12-30-15_2560000SPS_433920000Hz.s16", "ci16", 2.56e6, 433.92e6),
        ("2024-05-01_12-30-15_2Msps.f32", "None", 2e6, None),
        ("name-f4.339200e+08-s2.000000e+06-t20240501123005.cfile", "cf32", 2e6, 433.92e6),
        ("HDSDR_20240501_123005Z_7100kHz_RF.wav", "None", None, 7.1e6),
        ("SDRuno_20200907_184033Z_88110kHz.wav", "None", None, 88.11e6),
        ("19-Jan-2020 175024.012 162.550MHz.wav", "None", None, 162.55e6),
        ("g001_915M_1024k.cs16", "ci16", 1.024e6, 915e6),
        ("g001_433_92M_250k.cu8", "cu8", 250e3, 433.92e6),
        ("rx_fc2.45G_fs2.56M_bw20MHz.sc16q11", "sc16q11", 2.56e6, 2.45e9),
        ("rx_freq=915e6_samp_rate=2.56e6_cf32.iq", "cf32", 2.56e6, 915e6),
        ("rx_fs_2_5MHz_complex128.dat", "cf64", 2.5e6, None),
        ("rx_2p45GHz_2p5Msps.C8", "ci8", 2.5e6, 2.45e9),
        ("rx 2.45 GHz 2.56 MSps.c16", "ci16", 2.56e6, 2.45e9),
        ("capture_2_45GHz_2_56MSps_ci16_be.bin", "ci16_be", 2.56e6, 2.45e9),
        ("capture_2_048MSps.cu8", "cu8", 2.048e6, None),
        ("run3_915MHz_20Msps.cu8", "cu8", 20e6, 915e6),
        ("run3_20Msps_100ms.cu8", "cu8", 20e6, None),
        ("20240501_20Msps.cu8", "cu8", 20e6, None),
        ("take_1_915MHz_bw_2MHz.cu8", "cu8", None, None),
    ],
)
def test_what_a_name_gives(name, format, rate, carrier):
    facts = read_name(name)
    assert (str(facts.datatype), facts.sample_rate_hz, facts.frequency_hz) == (format, rate, carrier)


def test_an_underscore_for_the_point_never_leaves_the_fraction_as_the_rate(rng):
    for _ in range(300):
        rate = f"{rng.integers(1, 62)}.{rng.integers(1, 1000):03}".rstrip("0")
        before = rng.choice(["", "a-", "a_", "a ", "fs", "a_915MHz_", "HackRF-20250411_183354-915MHz-"])
        found = read_name(f"{before}{rate.replace('.', '_')}MSps.cs8")
        assert found.sample_rate_hz == float(rate + "e6") or (not found.sample_rate_hz and found.doubt)


def opened(path, **options):
    np.zeros(8, np.complex64).tofile(path)
    with Recording(path, **options) as recording:
        return recording


def test_a_name_that_can_mean_two_rates_is_asked_about(tmp_path):
    with pytest.raises(InputError, match=r"can mean 1.5 MS/s or 5 MS/s.*--rate"):
        opened(tmp_path / "take_1_5Msps.cf32")


def test_the_notice_says_what_was_taken_and_a_rate_in_hertz_is_no_carrier(tmp_path):
    name = tmp_path / "g001_433.92M_250k.cu8"
    taken = "Taken from the name: the format cu8, the rate 250 kS/s, the carrier 433.92 MHz."
    assert opened(name).notices == (taken,)
    assert opened(name, format="ci8", rate_hz=1e6).notices == (
        "Taken from the name: the carrier 433.92 MHz.",
    )
    assert opened(tmp_path / "recording_2.56MHz.cf32", rate_hz=2.56e6).frequency_hz is None


@pytest.mark.parametrize(
    ("side", "text"),
    [
        ("BBD_1Msps.TXT", "center_frequency=2450000000\r\nsample_rate=2560000\r\n"),
        ("bbd_1msps.json", '{"gain": 30, "fs": 2.56e6, "rx_lo": 2450000000, "sample_rate": 2560000}'),
        ("BBD_1Msps.C16.yaml", "# bench\nSample rate: 2.56 MHz\nfrequency_mhz: 2450\n"),
    ],
)
def test_a_side_file_wins_over_the_name(tmp_path, side, text):
    (tmp_path / side).write_text(text)
    recording = opened(tmp_path / "BBD_1Msps.C16")
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2.56e6, 2.45e9)
    assert side in recording.notices[0]


def test_a_side_file_leads_to_its_samples(tmp_path):
    (tmp_path / "a.TXT").write_text("center_frequency=2450000000\nsample_rate=500000\n")
    with pytest.raises(InputError, match="only describes a recording"):
        Recording(tmp_path / "a.TXT")
    (tmp_path / "a.C8").write_bytes(b"\x40\xc0")
    with Recording(tmp_path / "a.TXT") as recording:
        assert (recording.read().samples.tolist(), recording.sample_rate_hz) == ([0.5 - 0.5j], 5e5)
