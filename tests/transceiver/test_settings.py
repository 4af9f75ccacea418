import dataclasses
import doctest
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import transceiver.settings
from hw.errors import InputError
from hw.radio import Tuning
from transceiver.settings import Settings

NAMES = [field.name for field in dataclasses.fields(Settings)]


@pytest.mark.parametrize(
    ("profile", "shape", "rate", "frequency"),
    [
        ("paper", (512, 64, 24), 15.36e6, 5e9),
        ("pluto", (256, 64, 8), 2.56e6, 2.45e9),
        ("narrow", (250, 48, 4), 1e6, 433.92e6),
    ],
)
def test_profiles(profile, shape, rate, frequency):
    chosen = Settings(profile=profile)
    frame = chosen.frame_format
    assert ((frame.m, frame.n, frame.cp), chosen.sample_rate_hz, chosen.frequency_hz) == (
        shape,
        rate,
        frequency,
    )
    assert 0.8 < chosen.bit_rate / (2 * chosen.symbol_rate_hz) < 1
    assert chosen.replace(qam=64).bit_rate == pytest.approx(3 * chosen.bit_rate)


@given(
    st.sampled_from([("paper", 3125), ("pluto", 6250), ("narrow", 8000)]),
    st.integers(8, 50),
    st.integers(1, 20),
)
def test_the_prefix_keeps_its_duration(profile, twenties, khz):
    name, prefix_ns = profile
    chosen = Settings(profile=name, grid=(20 * twenties, 32), spacing=1000 * khz)
    assert chosen.frame_format.cp == -(-prefix_ns * 20 * twenties * khz // 10**6)


def test_values_as_people_type_them():
    typed = {
        "Profile": "PAPER", "grid": "128 × 32", "FREQ": "2,4 GHz", "spacing": "15k", "tx-gain": "-10 dB",
        "waveform": "ODDM_filtered", "qam": "16-QAM", "channel": " EVA", "speed": "10 m/s", "snr": "14,5",
        "On Grid": "Yes", "seed": "9007199254740993", "frames": "1e3", "duration": "2 min", "max-ber": "1%",
        "pilot": None,
    }  # fmt: skip
    assert dataclasses.asdict(Settings().replace(**typed)) == dataclasses.asdict(Settings()) | {
        "profile": "paper", "grid": (128, 32), "freq": 2.4e9, "spacing": 15e3, "tx_gain": -10,
        "waveform": "oddm-filtered", "qam": 16, "channel": "eva", "speed": 36, "snr": 14.5, "on_grid": True,
        "seed": 2**53 + 1, "frames": 1000, "duration": 120, "max_ber": 0.01,
    }  # fmt: skip


def test_numpy_values_become_plain_ones():
    chosen = Settings(frames=np.int64(3), snr=np.float32(2), on_grid=np.True_)
    assert [type(value) for value in (chosen.frames, chosen.snr, chosen.on_grid)] == [int, float, bool]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("snr", math.nan), ("snr", True), ("snr", "3 km"), ("speed", -1), ("frames", 0),
        ("frames", 2.5), ("seed", -1), ("duration", 0), ("max_ber", 2), ("workers", 10**6), ("freq", 2.4),
        ("spacing", "-15k"), ("qam", 8), ("qam", -4), ("grid", "512"), ("grid", "0x64"), ("grid", (4.5, 4)),
        ("grid", "16x64"), ("grid", "99999x99999"), ("profile", "papr"), ("detector", 3),
        ("on_grid", "maybe"), ("channel", "evaa"), ("channel", ""), ("frames", True),
        ("radio", "toaster"), ("tx_radio", 5), ("tx_gain", math.inf),
    ],
)  # fmt: skip
def test_a_bad_value_is_refused_in_one_line_with_its_name_and_a_remedy(key, value):
    for build in (Settings, Settings().replace):
        with pytest.raises(InputError, match=rf"\A.*{key.replace('_', '-')}.*; .+\Z"):
            build(**{key: value})


def test_bad_keys():
    with pytest.raises(InputError, match="did you mean detector"):
        Settings().replace(**{"detecter": "mp"})
    with pytest.raises(InputError, match="twice"):
        Settings().replace(**{"tx-gain": 1, "TX_GAIN": 2})


@settings(max_examples=200)
@given(
    st.sampled_from([name for name in NAMES if name != "channel"]),
    st.integers() | st.floats() | st.booleans() | st.text(max_size=8) | st.lists(st.integers(), max_size=3),
)
def test_any_value_is_refused_or_gives_settings_that_copy_unchanged(name, value):
    try:
        chosen = Settings().replace(**{name: value})
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert chosen.replace() == chosen and 0 < chosen.bit_rate < math.inf


def test_changing_the_profile_keeps_only_what_was_overridden():
    chosen = Settings(freq="915M").replace(profile="paper")
    assert (chosen.frequency_hz, chosen.spacing_hz) == (915e6, 15e3)


def test_radios_and_their_tunings():
    chosen = Settings(radio="sim:ideal", rx_radio="sim:ppm=3", tx_gain=-20)
    assert (chosen.tx_address, chosen.rx_address) == ("sim:ideal", "sim:ppm=3")
    assert chosen.tuning("tx") == Tuning(2.56e6, 2.45e9, 1.6e6, -20)
    assert chosen.tuning("rx") == Tuning(2.56e6, 2.45e9, pytest.approx(1.6e6 + 2 * 122_500), None)


def test_workers_are_as_many_as_the_usable_cores_unless_they_are_given(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 2, 5}, raising=False)
    assert (Settings().worker_count, Settings(workers=7).worker_count) == (3, 7)


def test_scene():
    scene = Settings(profile="paper", channel="eva", speed=500, snr=14, seed=3, paced=True).scene
    assert (scene.channel, scene.speed_kmh, scene.snr_db, scene.seed, scene.paced) == (
        "eva",
        500,
        14,
        3,
        True,
    )
    assert (scene.symbol_rate_hz, scene.doppler_step_hz, scene.reference_rms) == (7.68e6, 234.375, 0.2)


def test_warnings():
    assert Settings(channel="etu", speed=500).warnings == ()
    assert Settings(profile="paper", channel="eva", speed=500).warnings == ()
    assert Settings(speed=5000).warnings == Settings(radio="pluto").warnings == ()
    assert "no effect" in Settings(radio="pluto", channel="eva").warnings[0]
    (echoes,) = Settings(profile="paper", channel="etu").warnings
    assert "last 5 µs" in echoes and "3.125 µs" in echoes
    (doppler,) = Settings(channel="eva", speed=500, freq=5e9).warnings
    assert "2316 Hz" in doppler and "1250 Hz" in doppler


def test_settings_need_neither_numpy_nor_numba():
    script = (
        "import sys, transceiver.config as c;"
        "s = c.load_settings(None, {'channel': 'eva'}); s.scene, s.warnings;"
        "sys.exit(bool({'numpy', 'numba'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])


def test_example():
    assert doctest.testmod(transceiver.settings) == (0, 1)
