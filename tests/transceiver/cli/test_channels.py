"""The standard channels and replays, measured from the samples that the commands write."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import signal, special

from hw import Recording
from hw.sim.paths import load_paths
from transceiver import Settings, transmit

RATE, FASTEST = 2.56e6, 500 / 3.6 / 299_792_458 * 2.45e9
WINDOW, HOP = 128, 64


def samples_of(name):
    with Recording(name) as recording:
        return np.concatenate([block.samples for block in iter(recording.read, None)])


@pytest.fixture(scope="module")
def clean():
    return transmit(Settings(), frames=60)


def spectra(samples):
    """Short spectra of the middle of the band, as (times, frequencies)."""
    pieces = np.lib.stride_tricks.sliding_window_view(samples, WINDOW)[::HOP]
    whole = np.fft.fftshift(np.fft.fft(pieces * signal.windows.hann(WINDOW).astype(np.float32)), axes=1)
    return whole[:, WINDOW // 2 - 24 : WINDOW // 2 + 25]


# The share of a line of sight in the whole power is from the standards' tables, summed by hand.
@pytest.mark.parametrize(
    ("name", "k_db"),
    [
        *(
            (name, None)
            for name in ("epa", "eva", "etu", "tdl-a", "tdl-b", "tdl-c", "ntn-tdl-a", "ntn-tdl-b")
        ),
        *(("tdl-d", 8.98), ("tdl-e", 9.27), ("ntn-tdl-c", 10.0), ("ntn-tdl-d", 7.01)),
    ],
)
def test_a_standard_channel_has_the_correlations_and_k_of_its_closed_forms(oddm, clean, name, k_db):
    chosen = "--delay-spread 300ns" if "tdl" in name else "--doppler-spectrum jakes"
    assert oddm(f"tx --emulate --channel {name} {chosen} --speed 500 --frames 60 --seed 1 --out a")[0] == 0
    x, y = spectra(clean), spectra(samples_of("a")[: len(clean)])
    # Y = H X, so these are H and 1, with the same weights.
    heard, weights = y * x.conj(), abs(x) ** 2

    def correlation(lag, bins):
        late, early = np.s_[lag:, bins:], np.s_[: len(x) - lag, : x.shape[1] - bins]
        return np.mean(heard[late] * heard[early].conj()) / np.mean(weights[late] * weights[early])

    delays, powers = np.array([(path.delay_s, path.power) for path in load_paths(name, 300e-9)]).T
    power, sight = correlation(0, 0).real, powers[0] * (k_db is not None)
    assert power == pytest.approx(0.4**2, rel=0.08)
    for bins in (6, 12, 24, 44):
        expected = powers @ np.exp(-2j * np.pi * bins * RATE / WINDOW * delays)
        assert correlation(0, bins) / power == pytest.approx(expected, abs=0.04)
    for lag in (6, 14, 22, 32, 45):  # In 0.8 s of one draw, chance alone gives about 0.03.
        angle = 2 * np.pi * FASTEST * lag * HOP / RATE
        expected = sight * np.exp(0.7j * angle) + (1 - sight) * special.j0(angle)
        assert correlation(lag, 0) / power == pytest.approx(expected, abs=0.08)

    turning = np.exp(-2j * np.pi * 0.7 * FASTEST * np.arange(len(x)) * HOP / RATE)
    steady = abs(np.mean(heard.mean(axis=1) * turning) / weights.mean()) ** 2
    measured_db = 10 * np.log10(steady / (power - steady))
    assert measured_db < -15 if k_db is None else measured_db == pytest.approx(k_db, abs=0.3)


@pytest.mark.parametrize(("name", "apart", "aside"), [("hst", 300, 2), ("hst-1", 1000, 50)])
def test_the_train_has_the_standards_doppler(oddm, clean, name, apart, aside):
    speed = apart * 3  # In m/s: two stations in 0.67 s.
    fastest = speed / 299_792_458 * 100e6
    assert oddm(f"tx --emulate --channel {name} --speed {speed}m/s --freq 100M --frames 60 --out a")[0] == 0
    count, loud = len(clean), abs(clean) > 0.2
    gains = samples_of("a")[:count][loud] / clean[loud]
    metres = speed * (np.arange(count) / RATE) % (2 * apart)
    ahead = np.where(metres <= apart, apart / 2 - metres, metres - 1.5 * apart)
    phases = 2 * np.pi * np.cumsum(fastest * ahead / np.hypot(aside, ahead)) / RATE
    assert abs(np.angle(gains * np.exp(-1j * phases[loud]))).max() < 0.01


def exported(name):
    """The three strongest paths of each frame, in order of delay."""
    with h5py.File(name) as file:
        columns = [file[f"paths/{key}"][:, :3] for key in ("gain", "delay_s", "doppler_hz")]
    return [np.take_along_axis(column, np.argsort(columns[1]), axis=1) for column in columns]


@pytest.mark.parametrize(
    "again",
    [
        ["link --radio sim:ideal --snr 40 {} --export b.h5"],
        ["link --radio sim:ideal --snr 40 --waveform otfs --grid 256x48 {} --export b.h5"],
        ["tx --emulate {} --out b", "rx --in b --export b.h5"],
    ],
    ids=["simulator", "another frame", "recording"],
)
def test_export_replay_and_export_again_give_the_same_paths(oddm, tmp_path, again):
    (tmp_path / "three").write_text("delay_us,power_db\n0,0\n2.3,-1\n5.1,-2\n")
    line = "link --radio sim:ideal --channel three --speed 400 --snr 40 --seed 3 --frames 12 --export a.h5"
    assert oddm(line)[0] == 0
    for line in again:
        status, _, err = oddm(line.format("--channel a.h5 --frames 15"))
        assert status == 0 and ("the paths of 12 frames in turn" in err) == ("{}" in line)
    before, (gains, delays, dopplers) = [np.r_[x, x[:3]] for x in exported("a.h5")], exported("b.h5")
    assert np.ptp(abs(before[0]), axis=0).max() > 0.2  # The rows do differ.
    np.testing.assert_allclose(delays, before[1], atol=0.03 / 1.28e6)
    np.testing.assert_allclose(dopplers, before[2], atol=2)
    ratios = gains / before[0]
    np.testing.assert_allclose(abs(ratios) / abs(ratios).mean(), 1, atol=0.04)
    np.testing.assert_allclose(np.angle(ratios / ratios[:, :1]), 0, atol=0.08)


def test_a_replay_leaves_out_the_offset_between_two_crystals(oddm):
    assert oddm("link --tx-radio sim:ppm=20 --rx-radio sim:ppm=0 --frames 3 --seed 1 --export a.h5")[0] == 0
    status, summary, err = oddm("link --channel a.h5 --frames 3 --seed 1 --json")
    assert (status, summary["frames_received"]) == (0, 3)
    assert "Doppler, +49000 Hz, is left out" in err and abs(summary["cfo_hz"]) < 5


def test_a_long_echo_draws_a_warning_whose_remedy_works(oddm):
    line = (
        "link --channel ntn-tdl-a --delay-spread 5us --speed 100 --qam 16 --snr 30 --frames 5 --seed 1 --json"
    )
    _, short, err = oddm(line)
    assert "echoes last 14.21 µs" in err and "--max-delay 14.3us" in err
    _, long, err = oddm(f"{line} --max-delay 14.3us")
    assert "warning" not in err and (long["frames_received"], long["bit_errors"]) == (5, 0)
    assert short["frames_received"] < 5 or short["ber"] > 1e-2


@pytest.mark.parametrize("rolloff", [0.05, 0.1, 0.6])
def test_a_recording_keeps_the_rolloff_and_the_longest_echo(oddm, tmp_path, rolloff):
    line = f"tx --rolloff {rolloff} --max-delay 9us --qam 64 --frames 4 --seed 2"
    assert oddm(f"{line} --emulate --channel eva --speed 120 --out a")[0] == 0
    status, summary, _ = oddm("rx --in a --json")
    assert (status, summary["frames_received"], summary["bit_errors"]) == (0, 4, 0)
    assert json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]["oddm:version"] == 2

    # The spectrum of a root-raised cosine ends at (1 + β)/2, and is 8.3 dB down halfway there.
    assert oddm(f"{line} --out b")[0] == 0
    frequencies, density = signal.welch(samples_of("b"), 2, nperseg=1024, return_onesided=False)
    density /= density[abs(frequencies) < 0.2].mean()
    assert density[abs(frequencies) > 0.53 + rolloff / 2].max() < 1e-3
    halfway = abs(abs(frequencies) - 0.5 - rolloff / 4) < rolloff / 10
    assert 10 * np.log10(density[halfway].mean()) == pytest.approx(-8.3, abs=1.5)


def test_a_receiver_told_another_longest_echo_is_given_the_recordings(oddm):
    assert oddm("tx --max-delay 15us --frames 4 --out a")[0] == 0
    status, _, err = oddm("rx --in a --max-delay 5us")
    assert status == 1 and "use --max-delay 15us" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--rolloff 0.7", "keep it from 0.05 to 0.6"),
        ("--rolloff 0", "keep it from 0.05 to 0.6"),
        ("--max-delay 10", "would be seconds"),
        ("--max-delay 85us", "lower --max-delay"),
        ("--max-delay 0.5ms", "lower --max-delay"),
        ("--channel tdl-c --delay-spread 300", "would be seconds"),
        ("--channel tdl-f", "did you mean tdl-"),
        ("--doppler-spectrum flat", "choose from single, jakes"),
    ],
)
def test_bad_options_are_refused(oddm, options, message):
    status, _, err = oddm(f"link --frames 1 {options}")
    assert status == 2 and message in err


def test_the_manuals_commands_and_file_run(oddm, tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "channels.md").read_text(encoding="utf-8")
    lines = re.findall(r"^oddm (.*)", manual, re.MULTILINE)
    assert [oddm(f"{line} --workers 1")[0] for line in lines] == [0, 0, 0]
    (tmp_path / "a.csv").write_text(re.findall(r"```csv\n(.*?)```", manual, re.DOTALL)[0])
    assert "310 ns at -3.6 dB and -1500 Hz" in oddm("link --channel a.csv --frames 1 --seed 1")[2]


def test_options_that_do_nothing_draw_warnings():
    assert "--delay-spread has no effect" in Settings(channel="eva", delay_spread="1us").warnings[0]
    assert "--doppler-spectrum has no effect" in Settings(channel="hst", doppler_spectrum="jakes").warnings[0]
    assert Settings(channel="TDL_C", delay_spread="300 ns", doppler_spectrum="single").warnings == ()
