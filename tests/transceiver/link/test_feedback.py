"""The setting that puts the decoder in the detector's loop, or takes it out."""

import pytest

from hw.radio import Block
from transceiver import Link, Settings, receive, run_link, transmit
from transceiver.cli.main import main
from transceiver.link import receiver
from transceiver.link.pool import OrderedPool
from transceiver.modem import chain

HARD = Settings(grid="128x32", qam=64, code="3/4", channel="etu", speed=300, snr=19, frames=8, seed=2)


@pytest.fixture
def rounds(monkeypatch):
    """The frames that the decoder has helped."""
    helped, feed_back = [], chain.feed_back

    def counted(scheme, *more):
        helped.extend([1] * (scheme.format.n == 32))  # Not the warm-up's.
        return feed_back(scheme, *more)

    monkeypatch.setattr(chain, "feed_back", counted)
    return helped


@pytest.fixture
def made(monkeypatch):
    """Whether each of the receiver's chains had feedback."""
    choices = []
    monkeypatch.setattr(receiver, "Chain", lambda *given: choices.append(given[4]) or chain.Chain(*given))
    return choices


def test_without_feedback_the_detector_finishes_whatever_the_decoder_says(monkeypatch):
    easy = HARD.replace(snr=30, feedback=False)
    off, on = run_link(easy), run_link(easy.replace(feedback=True))
    monkeypatch.setattr(chain.Chain, "_is_coded", lambda *_: False)
    assert on.word_errors == 0
    assert on.bit_errors > off.bit_errors == run_link(easy).bit_errors


@pytest.mark.parametrize("feedback", [True, False])
def test_a_spared_feedback_counts_as_hurried(cable, rounds, monkeypatch, rng, feedback):
    settings = Settings(grid="128x32", qam=64, code="5/6", feedback=feedback)
    samples = transmit(settings, frames=4)
    samples += 0.25 * settings.frame_format.rms * rng.standard_normal(2 * len(samples)).view(complex)
    assert all(frame.word_errors for frame in receive(samples, settings))
    assert len(rounds) == 4 * feedback
    monkeypatch.setattr(OrderedPool, "is_behind", True)
    monkeypatch.setattr("transceiver.detect.ep.Beliefs.in_doubt", property(lambda _: False))
    with Link(settings, "rx", radio=cable([Block(samples)], paced=True)) as link:
        summary = link.wait(120)
    assert (summary.frames_received, summary.frames_hurried) == (4, 4 * feedback)


def test_it_changes_while_the_link_runs(small, made):
    with Link(small.replace(code="1/2")) as link:
        next(iter(link.frames()))
        link.update(small.replace(code="1/2", feedback=False)).result(120)
    assert made == [True, False]


def test_the_commands_take_it(made, tmp_path):
    air = str(tmp_path / "air.sigmf-meta")
    for line in (
        ["link", "--grid", "128x16", "--frames", "2", "--record", air, "--no-feedback"],
        ["rx", "--in", air, "--no-feedback"],
        ["rx", "--in", air, "--feedback"],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(line)
    assert made == [False, False, True]
