"""`oddm rx --in` on recordings that are at another rate, damaged, or not what it was told."""

import re

import numpy as np
import pytest
from scipy.signal import resample

from transceiver import Settings

SMALL, RATE = "--grid 128x16 --spacing 4k", 1_024_000
FRAME = Settings(grid="128x16", spacing="4k").frame_format.samples


@pytest.fixture
def sent(oddm):
    def samples(options, frames=4):
        assert oddm(f"tx {options} --frames {frames} --out sent.cf32")[0] == 0
        return np.fromfile("sent.cf32", np.complex64)

    return samples


def noise(rng, count, rms):
    return (rms / 2**0.5 * rng.standard_normal(2 * count)).view(complex)


def save(samples, step=1):
    if step != 1:
        samples = np.pad(samples, (0, -len(samples) % 10))
        samples = resample(samples, round(len(samples) * step))
    samples.astype(np.complex64).tofile("x.cf32")
    return f"rx {SMALL} --in x.cf32 --rate {RATE * step} --json"


@pytest.mark.parametrize("step", [0.7, 0.8, 1.5, 7.3])
def test_another_sample_rate_gives_the_same_result(oddm, sent, rng, step):
    samples = sent(f"{SMALL} --qam 16", 12)
    samples = samples * np.exp(0.05j * np.arange(len(samples))) + noise(rng, len(samples), 0.06)
    (_, same, _), (status, other, _) = oddm(save(samples)), oddm(save(samples, step))
    assert (status, other["frames_received"], other["frames_missed"]) == (0, 12, 0)
    assert same["bit_errors"] > 500 and other["bit_errors"] == pytest.approx(same["bit_errors"], rel=0.05)
    assert other["snr_db"] == pytest.approx(same["snr_db"], abs=0.2)
    assert other["cfo_hz"] == pytest.approx(0.05 / (2 * np.pi) * RATE, abs=5)


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize(
    ("value", "start", "length", "touched"),
    [(np.nan, 2.5, 0, 1), (np.inf, 2.05, 0.01, 1), (complex(0, -np.inf), 2.9, 0.3, 2), (np.nan, 1.2, 3.5, 4)],
)
def test_values_that_are_no_numbers_cost_only_the_frames_they_touch(
    oddm, sent, step, value, start, length, touched
):
    line = save(sent(f"{SMALL} --qam 64", 8), step)
    samples = np.fromfile("x.cf32", np.complex64)
    samples[round(start * FRAME * step) :][: 1 + round(length * FRAME * step)] = value
    samples.tofile("x.cf32")
    status, summary, _ = oddm(line)
    assert (status, summary["frames_received"], summary["frames_missed"]) == (0, 8 - touched, touched)
    assert summary["bit_errors"] == 0 and summary["snr_db"] > 40


@pytest.mark.parametrize(
    ("sending", "swapped", "receiving", "status", "cause", "remedy"),
    [
        (SMALL, True, f"{SMALL} --rate {RATE}", 1, "I and Q are swapped", "--swap-iq"),
        (f"{SMALL} --pilot impulse", False, f"{SMALL} --rate {RATE}", 1, "pilot", "--pilot impulse"),
        (f"{SMALL} --waveform ofdm", False, f"{SMALL} --rate {RATE}", 1, "waveform", "--waveform ofdm"),
        (SMALL, False, f"{SMALL} --rate {RATE} --waveform ofdm", 1, "waveform", "--waveform oddm"),
        (SMALL, False, f"{SMALL} --rate 2M", 1, "not 2 MS/s", "--rate 1.024M"),
        ("--profile paper", False, "--rate 15.36M", 1, "profile", "--profile paper"),
        ("--profile narrow", True, "--rate 1M", 2, "profile, and I and Q", "--profile narrow --swap-iq"),
        ("--profile pluto", False, f"{SMALL} --rate 2.56M", 1, "grid", "--grid 256x64 --spacing 5k"),
    ],
)
def test_a_mismatch_is_named_with_the_options_that_settle_it(
    oddm, sent, rng, sending, swapped, receiving, status, cause, remedy
):
    samples = np.pad(sent(sending, 3), (400_000, 1000))  # The frames come late, after more than one stretch.
    samples = samples + noise(rng, len(samples), 0.02)
    save(samples.imag + 1j * samples.real if swapped else samples)
    ended, _, error = oddm(f"rx --in x.cf32 {receiving}")
    said = error.splitlines()[-1]
    assert ended == status and cause in said and error.count(remedy.split()[0]) <= 2
    assert " ".join(re.findall(r"--swap-iq|--\S+ \S+", said)) == remedy
    ended, summary, _ = oddm(f"rx --in x.cf32 {receiving} {remedy} --json")
    assert (ended, summary["frames_received"], summary["bit_errors"]) == (0, 3, 0)


def test_noise_is_given_no_cause(oddm, rng):
    status, _, error = oddm(save(noise(rng, 50_000, 0.1)))
    assert status == 1 and "no frame arrived; check" in error.splitlines()[-1]
    status, _, error = oddm("rx --in x.cf32 --rate 1M --profile paper")
    assert status == 2 and "9.6 MHz wide" in error


def test_an_unknown_grid_is_told_from_noise(oddm, sent):
    status, _, error = oddm(save(sent("--grid 128x12 --spacing 4k", 3)))
    assert status == 1 and "there are preambles" in error.splitlines()[-1]
