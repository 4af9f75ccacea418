"""Whole links through Debian's HackRF, RTL-SDR and bladeRF modules, with the gain left to the search."""

import pytest

from hw.recording import Recording
from transceiver import Link, Settings, run_link

pytestmark = pytest.mark.usefixtures("airs_clock")

PROFILES = ["narrow", Settings().profile]
GOOD_GAIN_DB = 34
"""It brings frames to −20 dBFS through a cable with no loss."""


def gain_found(tx, rx):
    """The receive gain when the sender was last at its starting gain."""
    return rx.state_at(max(since for since, state in tx.history if state.tx_gain == -40)).rx_gain


def settings(profile, **more):
    return Settings(profile=profile, freq="915M", qam=16, **more)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    ("sender", "receiver"), [("hackrf", "rtlsdr"), ("bladerf", "hackrf"), ("bladerf", "itself")]
)
def test_no_frame_is_lost_and_no_bit_is_wrong(bench, profile, sender, receiver):
    tx = getattr(bench, sender)(ppm=8)
    rx = tx if receiver == "itself" else getattr(bench, receiver)(ppm=-11)
    summary = run_link(settings(profile, tx_radio=tx.address, rx_radio=rx.address, frames=40))
    assert (summary.overflows, summary.underflows, summary.frames_dropped) == (0, 0, 0)
    assert (summary.frames_sent, summary.frames_received, summary.bit_errors) == (40, 40, 0)
    assert gain_found(tx, rx) - bench.air.loss_db == pytest.approx(GOOD_GAIN_DB, abs=6) and tx.muted


def frames_that_left(hackrf, profile, folder):
    """What a receiver makes of the samples that reached its antenna."""
    hackrf.aired().tofile(path := folder / "aired.cf32")
    recording = Recording(path, rate_hz=hackrf.state.tx_rate)
    with recording, Link(settings(profile), role="rx", radio=recording) as link:
        summary = link.wait()
    return summary.frames_received, summary.bit_errors


@pytest.mark.parametrize("profile", PROFILES)
def test_every_frame_that_a_hackrf_is_said_to_have_sent_has_left_it(bench, profile, tmp_path):
    hackrf = bench.hackrf()
    assert run_link(settings(profile, radio=hackrf.address, frames=8), role="tx").frames_sent == 8
    assert frames_that_left(hackrf, profile, tmp_path) == (8, 0)


@pytest.mark.parametrize("profile", PROFILES)
def test_frames_that_a_stop_cancels_in_a_hackrfs_queues_are_not_said_to_be_sent(bench, profile, tmp_path):
    hackrf = bench.hackrf()
    with Link(settings(profile, radio=hackrf.address), role="tx") as link:
        assert hackrf.wait(lambda: hackrf.sent > 14 * 131_072, 20)
    assert 0 < link.snapshot().summary.frames_sent <= frames_that_left(hackrf, profile, tmp_path)[0]


def test_the_search_does_not_take_a_hackrfs_delay_for_a_weak_signal(bench):
    tx, rx = bench.hackrf(), bench.bladerf()
    bench.air.loss_db = 0
    summary = run_link(settings("narrow", tx_radio=tx.address, rx_radio=rx.address, frames=4))
    assert (summary.frames_received, summary.bit_errors) == (4, 0)
    assert max(value for name, value in rx.log if name == "rx_gain") < 30


@pytest.mark.parametrize("loss_db", [5, 35])
def test_the_search_finds_the_gain_of_a_radio_whose_gains_are_reductions(bench, loss_db):
    tx, rx = bench.soapy(), bench.sdrplay()
    bench.air.loss_db = loss_db
    summary = run_link(settings("narrow", tx_radio=tx.address, rx_radio=rx.address, frames=4))
    assert (summary.frames_received, summary.bit_errors) == (4, 0)
    assert gain_found(tx, rx) - bench.air.loss_db == pytest.approx(GOOD_GAIN_DB, abs=6)
