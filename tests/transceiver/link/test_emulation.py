"""`emulate`: the sender's fading and the receiver's noise, judged by the samples."""

import time
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from hw import InputError, Recording
from hw.radio import Block
from tests.transceiver.link.conftest import Cable
from transceiver import Link, Settings, transmit
from transceiver.frame.header import Header
from transceiver.link.added_noise import AddedNoise
from transceiver.link.bursts import lone_frame
from transceiver.link.fader import Fader, keep_in_range, overlap
from transceiver.link.memory import ArrayRadio
from transceiver.link.radios import Radios
from transceiver.link.recordings import open_sink
from transceiver.study import plan_sweep, run_sweep

AIR = Settings(grid="128x32", spacing="5k", emulate=True, seed=1, workers=1)
FAST = AIR.replace(channel="eva", speed=500)
FRAME = AIR.frame_format.samples
SLOW = {"grid": "128x32", "spacing": "2.1k", "freq": "915M", "workers": 1, "emulate": True}


def db(ratio):
    return 10 * np.log10(ratio)


def power(samples):
    return np.mean(np.abs(samples) ** 2)


def hiss(count, level, rng):
    return (rng.standard_normal(2 * count).view(complex) * (level / 2) ** 0.5).astype(np.complex64)


def heard(samples, settings, **more):
    with Link(settings, "rx", radio=ArrayRadio(samples), **more) as link:
        link.wait()
    return link.snapshot()


def added(samples, settings, paced=False):
    """The noise that a receiver gives these samples."""
    noise = AddedNoise(settings, Radios(rx=Cable(paced=paced)))
    blocks = ((Block(samples[i : i + 5000]), 0) for i in range(0, len(samples), 5000))
    return np.concatenate([block.samples for block, _ in noise.through(blocks, lambda: None)]) - samples


def test_the_sender_applies_the_paths_8_db_down_and_radiates_no_noise(tmp_path):
    rate = AIR.sample_rate_hz
    (tmp_path / "one.csv").write_text("delay_ns,power_db,doppler_hz\n0,0,700\n")
    plain = transmit(AIR.replace(emulate=False, channel="eva"), 3)
    faded = transmit(AIR.replace(channel=tmp_path / "one.csv", snr=0), 3)[: len(plain)]
    expected = 0.4 * plain * np.exp(2j * np.pi * 700 * np.arange(len(plain)) / rate)
    assert db(power(faded - expected) / power(expected)) < -60


@pytest.mark.parametrize("pilot", ["spread", "impulse"])
def test_flat_fading_neither_clips_nor_raises_the_sidelobes(pilot):
    settings = AIR.replace(channel="epa", speed=120, pilot=pilot)
    radio = ArrayRadio()
    with Link(settings.replace(frames=400), "tx", radio=radio) as link:
        link.wait()
    faded, down = np.concatenate(radio.written), []
    assert max(map(power, radio.written)) > 3 * power(faded)
    assert np.abs(faded.view(np.float32)).max() < 0.98 and not link.snapshot().notices
    for samples in (faded, transmit(settings.replace(emulate=False), 20)):
        f, density = signal.welch(samples, 2, "hann", 2048, detrend=False, return_onesided=False)
        down.append(db(density[abs(f) < 0.3].mean() / density[abs(f) > 0.75].mean()))
    assert down[0] > down[1] - 1 > 54


@given(st.floats(0.01, 100), st.integers(0, 99))
def test_a_block_beyond_the_headroom_is_turned_down_whole(level, seed):
    samples = hiss(50, level, np.random.default_rng(seed))
    peak, kept = np.abs(samples.view(np.float32)).max(), samples.copy()
    assert keep_in_range(kept) == (peak > 0.98)
    np.testing.assert_allclose(kept, samples * min(1, 0.98 / peak), rtol=1e-5)


def test_frames_overlap_round_a_buffer():
    frames = [np.array([1, 2, 3], np.complex64), np.array([10, 20, 30], np.complex64)]
    assert overlap(frames, 2, 4).tolist() == [31, 2, 13, 20]


