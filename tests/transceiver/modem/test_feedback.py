"""What the decoder gains in the detector's loop, through the whole receiver."""

import pytest

from benchmarks.cases import Case
from benchmarks.constellations import THRESHOLDS, capacity_db, steady_eva
from transceiver import Settings
from transceiver.detect import ep
from transceiver.modem.chain import Chain
from transceiver.sync.synchronizer import Synchronizer


def frames(settings, count, code, feedback=True, **haste):
    format, rate_hz = settings.frame_format, settings.symbol_rate_hz
    chain = Chain(format, rate_hz, feedback=feedback)
    captures = Case(settings, count, code).captures(Synchronizer(format, rate_hz, settings.frequency_hz))
    return [frame for capture in captures if (frame := chain.receive(capture, **haste)).header]


def lost(received, sent):
    return 1 - sum(1 - frame.word_errors / frame.errors.words for frame in received) / sent


@pytest.mark.parametrize(("qam", "code", "snr_db"), THRESHOLDS)
def test_the_thresholds_need_the_feedback(qam, code, snr_db, tmp_path):
    channels = [steady_eva(tmp_path, draw).replace(qam=qam, snr=snr_db) for draw in range(2)]
    helped, alone = ([f for s in channels for f in frames(s, 5, code, feedback=on)] for on in (True, False))
    assert lost(helped, 10) <= 0.1 < 0.4 < lost(alone, 10)
    # The raw count is not helped.
    assert sum(f.bit_errors for f in helped) >= 0.98 * sum(f.bit_errors for f in alone)


@pytest.mark.parametrize(("waveform", "snr_db"), [("otfs", 13.8), ("ofdm", 14.4)])
def test_the_baselines_get_the_same_help(waveform, snr_db, tmp_path):
    settings = steady_eva(tmp_path, 0).replace(qam=16, snr=snr_db, waveform=waveform)
    helped, alone = (lost(frames(settings, 6, "3/4", feedback=on), 6) for on in (True, False))
    assert helped < 0.03 < 0.1 < alone


def test_a_receiver_that_is_behind_spares_the_feedback_and_says_so(tmp_path):
    settings = steady_eva(tmp_path, 0).replace(qam=64, snr=19.1)
    assert all(frame.hurried and frame.word_errors for frame in frames(settings, 3, "3/4", hurried=True))
    assert not any(frame.hurried for frame in frames(settings.replace(snr=26), 3, "3/4", hurried=True))


def test_a_late_frame_is_spared_the_second_look_but_not_the_feedback(tmp_path):
    settings = steady_eva(tmp_path, 0).replace(qam=64, snr=19.1)
    assert not any(
        frame.hurried or frame.word_errors for frame in frames(settings, 2, "3/4", is_late=lambda: True)
    )
    late, timely = (
        frames(settings.replace(qam=4, snr=10), 2, "none", is_late=late)
        for late in (lambda: True, lambda: False)
    )
    assert [frame.hurried for frame in late + timely] == [True, True, False, False]
    assert sum(frame.bit_errors for frame in late) > sum(frame.bit_errors for frame in timely)


def test_a_frame_whose_words_hold_gets_no_more_passes(tmp_path, monkeypatch):
    passes, later_passes = [], ep.later_passes
    monkeypatch.setattr(ep, "later_passes", lambda *given: passes.append(later_passes(*given)) or passes[-1])
    settings = steady_eva(tmp_path, 0).replace(snr=10)
    assert lost(frames(settings, 4, "1/2"), 4) == 0
    assert [result[0] for result in passes] == [0] * 4
    frames(settings, 4, "1/2", feedback=False)
    assert all(result[0] for result in passes[4:])


def test_256_qam_through_uncalibrated_radios():
    settings = Settings(qam=256, snr=33, seed=1, tx_radio="sim:ppm=3", rx_radio="sim:ppm=-3,linewidth_hz=10")
    assert Case(settings, 25, "5/6").receive().arrived > 0.99


def test_the_capacity_of_one_path_is_shannons():
    assert capacity_db([Settings()], 2.0) == pytest.approx(4.77, abs=0.02)
