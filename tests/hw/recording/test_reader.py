import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hw.errors import InputError
from hw.radio import Tuning
from hw.recording import Recording


@pytest.mark.parametrize(
    ("name", "code", "rate", "frequency"),
    [
        ("a.cf32", "<f4", None, None),
        ("a.FC32", "<f4", None, None),
        ("a.cfile", "<f4", None, None),
        ("a.CS8", "i1", None, None),
        ("a.sc16", "<i2", None, None),
        ("usrp_samples.dat", "<i2", None, None),
        ("g001_433.92M_250k.cu8", "u1", 250e3, 433.92e6),
        ("G001_2.45G_2.56M.CU8", "u1", 2.56e6, 2.45e9),
        ("gqrx_20240501_123005_433920000_1800000_fc.raw", "<f4", 1.8e6, 433.92e6),
        ("run3_20MHz_2.4GHz_2.56Msps.cf32", "<f4", 2.56e6, 2.4e9),
        ("SDRSharp_20240501_123005Z_433920kHz_IQ.ci16", "<i2", None, 433.92e6),
        ("first_100k.cf32", "<f4", None, None),
        ("a_2,5Msps.cf32", "<f4", None, None),
        ("a_1Msps_2Msps.cf32", "<f4", None, None),
    ],
)
def test_raw_files_and_the_facts_in_their_names(tmp_path, stored, play, signal, name, code, rate, frequency):
    path = tmp_path / name
    path.write_bytes(stored(code).tobytes() + b"\1")
    if rate is None:
        with pytest.raises(InputError, match="--rate"):
            Recording(path)
    samples, _, recording = play(path, rate_hz=None if rate else 1e6)
    assert_array_equal(samples, signal)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (rate or 1e6, frequency)


@pytest.mark.parametrize("name", ["a.bin", "a.raw", "a", "a.dat", "a.wav"])
def test_an_unclear_format_is_asked_for(tmp_path, play, signal, name):
    signal.tofile(tmp_path / name)
    with pytest.raises(InputError, match="--format"):
        Recording(tmp_path / name, rate_hz=1e6)
    assert_array_equal(play(tmp_path / name, rate_hz=1e6, format="cf32")[0], signal)


@pytest.mark.parametrize("level", [2, 100, 3000, 12000])
def test_16_bit_noise_is_not_mistaken_for_floats(tmp_path, rng, play, level):
    rng.normal(0, level, 4000).clip(-32768, 32767).astype("<i2").tofile(tmp_path / "a.dat")
    assert play(tmp_path / "a.dat", rate_hz=1e6)[0].size == 2000


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("missing.cf32", {}, "cannot read .*missing.cf32"),
        ("no/folder", {}, "cannot read"),
        (".", {}, "cannot read"),
        ("a.cf32", {"format": "f32"}, "--format"),
        ("a.cf32", {"rate_hz": 0}, "--rate"),
        ("a.cf32", {"rate_hz": float("nan")}, "not a frequency"),
    ],
)
def test_bad_arguments(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        Recording(tmp_path / name, **options)


def test_swapping_i_and_q(pair, play, signal):
    assert_array_equal(play(pair(), swap_iq=True)[0], signal.imag + 1j * signal.real)


def test_samples_that_are_not_finite_are_passed_on(pair, play):
    data = np.array([1, np.nan, np.inf, 1e300, 3, 4]).tobytes()
    samples = play(pair(data, datatype="cf64_le"))[0]
    assert_array_equal(samples.view(np.float32), [1, np.nan, np.inf, np.inf, 3, 4])


def test_it_behaves_as_a_radio(pair, signal):
    asked = Tuning(1e6, 2e9, 1e6)
    with Recording(pair()) as recording:
        assert not (recording.info.paced or recording.info.can_transmit)
        assert recording.configure(None, asked) == (None, Tuning(2e6, 915e6, 2e6, 0.0))
        with pytest.raises(InputError, match="cannot transmit"):
            recording.configure(asked, asked)
        for _ in range(2):
            recording.start()
            assert_array_equal(recording.read().samples, signal)
            recording.stop()
    assert recording.read() is None
    with Recording(pair(captures=[])) as recording:
        assert recording.configure(None, asked)[1].frequency_hz == 2e9


def test_a_long_file_is_streamed(tmp_path):
    with (tmp_path / "a.cf32").open("wb") as file:
        file.truncate(64 << 20)
    tracemalloc.start()
    with Recording(tmp_path / "a.cf32", rate_hz=1e6) as recording:
        sizes = [block.samples.size for block in iter(recording.read, None)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sizes == [1 << 17] * 64 and peak < 8 << 20