def test_each_frame_of_a_repeating_buffer_has_a_smooth_draw_of_its_own():
    fader, tone = Fader(AIR.replace(channel="epa", speed=30)), np.full(2000, 0.1, np.complex64)
    gains = np.concatenate([fader.cycle([tone] * 16, 2000) for _ in range(20)]).reshape(-1, 2000) / 0.04
    assert np.abs(np.diff(gains[:, 50:-50])).max() < 2e-3
    powers = np.abs(gains[:, 1000]) ** 2
    assert powers.mean() == pytest.approx(1, abs=0.2) and np.mean(powers < 0.1) == pytest.approx(
        0.095, abs=0.05
    )
    assert abs(np.corrcoef(powers[1:], powers[:-1])[0, 1]) < 0.25


@pytest.mark.parametrize(("scale", "own_db"), [(1, 60), (0.01, 13)])
def test_the_noise_makes_up_what_the_radio_lacks(scale, own_db, rng):
    sent = transmit(AIR, 20) * np.float32(scale)
    level = power(sent[: 20 * FRAME])
    own = hiss(len(sent), 2 * level * 10 ** (-own_db / 10), rng)
    noise = added(sent + own + np.float32(0.03 * scale), AIR.replace(snr=10))
    assert db(level / (power(noise + own) / 2)) == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize("waveform", ["oddm", "otfs", "ofdm"])
def test_what_a_waveform_does_to_itself_is_not_taken_for_the_radios_noise(waveform, rng):
    settings = FAST.replace(waveform=waveform)
    sent = transmit(settings, 30)
    seen = heard(sent + hiss(len(sent), 2e-3 * power(sent), rng), settings)
    assert seen.summary.radio_snr_db == pytest.approx(30, abs=0.6)


def test_another_signal_in_the_band_is_not_taken_for_ours():
    sent = transmit(AIR, 20)
    tone = (3 * power(sent)) ** 0.5 * np.exp(0.5j * np.arange(len(sent)))
    noise = added(sent + tone.astype(np.complex64), AIR.replace(snr=5))
    assert db(power(sent) / (power(noise) / 2)) == pytest.approx(5, abs=0.3)


def test_the_noise_follows_the_mean_over_the_fades_and_not_the_frame():
    sent = transmit(AIR.replace(channel="epa", speed=30), 150)
    noise = added(sent, AIR.replace(snr=10))
    signals, noises = (np.mean(abs(x[: 150 * FRAME].reshape(150, -1)) ** 2, axis=1) for x in (sent, noise))
    assert np.ptp(db(signals)) > 10 and np.ptp(db(noises)) < 0.4
    assert db(signals.mean() / (noises.mean() / 2)) == pytest.approx(10, abs=0.1)


def test_a_late_sender_gets_its_noise_from_the_first_frame_and_silence_does_not_count():
    sent = transmit(AIR, 12)
    noise = added(np.concatenate([np.zeros(30 * FRAME, np.complex64), sent]), AIR.replace(snr=10), paced=True)
    for part in (noise[30 * FRAME :][:FRAME], noise[-FRAME:]):
        assert db(power(sent) / (power(part) / 2)) == pytest.approx(10, abs=0.3)


def test_the_noise_follows_a_gain_that_the_far_end_lowers():
    sent = transmit(AIR, 500)
    sent[200 * FRAME :] *= 0.1
    noise = added(sent, AIR.replace(snr=10), paced=True)
    assert db(power(sent[-50 * FRAME :]) / (power(noise[-FRAME:]) / 2)) == pytest.approx(10, abs=0.3)


def test_a_signal_that_is_too_noisy_gets_no_noise_and_a_notice(rng):
    sent = transmit(AIR, 10)
    sent += hiss(len(sent), 0.2 * power(sent), rng)
    assert not added(sent, AIR.replace(snr=20)).any()
    seen = heard(sent, AIR.replace(snr=20))
    assert seen.summary.radio_snr_db == pytest.approx(10, abs=0.3)
    assert any("own SNR is below the 20 dB" in notice for notice in seen.notices)
    assert not heard(sent, AIR.replace(snr=8)).notices


def test_noise_that_drowns_the_frames_is_named_and_is_no_clipping():
    seen = heard(transmit(AIR, 10), AIR.replace(snr=-25))
    assert seen.summary.frames_received == 0 and "raise --snr" in seen.mismatch
    assert seen.clipping == 0 and power(seen.rx_samples) > 1


