"""The simulator's interferers and free-running phase noise, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from hw import InputError, Interferers, Scene, Tuning, open_radio, open_radios
from hw.sim.interference import Interference, parse_interference

RATE, COUNT = 2e6, 1 << 20
TUNING = Tuning(RATE, 2.4e9, RATE)
ALL = "burst_db=20,click_db=30,narrow_db=9,narrow_duty=0.5,narrow_s=1ms,narrow_hop_s=2ms,neighbour_db=20"


def draw(keys, count=COUNT, seed=1, **options):
    return Interferers(keys, RATE, seed=seed, **options).draw(count)


def power_db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def band_db(samples, low, high):
    f, density = signal.welch(samples, RATE, "blackmanharris", 4096, return_onesided=False, detrend=False)
    return 10 * np.log10(density[(f >= low) & (f <= high)].sum() * RATE / 4096)


def runs(on):
    """The lengths of the whole stretches that are on, and of those that are off."""
    edges = np.flatnonzero(np.diff(on))
    lengths, first = np.diff(edges), int(not on[edges[0] + 1])
    return lengths[first::2], lengths[1 - first :: 2]


def read(radio, blocks):
    return np.concatenate([radio.read().samples for _ in range(blocks)])


def listening(address, **scene):
    radio = open_radio(address, Scene(seed=1, **scene))
    radio.configure(None, TUNING)
    radio.start()
    return radio


@pytest.mark.parametrize(
    ("keys", "length", "duty"),
    [("burst_db=20,burst_s=100us,burst_duty=25%", 200, 0.25), ("click_db=20,click_duty=0.01", 10, 0.01)],
)
def test_bursts_have_their_length_duty_density_and_exponential_pauses(keys, length, duty):
    samples = draw(keys, symbol_rate_hz=RATE / 4, signal_power=0.01)
    on, off = runs(samples != 0)
    assert np.median(on) == length and np.mean(on == length) > 0.99
    assert np.mean(samples != 0) == pytest.approx(duty, rel=0.08)
    assert stats.kstest(off, "expon", (0, length * (1 - duty) / duty)).pvalue > 0.001
    assert power_db(samples[samples != 0]) == pytest.approx(20 - 20 + 6.02, abs=0.15)
    assert band_db(samples, 0, RATE / 4) == pytest.approx(power_db(samples) - 6.02, abs=0.3)


def test_the_first_sample_is_as_likely_to_be_hit_as_any():
    hit = [draw("burst_db=0,burst_s=0.1,burst_duty=0.3", 1, seed)[0] != 0 for seed in range(400)]
    assert np.mean(hit) == pytest.approx(0.3, abs=0.07)


@pytest.mark.parametrize(
    ("keys", "offset", "width"),
    [
        ("narrow_db=20,narrow_hz=-300k,narrow_width_hz=125k", -300e3, 125e3),
        ("narrow_db=20", 200e3, 20e3),
        ("neighbour_db=20", 800e3, 150e3),
    ],
)
def test_a_band_has_its_power_place_and_width(keys, offset, width):
    samples = draw(keys)
    assert power_db(samples) == pytest.approx(20, abs=0.1)
    assert band_db(samples, offset - width / 4, offset + width / 4) == pytest.approx(17.1, abs=0.3)
    assert band_db(samples, -RATE, offset - 0.7 * width) < -50
    assert band_db(samples, offset + 0.7 * width, RATE) < -50


def test_a_band_does_not_fade_in():
    first = [draw("narrow_db=0,narrow_width_hz=10", 1, seed)[0] for seed in range(200)]
    assert power_db(first) == pytest.approx(0, abs=0.8)


def test_a_width_of_zero_is_a_tone():
    samples = draw("narrow_db=20,narrow_hz=123k,narrow_width_hz=0", 50_000)
    np.testing.assert_allclose(samples, 10 * np.exp(2j * np.pi * 123e3 / RATE * np.arange(50_000)), atol=1e-3)


def test_what_lies_beyond_half_the_sample_rate_is_not_heard():
    samples = draw("neighbour_db=20,neighbour_hz=1M,neighbour_width_hz=200k")
    assert power_db(samples) == pytest.approx(17, abs=0.1)
    assert band_db(samples, -0.98e6, 0.88e6) < -40


def test_a_keyed_signal_has_its_level_while_on_and_stays_in_its_band():
    keys = "narrow_db=10,narrow_duty=0.25,narrow_s=200us,narrow_hz=0,narrow_width_hz="
    assert np.median(runs(draw(keys + "0") != 0)[0]) == 400
    samples = draw(keys + "100k")
    assert power_db(samples) == pytest.approx(10 - 6.02, abs=0.4)
    assert band_db(samples, 70e3, RATE) < -60


def test_a_hopping_tone_dwells_and_covers_the_signals_band_evenly():
    samples = draw("narrow_db=0,narrow_width_hz=0,narrow_hop_s=1ms")
    frequencies = np.angle(samples[1:] * samples[:-1].conj()) / (2 * np.pi) * RATE
    hops = np.flatnonzero(np.abs(np.diff(frequencies)) > 20)
    assert set(np.diff(hops)) == {2000}
    assert stats.kstest(frequencies[hops], "uniform", (-RATE / 4, RATE / 2)).pvalue > 0.001


def record(path, rate, *tones, count=40_000):
    times = np.arange(count) / rate
    sum(size * np.exp(2j * np.pi * hz * times) for hz, size in tones).astype(np.complex64).tofile(path)
    return f"interferer={path},interferer_rate_hz={rate}"


@pytest.mark.parametrize(
    ("rate", "offset"), [(250e3, 0), (250e3, 400e3), (RATE, 0), (20e6, 0), (20e6, -700e3)]
)
def test_a_recording_is_resampled_moved_and_scaled(tmp_path, rate, offset):
    keys = record(tmp_path / "a.cf32", rate, (50e3, 0.003), (-25e3, 0.001))
    samples = draw(f"{keys},interferer_db=10,interferer_hz={offset}")
    assert power_db(samples) == pytest.approx(10, abs=0.05)
    assert band_db(samples, offset + 45e3, offset + 55e3) == pytest.approx(9.54, abs=0.1)
    assert band_db(samples, offset - 30e3, offset - 20e3) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(("rate", "offset", "far"), [(20e6, 0, 3.3e6), (1e6, 900e3, 400e3)])
def test_a_recording_does_not_alias_and_only_what_is_heard_counts(tmp_path, rate, offset, far):
    keys = record(tmp_path / "a.cf32", rate, (-50e3, 0.01), (far, 0.1))
    samples = draw(f"{keys},interferer_hz={offset}")
    assert band_db(samples, offset - 60e3, offset - 40e3) == pytest.approx(0, abs=0.1)


def test_a_recording_loops_with_its_pauses_and_is_read_anew_when_it_changes(tmp_path):
    path = tmp_path / "a_2Msps.cf32"
    for on in (100, 400):
        np.concatenate([np.ones(on), np.zeros(999 - on), [np.nan]]).astype(np.complex64).tofile(path)
        samples = draw(f"interferer={path}", 50_000)
        assert [set(lengths) for lengths in runs(samples != 0)] == [{on}, {1000 - on}]
        assert samples.real.max() == pytest.approx((1000 / on) ** 0.5)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 40_000), max_size=6))
def test_the_cut_of_the_blocks_leaves_no_trace(counts):
    stream = Interferers(ALL, RATE, seed=1)
    pieces = [stream.draw(count) for count in [*counts, 5]]
    np.testing.assert_array_equal(np.concatenate(pieces), draw(ALL, sum(counts) + 5))


def test_each_interferer_follows_the_seed_whatever_else_is_on():
    apart = draw("burst_db=20", 99_999) + draw("narrow_db=10", 99_999)
    np.testing.assert_array_equal(draw("burst_db=20,narrow_db=10", 99_999), apart)
    assert not np.allclose(draw("burst_db=20,narrow_db=10", 99_999, seed=2), apart)


def test_a_radio_hears_them_before_its_gain_and_converter_and_keeps_its_noise():
    clean, hit = listening("sim:ideal"), listening("sim:ideal,burst_db=20")
    noise, samples = read(clean, 30), read(hit, 30)
    assert np.mean(samples != noise) == pytest.approx(0.1, abs=0.03)
    bursts = samples[samples != noise]  # Each part has a deviation of 0.2 · 10, so 62 % of them clip.
    assert np.mean(np.abs(bursts.real) == 1) == pytest.approx(2 * stats.norm.sf(0.5), abs=0.01)
    for radio in (clean, hit):
        radio.set_gain("rx", 10)
    added = read(hit, 30) - read(clean, 30)
    assert power_db(added[added != 0]) == pytest.approx(-13.98 + 20 + 3.01 - 30, abs=0.1)


def test_interference_changes_while_streaming_and_a_refused_change_leaves_it():
    radio = listening("sim:ideal", snr_db=100)
    radio.set_interference("narrow_db=-6,narrow_width_hz=0")
    with pytest.raises(InputError, match="outside"):
        radio.set_interference("narrow_db=0,narrow_hz=5M")
    assert power_db(read(radio, 2)) == pytest.approx(-19.98, abs=0.01)
    radio.set_interference("")
    assert power_db(read(radio, 2)[2:]) < -100


@pytest.mark.parametrize("addresses", [["sim:ideal,linewidth_hz=200"], ["sim:ideal,linewidth_hz=100"] * 2])
def test_a_line_width_makes_the_phase_walk(addresses):
    radios = open_radios(addresses, Scene(snr_db=200, seed=1))
    for radio in radios:
        radio.configure(TUNING if radio is radios[0] else None, TUNING if radio is radios[-1] else None)
        radio.start()
    radios[0].write(np.full(500_000, 0.2, np.complex64))
    radios[0].finish()
    phase = np.unwrap(np.angle(read(radios[-1], 30)[100:]).astype(float))
    assert np.abs(np.diff(phase)).max() < 0.15
    for lag in (1, 30, 300):
        assert np.var(phase[lag:] - phase[:-lag]) == pytest.approx(2 * np.pi * 200 * lag / RATE, rel=0.1)


def test_serials_are_release_1s_whatever_the_interference():
    def serial(address):
        return open_radio(address).info.serial

    assert [serial(a) for a in ("sim", "sim:ideal", "sim:ppm=17,spur_dbfs=-30")] == [
        "b4877dda",
        "d39b586c",
        "de909d61",
    ]
    assert serial(f"sim:{ALL}") == serial("sim") != serial("sim:linewidth_hz=50")


def test_keys_are_written_as_they_are_read():
    keys = parse_interference(f"{ALL}, Interferer = a b=c.cu8,interferer-hz=-1.5k")
    assert (keys.narrow_s, keys.interferer, keys.interferer_hz) == (1e-3, "a b=c.cu8", -1500)
    assert parse_interference(str(keys)) == keys
    assert not parse_interference("burst_db=off,burst_s=1ms") and not str(Interference(burst_s=1e-3))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("burst_duty=0.2", "add burst_db=20"),
        ("interferer_db=3", "add interferer=FILE"),
        ("burst_db=20,burst_duty=10", "burst_duty cannot be 10"),
        ("click_db=20,click_s=0", "click_s cannot be 0"),
        ("neighbor_db=3", "did you mean neighbour_db"),
        ("neighbour_db=3,neighbour_hz=2M", "outside the ±1 MHz"),
        ("interferer=none.cf32", "interferer: .*none.cf32"),
        ("interferer=-", "cannot be played twice"),
        ("interferer=zeros.cf32", "interferer_rate_hz=2.56M"),
        ("interferer=zeros.bin", "interferer_format=cf32.* with interferer_rate_hz"),
        ("interferer=zeros.cf32,interferer_rate_hz=1M", "holds no signal"),
        ("interferer=zeros.cf32,interferer_rate_hz=1M,interferer_hz=2M", "outside"),
        ("interferer=zeros.cf32,interferer_rate_hz=9G", "decimate"),
    ],
)
def test_a_bad_key_names_the_remedy(keys, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("zeros.cf32", "zeros.bin"):
        (tmp_path / name).write_bytes(bytes(800))
    with pytest.raises(InputError, match=message):
        listening(f"sim:{keys}")
