"""The receive gain, and what the link says of the level."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw import Interferers
from hw.radio import Block, Tuning
from transceiver import Link, Settings, run_link
from transceiver.link.gain import CLIPPING, GainControl
from transceiver.link.ledger import Slots
from transceiver.link.level import NO_IMPULSES, Impulses, Level
from transceiver.link.radios import Radios
from transceiver.link.summary import CLIPPING_LEVEL

RATE = 50e3
NOISE = np.random.default_rng(0).standard_normal(2000, np.float32).view(np.complex64) / np.float32(2**0.5)


class Amplifier:
    def __init__(self, step=1, rate=RATE, impulses=NO_IMPULSES):
        self.step, self.changes = step, 0
        self.radios = Radios(rx=self)
        self.radios.rx_tuning = Tuning(RATE, 1e9, RATE, 40)
        self.control = GainControl(self.radios, rate, True, impulses)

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
    signal, radio = NOISE.copy(), Amplifier(impulses=Impulses(250))
    signal[::250] = 14
    assert 14 * 10 ** (radio.hear([-80] * 50, signal=signal) / 20) < 0.7


FAST, BLOCK = 2.56e6, 8192
BURSTS = [
    "burst_db=20,burst_duty=10%",
    "burst_db=20,burst_s=500us,burst_duty=25%",
    "burst_db=40,burst_s=5ms,burst_duty=15%",
    "click_db=30",
    "click_db=50,click_s=0.4us,click_duty=0.3%",
]


class Band(Amplifier):
    """A signal among interferers, in blocks of 3.2 ms."""

    def __init__(self, keys, impulses=NO_IMPULSES):
        super().__init__(rate=FAST, impulses=impulses)
        self.others, self.impulses = Interferers(keys, FAST, seed=2), impulses
        self.ours = Interferers("narrow_db=0,narrow_hz=0,narrow_width_hz=1.28M", FAST, seed=1)

    def run(self, seconds, level, frames=False, sender=1):
        """Gives the signal's level at the ADC."""
        for _ in range(round(seconds * FAST / BLOCK)):
            signal = self.ours.draw(BLOCK)
            if self.impulses.period:
                signal[:: self.impulses.period] = 14
            heard = self.hear([level], frames, np.float32(sender) * signal + self.others.draw(BLOCK))
        return heard


@pytest.mark.parametrize("keys", BURSTS)
@pytest.mark.parametrize("frames", [False, True])
def test_bursts_and_clicks_that_clip_neither_move_the_gain_nor_count_as_clipping(keys, frames):
    radio = Band(keys)
    radio.run(1.5, -60, frames)
    assert radio.changes == 0
    assert radio.control.clipped < CLIPPING / 10 and radio.control.only_bursts_clip


@pytest.mark.parametrize("keys", BURSTS)
@pytest.mark.parametrize("level", [-95, -25])
def test_the_signal_is_found_among_bursts(keys, level):
    assert -24 < Band(keys).run(0.5, level) < -15


@pytest.mark.parametrize("keys", BURSTS)
def test_a_late_sender_is_caught_among_bursts(keys):
    radio = Band(keys)
    assert radio.run(1.5, -50, sender=0.01) > 10
    assert -28 < radio.run(0.2, -50) < -15


def test_a_late_sender_is_answered_block_by_block():
    radio = Band("")
    radio.run(0.5, -50, sender=0.01)
    assert radio.run(4 * BLOCK / FAST, -50) < -15


@pytest.mark.parametrize("keys", BURSTS)
def test_an_impulse_pilot_is_told_from_bursts_and_clicks(keys):
    assert 0.3 < 14 * 10 ** (Band(keys, Impulses(512, 0.35)).run(0.5, -80) / 20) < 0.7


@pytest.mark.parametrize("keys", ["", *BURSTS])
def test_a_signal_that_clips_among_bursts_is_still_reported(keys):
    radio = Band(keys)
    radio.control.automatic = False
    radio.run(0.5, -45)  # At -5 dBFS, 1.2 % of Gaussian values lie beyond full scale.
    assert 0.008 < radio.control.clipped < (1 if keys else 0.016) and not radio.control.only_bursts_clip


