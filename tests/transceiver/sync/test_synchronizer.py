"""Streams spoiled with NumPy and SciPy alone, through synchronization and on to their bits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from tests.signals import noise, stream
from transceiver.frame.format import FrameFormat
from transceiver.frame.testbits import known_bits
from transceiver.modem.chain import Chain
from transceiver.sync.synchronizer import Synchronizer

FORMAT = FrameFormat(128, 32, 8)
FRAME, RATE, CARRIER = FORMAT.samples, 1.92e6, 5e9
CLEAN = stream(FORMAT, 8)
ALL = list(range(8))


def hiss(x, snr_db=20):
    return x + noise(np.random.default_rng(2), len(x)) * np.sqrt(2 * 10 ** (-snr_db / 10))


def shifted(x, hz):
    return x * np.exp(2j * np.pi * hz / (2 * RATE) * np.arange(len(x)))


def capture_all(pieces, synchronizer=None):
    synchronizer = synchronizer or Synchronizer(FORMAT, RATE, CARRIER)
    return [c for piece in pieces for c in synchronizer.push(piece)] + synchronizer.flush()


def numbers(captures, format=FORMAT):
    """The frames that arrive, each of which must be free of errors."""
    chain = Chain(format, RATE)
    frames = [frame for frame in map(chain.receive, captures) if not frame.failed_at]
    assert [int(np.sum(f.bits != known_bits(f.header.number, len(f.bits)))) for f in frames] == [0] * len(
        frames
    )
    return [frame.header.number for frame in frames]


def receive(x):
    return numbers(capture_all([x]))


@given(st.integers(200, FRAME), st.integers(-12, 12), st.floats(-800e3, 800e3))
def test_joins_at_any_point_level_and_offset(skip, decades, hz):
    assert receive(hiss(shifted(CLEAN[skip : 4 * FRAME + 64], hz)) * 10.0**decades) == [1, 2, 3]


@given(st.integers(0, 40_000))
def test_first_frame_after_digital_silence(lead):
    assert receive(np.pad(CLEAN[: 2 * FRAME + 64], (lead, 0))) == [0, 1]


@given(st.lists(st.integers(0, len(CLEAN)), max_size=40))
def test_cutting_into_buffers_changes_nothing(cuts):
    x = hiss(shifted(np.delete(CLEAN, np.s_[3 * FRAME + 2000 : 4 * FRAME - 3000]), 1e5), 5)
    x[6 * FRAME : 6 * FRAME + 9] = np.nan
    whole, cut = capture_all([x]), capture_all(np.split(x, sorted(cuts)))
    assert len(whole) == len(cut) >= 6
    for a, b in zip(whole, cut, strict=True):
        assert (a.start, a.grid_time, a.stretch, a.offset) == (b.start, b.grid_time, b.stretch, b.offset)
        np.testing.assert_array_equal(a.samples, b.samples)


@pytest.mark.parametrize(("added", "hz"), [(-5, 250e3), (5, -250e3), (5, 250e3), (-5, 0), (0, -250e3)])
def test_clock_and_carrier_errors_related_or_not(added, hz):
    """Five samples in 100 000 are 50 ppm."""
    x = signal.resample(np.pad(CLEAN, (500, 99_500 - len(CLEAN))), 100_000 + added)
    synchronizer = Synchronizer(FORMAT, RATE, CARRIER)
    assert numbers(capture_all([hiss(shifted(x, hz))], synchronizer)) == ALL
    assert synchronizer.clock_ppm == pytest.approx(-10 * added, abs=1.5)
    assert synchronizer.cfo_hz == pytest.approx(hz, abs=100)


def with_spur(x, dbc, hz):
    return x + shifted(np.ones(len(x)), hz) * 10 ** (dbc / 20)


FAULTS = {
    "DC at +20 dBc": lambda x: x + 10j,
    "IQ imbalance": lambda x: x.real + 1.12j * (x.imag * np.cos(0.09) + x.real * np.sin(0.09)),
    "phase noise": lambda x: x * np.exp(1j * np.cumsum(np.random.default_rng(3).normal(0, 0.004, len(x)))),
    "a weak spur": lambda x: with_spur(x, -15, 312_345),
    "a spur above the signal": lambda x: with_spur(x, 6, -501_234),
    "two spurs": lambda x: with_spur(with_spur(x, -5, 77_777), -8, -640_000),
    "a step in gain between frames": lambda x: x * np.where(np.arange(len(x)) < 3 * FRAME + 20, 1, 30),
    "a small step in gain in a frame": lambda x: x * np.where(np.arange(len(x)) < 3.5 * FRAME, 1, 0.6),
    "a weak first path": lambda x: 0.4 * x + 0.9j * np.roll(x, 13),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_copes_with(fault):
    assert receive(FAULTS[fault](hiss(shifted(CLEAN, 123e3), 22))) == ALL


def test_a_large_step_in_gain_harms_only_its_own_frame():
    captures = capture_all([hiss(CLEAN) * np.where(np.arange(len(CLEAN)) < 3.5 * FRAME, 1, 0.03)])
    assert numbers(captures[:3] + captures[4:]) == [0, 1, 2, 4, 5, 6, 7]


@pytest.mark.parametrize(("qam", "dbc"), [(16, -10), (16, -28), (16, -34), (64, -10), (64, -34)])
def test_spurs_are_cancelled_well_enough_for_dense_constellations(qam, dbc):
    assert receive(hiss(with_spur(stream(FORMAT, 3, qam), dbc, 200_300) + 0.1, 35)) == [0, 1, 2]


@pytest.mark.parametrize("lost", [100, 500, 3000, FRAME + 1234])
def test_unreported_lost_samples_cost_frames_and_not_bit_errors(lost):
    x = hiss(np.delete(CLEAN, np.s_[3 * FRAME + 4000 : 3 * FRAME + 4000 + lost]))
    assert receive(x) == [0, 1, 2, *range(4 + lost // FRAME, 8)]


@pytest.mark.parametrize("lost", [384, 768])
def test_losing_whole_periods_of_the_preamble_gives_no_false_lock(lost):
    x = hiss(np.delete(CLEAN, np.s_[3 * FRAME + 4000 : 3 * FRAME + 4000 + lost]))
    captures = capture_all([x])
    assert numbers(captures[-3:]) == [5, 6, 7]


@pytest.mark.parametrize("lost", [1, 384, 768])
def test_a_reported_gap_costs_only_the_frame_across_it(lost):
    synchronizer, (before, after) = (
        Synchronizer(FORMAT, RATE, CARRIER),
        np.split(hiss(CLEAN), [3 * FRAME + 4000]),
    )
    captures = synchronizer.push(before) + synchronizer.push(after[lost:], gap=True) + synchronizer.flush()
    assert numbers(captures) == [0, 1, 2, 4, 5, 6, 7]


@pytest.mark.parametrize("pause", [700, FRAME, 9 * FRAME + 77])
def test_locks_again_after_silence_to_any_transmitter(pause):
    x = np.concatenate([shifted(CLEAN, 2e5), np.zeros(pause), shifted(CLEAN, -1e5)])
    assert receive(hiss(x)) == ALL + ALL


def test_a_signal_that_stops_in_mid_frame_leaves_no_errors():
    assert receive(hiss(np.pad(CLEAN[: 2 * FRAME + 6000], (0, 3 * FRAME)))) == [0, 1]
    assert receive(hiss(CLEAN[: 3 * FRAME - 300])) == [0, 1]


def test_a_frame_whose_preamble_faded_is_still_received():
    x = CLEAN.copy()
    x[4 * FRAME + 32 : 4 * FRAME + 1040] = 0
    assert receive(hiss(x)) == ALL


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
def test_non_samples_cost_only_the_frames_they_touch(value):
    x = hiss(CLEAN)
    x[2 * FRAME + 5000 : 3 * FRAME + 2000] = value
    assert receive(x) == [0, 1, 4, 5, 6, 7]


def test_locks_and_reads_headers_at_0_db():
    frames = map(Chain(FORMAT, RATE).receive, capture_all([hiss(shifted(CLEAN, 2e5), 0)]))
    assert [frame.header.number for frame in frames if frame] == ALL


def test_no_frames_in_noise_tones_or_silence(rng):
    white = noise(rng, 1_500_000)
    bursts = white * (np.arange(len(white)) // 3000 % 3 == 0)
    narrow = signal.lfilter([1], [1, -0.98], white[:300_000])
    tone = shifted(np.ones(200_000), 1e4)
    for x in (white, bursts, narrow, tone, hiss(tone), np.ones(100_000), np.zeros(100_000)):
        assert capture_all([x]) == []
