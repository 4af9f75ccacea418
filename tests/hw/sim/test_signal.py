"""What arrives through simulated radios, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from hw.open import open_radios
from hw.radio import Tuning
from hw.sim.scene import Scene

RATE, CARRIER, COUNT = 2e6, 2.4e9, 60_000
TUNING = Tuning(RATE, CARRIER, RATE)
QUIET = Scene(snr_db=200, seed=1)
N = np.arange(1000, COUNT - 1000)


def tone(frequency, positions=None, size=0.2):
    return size * np.exp(2j * np.pi * frequency * (np.arange(COUNT) if positions is None else positions))


def started(*addresses, scene=QUIET, tx=TUNING, rx=TUNING):
    radios = open_radios(addresses, scene)
    if len(radios) == 1:
        radios[0].configure(tx, rx)
    else:
        radios[0].configure(tx, None)
        radios[1].configure(None, rx)
    for radio in radios:
        radio.start()
    return radios[0], radios[-1]


def read(radio, count):
    blocks = []
    while sum(map(len, blocks)) < count:
        blocks.append(radio.read().samples)
    return np.concatenate(blocks)


def send(samples, *addresses, cuts=(), **settings):
    sender, receiver = started(*addresses, **settings)
    for piece in np.split(samples, cuts):
        sender.write(piece)
    sender.finish()
    return read(receiver, COUNT)[:COUNT]


def line(samples, frequency):
    return np.average(samples[N] * tone(-frequency, N, 1), weights=np.hanning(len(N)))


def db(amplitude):
    return 20 * np.log10(abs(amplitude))


def power_db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


@pytest.fixture
def shaped(rng):
    x = np.fft.ifft((abs(np.fft.fftfreq(COUNT)) < 0.3) * tone(1, rng.random(COUNT)))
    return 0.2 * x / np.std(x)


def test_an_ideal_radio_changes_nothing(shaped):
    np.testing.assert_allclose(send(shaped, "sim:ideal"), shaped, atol=1e-7)


def test_a_looped_radio_does_not_see_its_crystal(shaped):
    np.testing.assert_allclose(send(shaped, "sim:ideal,ppm=25"), shaped, atol=1e-7)


@pytest.mark.parametrize("frequency", [0.01, -0.3125, 0.3125])
@pytest.mark.parametrize(("ppm", "clock_ppm"), [(24, 0), (-5, 30)])
def test_two_crystals_move_the_carrier_and_the_clock(frequency, ppm, clock_ppm):
    out = send(tone(frequency), f"sim:ideal,ppm={ppm},clock_ppm={clock_ppm}", "sim:ideal,ppm=-24")
    times = N / (RATE * (1 - 24e-6))
    hz = frequency * RATE * (1 + (ppm + clock_ppm) * 1e-6) + CARRIER * (ppm + 24) * 1e-6
    assert db((out[N] - tone(hz, times)) / 0.2).max() < -65


@pytest.mark.parametrize(("apart", "frequency"), [(0.125, 0.3125), (-0.125, 0.4), (0.6, -0.3), (-0.8, 0.42)])
def test_radios_tuned_apart_shift_the_signal(apart, frequency):
    out = send(tone(frequency), "sim:ideal", tx=replace(TUNING, frequency_hz=CARRIER + apart * RATE))
    assert db((out[N] - tone(frequency + apart, N)) / 0.2).max() < -65


@pytest.mark.parametrize(("apart", "frequency"), [(0.3, 0.3), (-0.7, 0.1), (1, 0.1), (50, 0)])
def test_what_falls_outside_the_receivers_band_is_not_heard(apart, frequency):
    out = send(tone(frequency), "sim:ideal", tx=replace(TUNING, frequency_hz=CARRIER + apart * RATE))
    assert power_db(out[N] / 0.2) < -70


@pytest.mark.parametrize("ratio", [0.4, 1.0001, 1.6])
def test_the_two_sides_may_have_different_sample_rates(ratio):
    x = tone(0.1, np.arange(2 * COUNT))
    out = send(x, "sim:ideal", "sim:ideal", tx=replace(TUNING, sample_rate_hz=ratio * RATE))
    assert db((out[N] - tone(0.1 * ratio, N)) / 0.2).max() < -65


@pytest.mark.parametrize(("delays", "total"), [([37], 37), ([12.25], 12.25), ([5, 0.5], 5.5)])
def test_delay(delays, total):
    out = send(tone(1e-6, np.arange(COUNT) ** 2), *(f"sim:ideal,delay_samples={d}" for d in delays))
    np.testing.assert_allclose(out[N], tone(1e-6, (N - total) ** 2), atol=1e-4)


def test_transmit_faults_move_with_the_transmitter_and_receive_faults_do_not():
    faults = "tx_dc_dbfs=-40,rx_dc_dbfs=-30,tx_iq_db=0.5,tx_iq_deg=3,rx_iq_db=-0.3,rx_iq_deg=2"
    out = send(tone(0.11), f"sim:ideal,{faults}", tx=replace(TUNING, frequency_hz=CARRIER + 0.03 * RATE))
    wanted = line(out, 0.14)
    tx, rx = (10 ** (g / 20) * np.exp(1j * np.radians(phase)) for g, phase in ((0.5, 3), (-0.3, 2)))
    assert db(line(out, -0.08) / wanted) == pytest.approx(db((1 - tx) / (1 + tx)), abs=0.05)
    assert db(line(out, -0.14) / wanted) == pytest.approx(db((1 - rx) / (1 + rx)), abs=0.05)
    assert db(line(out, 0.03)) == pytest.approx(-40 + db((1 + rx) / 2), abs=0.05)
    assert db(line(out, 0)) == pytest.approx(-30, abs=0.05)


@pytest.mark.parametrize("side", ["tx", "rx"])
def test_the_sign_of_iq_faults(side, shaped):
    out = send(shaped, f"sim:ideal,{side}_iq_db=1,{side}_iq_deg=10")
    q = 10 ** (1 / 20) * (shaped.imag * np.cos(np.radians(10)) + shaped.real * np.sin(np.radians(10)))
    np.testing.assert_allclose(out, shaped.real + 1j * q, atol=1e-6)


@pytest.mark.parametrize(("symbol_rate", "rms"), [(None, 0.2), (RATE / 4, 0.05)])
def test_snr_is_in_a_bandwidth_of_the_symbol_rate(symbol_rate, rms):
    scene = Scene(snr_db=14, seed=1, symbol_rate_hz=symbol_rate, reference_rms=rms)
    spectrum = np.fft.fft(send(tone(0.1, size=rms), "sim:ideal", scene=scene) - tone(0.1, size=rms)) / COUNT
    noise = np.sum(abs(spectrum[abs(np.fft.fftfreq(COUNT, 1 / RATE)) < (symbol_rate or RATE / 2) / 2]) ** 2)
    assert 10 * np.log10(rms**2 / noise) == pytest.approx(14, abs=0.1)


@pytest.mark.parametrize(("tx_db", "rx_db"), [(-20, 40), (-30, 40), (-20, 46), (-10, 0)])
def test_gains_act_on_level_and_noise(tx_db, rx_db):
    tunings = {"tx": replace(TUNING, gain_db=tx_db), "rx": replace(TUNING, gain_db=rx_db)}
    out = send(tone(0.1), "sim:ideal", scene=Scene(snr_db=20, seed=1), **tunings)
    noise = (8e-4 - 1e-7) * 10 ** ((rx_db - 40) / 10) + 1e-7
    size = 0.2 * 10 ** ((tx_db + rx_db - 20) / 20)
    assert power_db(out - tone(0.1, size=size)) == pytest.approx(10 * np.log10(noise), abs=0.1)


@pytest.mark.parametrize(
    ("key", "tx_db", "rx_db"),
    [("tx_p1db_dbfs=-20", 0, 20), ("tx_p1db_dbfs=-26", -6, 26), ("rx_p1db_dbfs=-10", -20, 50)],
)
def test_the_amplifiers_compress_by_1_db_where_stated(key, tx_db, rx_db):
    tunings = {"tx": replace(TUNING, gain_db=tx_db), "rx": replace(TUNING, gain_db=rx_db)}
    out = send(tone(0.1, size=0.1), f"sim:ideal,{key}", **tunings)
    assert db(line(out, 0.1)) == pytest.approx(-20 + (tx_db + rx_db - 20) - 1, abs=0.01)


def test_the_converters_clip_and_round():
    x = tone(0.0123, size=1.5)
    clipped = np.clip(x.real, -1, 1) + 1j * np.clip(x.imag, -1, 1)
    np.testing.assert_allclose(send(x, "sim:ideal", rx=replace(TUNING, gain_db=20)), clipped / 10, atol=1e-6)
    codes = send(x / 10, "sim:ideal,adc_bits=4", rx=replace(TUNING, gain_db=60)).real * 8
    assert set(codes) == set(range(-8, 8))
    assert abs(codes - np.clip(8 * x.real, -8, 7)).max() <= 0.501


@pytest.mark.parametrize(("radios", "total"), [([2], 2), ([2, 0], 2), ([3, 4], 5)])
def test_phase_noise_has_its_rms_and_bandwidth(radios, total):
    out = send(tone(0), *(f"sim:ideal,phase_noise_deg={deg},phase_noise_hz=50k" for deg in radios))
    phase = np.degrees(np.angle(out))
    assert np.std(phase) == pytest.approx(total, rel=0.04)
    hz, density = signal.welch(phase, RATE, nperseg=200, detrend=False)
    assert density[hz == 50e3] == pytest.approx(total**2 / (np.pi * 50e3), rel=0.15)


def test_the_response_across_the_band_and_the_spur():
    x = tone(0.25) + tone(0) + tone(-0.25)
    out = send(x, "sim:ideal,rx_droop_db=1,rx_tilt_db=0.6,spur_dbfs=-33,spur_hz=-200k")
    gains = [line(out, frequency) / 0.2 for frequency in (-0.25, 0, 0.25)]
    np.testing.assert_allclose(gains, 10 ** (np.array([-1.3, 0, -0.7]) / 20), atol=1e-4)
    assert db(line(out, -0.1)) == pytest.approx(-33, abs=0.01)


@pytest.mark.parametrize("count", [1, 2])
def test_the_mild_faults_sum_to_under_38_dbc(count, shaped):
    out, sent = send(shaped, *["sim"] * count)[N], shaped[N - 37 * count]
    out -= out.mean()
    assert -46 < power_db((out - sent * np.vdot(sent, out) / np.vdot(sent, sent)) / 0.2) < -38


def test_the_air_tells_the_truth_even_as_the_speed_changes():
    scene = Scene("eva", 500, 200, seed=4)
    radio, _ = started("sim:ideal", scene=scene)
    radio.write(tone(0.2))
    first, before = read(radio, 1), radio.air.fading
    radio.set_scene(replace(scene, speed_kmh=60))
    second, after = read(radio, 1), radio.air.fading
    for fading, out, start in ((before, first, 0), (after, second, len(first))):
        n = np.arange(100, len(out), 11)
        echoes = fading.gains((start + n) / RATE) * tone(0.2, start + n[:, None] - fading.delays_s * RATE)
        np.testing.assert_allclose(out[n], echoes.sum(1), atol=2e-4)
    assert after.max_doppler_hz < before.max_doppler_hz / 7
    gain = np.r_[first, second] / tone(0.2, np.arange(len(first) + len(second)))
    assert abs(np.diff(gain[100:])).max() < 2 * np.pi * before.max_doppler_hz / RATE * 2


def test_crystal_gain_and_snr_change_at_the_next_block():
    sender, receiver = started("sim:ideal", "sim:ideal")
    sender.write(tone(0, np.arange(200_000)))
    read(receiver, 1)
    sender.set_ppm(10)
    out = read(receiver, 1)
    assert np.angle(np.vdot(out[:-1], out[1:])) / (2 * np.pi) * RATE == pytest.approx(24e3, rel=1e-4)
    sender.set_gain("tx", -90)
    receiver.set_scene(Scene(snr_db=10))
    assert power_db(read(receiver, 1)) == pytest.approx(10 * np.log10(0.008), abs=0.15)


def test_the_seed_alone_decides_the_output(shaped):
    radios, scene = ("sim:ppm=24", "sim:ppm=-24"), Scene("etu", 500, seed=7)
    whole = send(shaped, *radios, scene=scene)
    assert np.array_equal(whole, send(shaped, *radios, scene=scene, cuts=[0, 1, 18, 4099, 40_000]))
    fresh = [send(shaped, *radios, scene=replace(scene, seed=None)) for _ in range(2)]
    assert not np.allclose(*fresh, atol=0.01)
