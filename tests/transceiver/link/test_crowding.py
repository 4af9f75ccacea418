"""What a link says of interference. The frames' findings are planted, so that the right answer is known."""

import csv
from dataclasses import replace

import pytest

from transceiver import Frame, Link
from transceiver.clean.hits import Hits
from transceiver.cli.report import log_line, share_text, summary_text
from transceiver.link.crowding import Crowding
from transceiver.modem.chain import Chain

BURSTS = Hits(time_share=0.2, band_share=0.0, power=30.0, kinds=frozenset({"bursts"}))
MIXED = Hits(time_share=0.1, band_share=0.06, power=10.0, kinds=frozenset({"narrow", "clicks"}))
NAMED, COSTLY = "There is interference from bursts.", "from bursts; try another --freq."


@pytest.fixture
def planted(monkeypatch, small, cable, air):
    """Receives frames 0 to 9, of which `found` says what each met, and gives the last snapshot."""
    receive = Chain.receive

    def run(found, failing=(), **settings):
        def planting(*arguments, **options):
            frame = receive(*arguments, **options)
            frame = replace(frame, interference=found.get(frame.number))
            return replace(frame, failed_at="header", header=None) if frame.number in failing else frame

        radio = cable(air(range(10)), simulated=True)
        monkeypatch.setattr(Chain, "receive", planting)
        with Link(small.replace(**settings), "rx", radio=radio) as link:
            link.wait()
        return link.snapshot()

    return run


def test_clean_air_gives_zeros_and_no_words(planted):
    snapshot = planted({})
    summary = snapshot.summary
    assert (summary.hit_time, summary.hit_band, summary.sir_db, snapshot.notices) == (0, 0, None, ())
    assert not any(word in summary_text(summary) + log_line(snapshot) for word in ("SIR", "Hit", "hit"))


def test_the_means_are_over_all_frames_and_reach_the_report_and_the_export(planted, tmp_path):
    snapshot = planted({2: BURSTS, 5: MIXED}, export=str(tmp_path / "f.csv"))
    summary = snapshot.summary
    assert (summary.hit_time, summary.hit_band, summary.sir_db) == pytest.approx(
        (0.03, 0.006, -6.02), rel=1e-3
    )
    assert snapshot.notices == ("There is interference from bursts, clicks and a narrow signal.",)
    assert "SIR -6.0 dB, EVM" in summary_text(summary)
    assert "Hit      3.0% of the time, 0.60% of the band" in summary_text(summary)
    assert "SIR -6.0 dB  hit time 3.0%  hit band 0.60%" in log_line(snapshot)
    row = list(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))[5]
    assert [float(row[name]) for name in ("hit_time", "hit_band", "sir_db")] == [0.1, 0.06, -10]


def test_a_frame_that_failed_under_a_burst_counts_and_draws_the_advice(planted):
    snapshot = planted({4: BURSTS}, failing=[4])
    assert snapshot.summary.hit_time == pytest.approx(0.02) and snapshot.notices[0].endswith(COSTLY)


class Story:
    def __init__(self, small):
        self.crowding, self.format, self.now = Crowding(), small.frame_format, 0.0
        self.counts = {"frames_missed": 0, "overflows": 0, "underflows": 0, "frames_dropped": 0}

    def frames(self, count, hits=None, failed=False):
        """One every 0.1 s. Gives the notice."""
        for _ in range(count):
            self.now += 0.1
            stage = "header" if failed else None
            frame = Frame(start=0, time_s=self.now, format=self.format, failed_at=stage, interference=hits)
            self.crowding.add(frame, self.now, self.counts)
        return self.notice()

    def notice(self, over=False):
        return self.crowding.notice(self.now, self.counts, over, "try another --freq")


def test_the_notice_follows_the_last_seconds_and_at_the_end_the_whole_count(small):
    story = Story(small)
    assert story.frames(5, BURSTS) == NAMED
    story.counts["frames_missed"] += 1
    assert story.notice().endswith(COSTLY) and story.frames(45, BURSTS).endswith(COSTLY)
    assert story.frames(10, BURSTS) == NAMED
    assert story.frames(55) is None and story.notice(over=True).endswith(COSTLY)


def test_losses_that_clean_frames_have_too_are_not_laid_to_interference(small):
    story = Story(small)
    story.frames(1, BURSTS)
    story.frames(2)
    story.counts["frames_missed"] += 1
    assert story.frames(1) == NAMED
    for hits in (None, BURSTS):
        story.frames(5, hits, failed=True)
        story.frames(5, hits)
    assert story.notice() == NAMED
    assert story.frames(30, BURSTS, failed=True).endswith(COSTLY)


@pytest.mark.parametrize("loss", ["overflows", "underflows", "frames_dropped"])
def test_nothing_is_said_while_samples_are_lost(small, loss):
    story = Story(small)
    assert story.frames(3, BURSTS, failed=True).endswith(COSTLY)
    story.counts[loss] += 1
    assert story.notice() is None and story.frames(40, BURSTS, failed=True) is None
    assert story.frames(15, BURSTS) == NAMED == story.notice(over=True)


def test_a_small_share_is_not_shown_as_none():
    shares = [share_text(share) for share in (None, 0, 3e-5, 0.0012, 0.034, 0.256, 1)]
    assert shares == ["", "0%", "<0.01%", "0.12%", "3.4%", "26%", "100%"]
