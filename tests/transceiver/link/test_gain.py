"""The receive gain, and what the link says of the level."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw.radio import Block, Tuning
from transceiver import Link, run_link
from transceiver.link.gain import GainControl, Level
from transceiver.link.ledger import Slots
from transceiver.link.radios import Radios
from transceiver.link.summary import CLIPPING_LEVEL

RATE = 50e3
NOISE = np.random.default_rng(0).standard_normal(2000, np.float32).view(np.complex64) / np.float32(2**0.5)


class Amplifier:
    def __init__(self, step=1):
        self.step, self.changes = step, 0
        self.radios = Radios(rx=self)
        self.radios.rx_tuning = Tuning(RATE, 1e9, RATE, 40)
        self.control = GainControl(self.radios, RATE, automatic=True)

    def gain_range(self, direction):
        return 0, 80

    def set_gain(self, direction, gain_db):
        self.changes += 1
        return gain_db // self.step * self.step

    def hear(self, levels_db, frames=False, signal=NOISE):
        """Blocks of 20 ms. Gives the last one's level at the ADC."""
        for level in levels_db:
            level += self.radios.rx_tuning.gain_db
            rails = np.clip(signal.view(np.float32) * np.float32(10 ** (level / 20)), -1, 1)
            if self.control.admit(rails.view(np.complex64)) and frames:
                self.control.frame_arrived()
        return level


@given(st.floats(-100, -20), st.booleans())
def test_any_level_is_brought_into_range_within_half_a_second_and_then_left(level, frames):
    radio = Amplifier()
    assert -28.5 < radio.hear([level] * 25, frames) < -14.5
    changes = radio.changes
    radio.hear([level] * 200, frames)
    assert radio.changes == changes


def test_fades_do_not_move_the_gain():
    radio = Amplifier()
    radio.hear([-60] * 10, frames=True)
    radio.hear(-60 + 20 * np.log10(np.abs(NOISE)), frames=True)  # Rayleigh, for 20 s.
    radio.hear([-85] * 40)  # A fade that no frame survives.
    assert radio.changes == 0


@pytest.mark.parametrize("change_db", [20, -30])
def test_a_lasting_change_of_level_does(change_db):
    radio = Amplifier()
    radio.hear([-60] * 60, frames=True)
    assert -28 < radio.hear([-60 + change_db] * 70, frames=True) < -15


def test_an_impulse_is_judged_by_its_peak():
    signal, radio = NOISE.copy(), Amplifier()
    signal[::250] = 14
    assert 14 * 10 ** (radio.hear([-80] * 50, signal=signal) / 20) < 0.7


def test_a_radio_with_coarse_steps_is_not_asked_for_ever():
    radio = Amplifier(step=20)
    radio.hear([-71] * 500)
    assert radio.changes == 1


@pytest.mark.parametrize("pilot", ["spread", "impulse"])
def test_the_search_costs_a_link_no_frame_and_repeats(small, pilot):
    settings = small.replace(
        radio="sim:ideal", tx_gain=0, snr=5, channel="epa", speed=50, pilot=pilot, frames=12
    )
    first, second = (replace(run_link(settings), wall_s=0, real_time_factor=0) for _ in range(2))
    assert first == second and first.frames_received == 12 and first.ber < 1e-2


def test_the_simulator_keeps_the_snr_that_was_asked_for(small):
    summary = run_link(small.replace(radio="sim:ideal", tx_gain=-20, snr=12, frames=30))
    assert summary.snr_db == pytest.approx(12, abs=0.4)


@pytest.mark.parametrize(
    ("level", "seen"), [(1e-4, "silence"), (0.1, "energy but no frames"), (3, "clipping")]
)
def test_with_no_frames_the_link_says_what_it_does_hear(small, cable, level, seen):
    samples = np.clip(np.tile(NOISE, 20).view(np.float32) * np.float32(level), -1, 1).view(np.complex64)
    with Link(small, "rx", radio=cable([Block(samples)])) as link:
        link.wait()
    (notice,) = link.snapshot().notices
    assert seen in notice


@given(st.lists(st.integers(101, 899), min_size=2, max_size=5), st.randoms())
def test_bursts_miss_only_frames_that_lay_whole_in_a_block(phases, random):
    frame, block = 1600, 8 * 1600
    starts = [n * block + phase + k * frame for n, phase in enumerate(phases) for k in range(7)]
    heard = [starts[0], *sorted(random.sample(starts[1:-1], 3)), starts[-1]]
    slots = Slots(frame, block)
    missed = sum(slots.arrive(0, start) or 0 for start in heard)
    assert missed == len(starts) - len(heard)


@pytest.mark.parametrize(("count", "scale"), [(7, 0.1), (1003, 0.01), (4096, 0.5)])
def test_the_level_is_its_equations(count, scale, rng):
    rails = np.clip(rng.normal([0.05, -0.02], scale, (count, 2)), -1, 1).astype(np.float32)
    samples = rails.view(np.complex64).ravel()
    level, crest = Level.of(samples, 100), (np.abs(rails).max() - abs(samples.mean())) ** 2 / 10**1.2
    assert level.dbfs == pytest.approx(10 * np.log10(max(samples.var(), crest)), abs=0.01)
    assert (level.seconds, level.clipped) == (count / 100, np.mean(np.abs(rails) >= CLIPPING_LEVEL))
    samples[count // 2] = np.nan
    assert Level.of(samples, 100).dbfs == -200
