"""Counting, shedding and holding back, on prepared streams."""

import math
import threading

import numpy as np
import pytest

from hw.radio import Block
from transceiver import Link
from transceiver.frame.header import NUMBERS
from transceiver.link import receiver
from transceiver.link.threads import Pipe
from transceiver.payload import CodedBitsSink


class StalledSink(CodedBitsSink):
    """Holds every worker until an event is set."""

    def __init__(self, event):
        super().__init__()
        self._event = event

    def unpack(self, reception):
        self._event.wait(60)
        return super().unpack(reception)


def receive(settings, radio, **more):
    with Link(settings, "rx", radio=radio, **more) as link:
        return link.wait(120)


def fates(summary):
    return summary.frames_received, summary.frames_missed, summary.frames_dropped


def test_wrong_bits_are_counted_exactly_and_missed_frames_add_none(small, cable, air):
    summary = receive(small, cable(air([3, 4, 7, 8], flips=5)))
    assert fates(summary) == (4, 2, 0)
    assert (summary.bits, summary.bit_errors) == (4 * small.frame_format.content_bits(4), 20)
    assert summary.ber == 20 / summary.bits
    assert summary.frames_sent is summary.underflows is None


def test_a_wrap_a_restart_and_a_repeating_buffer_miss_nothing(small, cable, air):
    assert fates(receive(small, cable(air([NUMBERS - 1, 0, 1, 2, 0, 1, 2, 0])))) == (8, 0, 0)


def test_a_frame_across_a_gap_is_missed_and_makes_no_errors(small, cable, air):
    blocks = air(range(8))
    half = blocks[3].samples.size // 2
    blocks[3:5] = [Block(blocks[3].samples[:half]), Block(blocks[4].samples[half:], gap=True)]
    summary = receive(small, cable(blocks))
    assert (*fates(summary), summary.bit_errors) == (6, 2, 0, 0)


def test_frames_and_duration_end_the_run_exactly(small, cable, air):
    assert fates(receive(small.replace(frames=3), cable(air(range(30))))) == (3, 0, 0)
    duration = 4.5 * small.frame_format.samples / small.sample_rate_hz
    summary = receive(small.replace(duration=duration), cable(air(range(30))))
    assert fates(summary) == (4, 0, 0)
    assert summary.signal_s == pytest.approx(duration)


def test_the_snr_is_the_mean_of_the_linear_ones(small, cable, air, rng):
    blocks = air(range(20))
    for index, block in enumerate(blocks):
        snr = 10 if index < 10 else 100
        noise = rng.standard_normal(2 * block.samples.size).view(complex)
        block.samples[:] += small.frame_format.rms * noise / math.sqrt(snr)
    assert receive(small, cable(blocks)).snr_db == pytest.approx(10 * math.log10(55), abs=1)


def test_silence_measures_nothing(small, cable):
    summary = receive(small, cable([Block(np.zeros(100_000, np.complex64))]))
    assert (*fates(summary), summary.bits) == (0, 0, 0, 0)
    assert {summary.ber, summary.snr_db, summary.cfo_hz, summary.clock_ppm, summary.bit_rate} == {None}


def test_an_unpaced_source_is_held_back_and_loses_nothing(small, cable, air, monkeypatch):
    """The sink stalls until the reader has to wait, or else has read everything."""
    radio, let_go, leads = cable(air(range(300))), threading.Event(), []
    radio.exhausted = let_go

    class Watched(Pipe):
        def put(self, item, size):
            if not self.has_room(size):
                let_go.set()
            super().put(item, size)

    class Measuring(StalledSink):
        def take(self, unpacked):
            leads.append(300 - radio.queued - len(leads))
            super().take(unpacked)

    monkeypatch.setattr(receiver, "Pipe", Watched)
    assert fates(receive(small, radio, sink=Measuring(let_go))) == (300, 0, 0)
    assert 100 < max(leads) < 130  # The queue's 4 MiB are 101 frames, and the pool holds a dozen.


def test_frames_shed_from_a_paced_radio_are_dropped_and_not_missed(small, cable, air, monkeypatch):
    all_found = threading.Event()

    class Watched(receiver.Synchronizer):
        def flush(self):
            all_found.set()
            return super().flush()

    monkeypatch.setattr(receiver, "Synchronizer", Watched)
    monkeypatch.setattr(receiver, "Pipe", lambda _: Pipe(1 << 30))  # So that no raw samples are shed.
    summary = receive(small, cable(air(range(300)), paced=True), sink=StalledSink(all_found))
    received, missed, dropped = fates(summary)
    assert dropped > 150
    assert (received + dropped, missed, summary.bit_errors) == (300, 0, 0)


@pytest.mark.parametrize("paced", [True, False])
def test_only_a_receiver_behind_a_paced_radio_hurries(paced, small, cable, air, monkeypatch):
    hurried, radio = [], cable(air(range(40)), paced=paced)
    all_found = threading.Event()

    class Watched(receiver.Synchronizer):
        def flush(self):
            all_found.set()
            return super().flush()

    class Noted(receiver.Chain):
        def receive(self, capture, **options):
            hurried.append(options["hurried"])
            all_found.wait(60 if paced else 0.02)
            return super().receive(capture, **options)

    monkeypatch.setattr(receiver, "Synchronizer", Watched)
    monkeypatch.setattr(receiver, "Chain", Noted)
    assert fates(receive(small, radio)) == (40, 0, 0)
    assert (any(hurried), hurried[-1]) == (paced, False)


def test_samples_shed_before_synchronization_count_as_dropped_frames(small, cable, air, monkeypatch):
    blocks, let_go = air(range(400)), threading.Event()

    class Stalled(receiver.Synchronizer):
        pushes = 0

        def push(self, samples, gap=False):
            self.pushes += 1
            if self.pushes == 5:
                let_go.wait(60)
            return super().push(samples, gap)

    monkeypatch.setattr(receiver, "Synchronizer", Stalled)
    radio = cable(paced=True, loop=True)
    with Link(small, "rx", radio=radio) as link:
        for block in blocks[:300]:
            radio.write(block.samples)
        while radio.queued:
            assert not link.join(0.01)
        let_go.set()
        while link.snapshot().summary.frames_received < 90:
            assert not link.join(0.01)
        for block in blocks[300:330]:
            radio.write(block.samples)
        while (seen := link.snapshot()).reception.header.number < 325:
            assert not link.join(0.01)
    received, missed, dropped = fates(seen.summary)
    assert dropped > 150
    assert (missed, seen.summary.bit_errors) == (0, 0)
    assert received + dropped >= seen.reception.header.number


def test_bursts_that_come_a_little_short_miss_no_frame(small, cable, air):
    burst = np.concatenate([block.samples for block in air(range(16))[:-1]])[:-300]
    radio = cable([Block(burst.copy(), gap=True) for _ in range(5)])
    radio.stream_limit_hz, radio.repeat, radio.receive_bursts = 0, radio.write, lambda samples: None
    summary = receive(small, radio)
    assert (*fates(summary), summary.bit_errors) == (75, 0, 0, 0)