@pytest.mark.parametrize("frames", [False, True])
def test_a_steady_neighbour_is_brought_down_to_the_target(frames):
    radio = Band("")
    radio.run(1, -55.5, frames)
    radio.others = Interferers("neighbour_db=35,burst_db=40", FAST, seed=1)
    assert -23 < radio.run(1.5, -55.5, frames) + 35 < -15
    assert radio.control.clipped < CLIPPING


@pytest.mark.parametrize("frames", [False, True])
def test_a_keyed_narrow_signal_gets_room_once_and_for_all(frames):
    radio = Band("")
    radio.run(1, -60, frames)
    radio.others = Interferers("narrow_db=22,narrow_duty=3%,narrow_s=10ms", FAST, seed=1)
    assert radio.run(4, -60, frames) == pytest.approx(-29, abs=2)
    assert radio.changes == 1


@pytest.mark.parametrize("pilot", ["spread", "impulse"])
def test_a_link_under_clicks_is_not_told_that_its_signal_clips(small, pilot):
    with Link(small.replace(radio="sim:click_db=40,click_duty=0.5%", pilot=pilot, frames=20)) as link:
        link.wait()
    snapshot = link.snapshot()
    assert snapshot.only_bursts_clip and not any("clipping" in notice for notice in snapshot.notices)
    assert 30 <= snapshot.rx_tuning.gain_db <= 40


def test_the_simulator_is_probed_when_a_neighbour_would_clip_it(small):
    with Link(small.replace(radio="sim:neighbour_db=30", frames=3)) as link:
        link.wait()
    assert link.snapshot().clipping == 0 and -24 < link.snapshot().level_dbfs < -15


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


@pytest.mark.parametrize(("count", "scale"), [(70, 0.1), (1003, 0.01), (4096, 0.4)])
def test_the_level_is_its_equations(count, scale, rng):
    signal = rng.normal([0.05, -0.02], scale, (count, 2)) @ [1, 1j]
    signal[::30] = 20 * scale
    signal[count // 8 : count // 4] *= 30
    signal[count // 2 : count * 2 // 3] += 1.2 * np.exp(0.2j * np.arange(count * 2 // 3 - count // 2))
    samples = np.clip(signal.astype(np.complex64).view(np.float32), -1, 1).view(np.complex64)
    level = Level.of(samples, 100, Impulses(30, 0.4))

    def quantile(values, share):
        return np.sort(values)[int(share * len(values))]

    x, before = (samples[first:][: (count - 1) // 32 * 32].reshape(-1, 32) for first in (1, 0))
    raw = np.mean(np.abs(x) ** 2, axis=1)
    dc = x[raw <= 4 * quantile(raw, 0.5)].mean()
    powers = np.mean(np.abs(x - dc) ** 2, axis=1)
    narrow = np.abs(np.mean((x - dc) * np.conj(before - dc), axis=1)) >= 0.7 * powers
    periods = np.abs(samples[: count // 30 * 30]).reshape(-1, 30)
    peak = quantile(np.minimum(periods[1:], periods[:-1]).max(axis=1), 0.4)
    steady, clips = quantile(powers, 0.5), np.mean(np.abs(x.view(np.float32)) >= CLIPPING_LEVEL, axis=1)
    assert level.dbfs == pytest.approx(10 * np.log10(max(steady, (peak - abs(dc)) ** 2 / 10**1.2)), abs=0.01)
    assert 10 ** (level.narrow_dbfs / 10) == pytest.approx(quantile(powers * narrow, 0.9), rel=1e-3)
    assert (level.seconds, level.all_clipped) == (count / 100, clips.mean())
    assert Level.of(samples, 100).clipped == np.mean(clips * (narrow | (powers <= 4 * steady)))
    samples[count // 2] = np.nan
    assert Level.of(samples, 100).dbfs == Level.of(samples[:0], 100).dbfs == -200
    assert Level.of(np.resize(np.complex64([0.1, -0.1]), 8), 100).dbfs == pytest.approx(-20, abs=0.01)


def test_the_peaks_of_fades_that_clip_are_not_called_bursts():
    with Link(Settings(channel="epa", speed=500, snr=16, rx_gain=40, frames=60, seed=2)) as link:
        link.wait()
    assert link._pipeline._gain.only_bursts_clip
    assert not link.snapshot().only_bursts_clip