def test_recordings_and_summaries_say_what_was_emulated(tmp_path):
    sending = FAST.replace(frames=5)
    with Link(sending, "tx", radio=open_sink(tmp_path / "a", sending)) as link:
        assert link.wait().emulated == "eva at 500 km/h"
    with Link(AIR.replace(snr=9), "rx", radio=Recording(tmp_path / "a"), record=tmp_path / "b") as link:
        first = link.wait()
    with Link(AIR.replace(emulate=False), "rx", radio=Recording(tmp_path / "b")) as link:
        again = link.wait()
    assert first.emulated == again.emulated == "eva at 500 km/h, noise for an SNR of 9 dB"
    assert first.bit_errors == again.bit_errors > 0


def test_the_simulator_is_not_faded_twice():
    with (
        Link(FAST.replace(frames=4, snr=8)) as one,
        Link(FAST.replace(frames=4, snr=8, emulate=False)) as other,
    ):
        assert one.wait().bit_errors == other.wait().bit_errors > 0
    assert one.wait().emulated is None


def counted(link, frames):
    while ((summary := link.snapshot().summary).frames_received or 0) < frames:
        assert not link.join(0.02), link.snapshot()
    return summary


@pytest.mark.parametrize("burst", [False, True])
def test_channel_speed_snr_and_gain_change_while_a_pluto_runs(bench, burst, tmp_path):
    (tmp_path / "one.csv").write_text("delay_ns,power_db,doppler_hz\n0,0,300\n")
    pluto = bench.pluto()
    settings = Settings(**SLOW, radio=pluto.address, rx_gain=54, tx_gain=-35, burst=burst, snr=18)
    with Link(settings) as link:
        assert counted(link, 10).snr_db == pytest.approx(18, abs=0.3)
        settings = settings.replace(snr=9, channel=tmp_path / "one.csv")
        link.update(settings).result()
        summary = counted(link, 20)
        assert (summary.snr_db, summary.cfo_hz) == (pytest.approx(9, abs=0.3), pytest.approx(300, abs=10))
        assert summary.emulated == "one.csv, noise for an SNR of 9 dB"
        link.update(settings.replace(tx_gain=-45)).result()
        counted(link, 30)
        link.reset()
        assert counted(link, 10).snr_db == pytest.approx(9, abs=0.4)
        with pytest.raises(InputError, match="Doppler"):
            link.update(settings.replace(channel="eva", speed=30_000, tx_gain=-20)).result()
        assert pluto.state.tx_gain == -45
    assert pluto.muted


def test_bursts_see_many_draws_lose_no_frame_to_their_loading_and_agree_with_the_simulator(bench):
    settings = Settings(**SLOW, channel="eva", speed=500, snr=8, seed=1).replace(spacing="15k", freq="3G")
    with Link(settings.replace(radio=bench.pluto().address, burst=True, rx_gain=60, snr=40)) as link:
        snrs = np.array([frame.snr for frame in islice(link.frames(), 30)])
        link.update(link.settings.replace(snr=8)).result()
        draws, deadline = set(), time.monotonic() + 120
        while len(draws) < 5 and time.monotonic() < deadline:
            summary = counted(link, 200)
            draws.add(link.snapshot().tx_samples[1000])
            link.join(0.05)
    (simulated,) = run_sweep(plan_sweep(settings.replace(frames=200), snr=8, errors=0), workers=1).points
    assert len(draws) == 5 and np.ptp(db(snrs)) > 5
    assert summary.frames_missed < 0.04 * summary.frames_received
    assert summary.ber == pytest.approx(simulated["ber"], rel=0.5)


def test_a_far_receiver_is_told_nothing(bench):
    tx, rx = bench.pluto(ppm=-8), bench.soapy(ppm=7)
    with (
        Link(Settings(**SLOW, radio=tx.address, channel="etu", speed=300, seed=2), "tx"),
        Link(Settings(**SLOW, radio=rx.address, snr=12, rx_gain=60), "rx") as link,
    ):
        frames = list(islice(link.frames(), 30))
    assert link.snapshot().summary.emulated == "noise for an SNR of 12 dB"
    assert np.ptp([frame.snr_db for frame in frames]) > 2 and max(len(frame.paths) for frame in frames) > 2


def test_a_lone_frame_is_the_streams_first():
    frame = lone_frame(AIR.frame_format, Header(0))
    np.testing.assert_array_equal(frame, transmit(AIR.replace(emulate=False), 1))
