import pytest
from hypothesis import given
from hypothesis import strategies as st

from transceiver.frame.header import NUMBERS
from transceiver.link.ledger import Flight, Ledger, Sequence

FRAME, RATE = 1000, 1e6


def skips(numbers, positions=None):
    sequence = Sequence(FRAME)
    positions = positions or [FRAME * index for index in range(len(numbers))]
    return [sequence.arrive(*frame) for frame in zip(numbers, positions, strict=True)]


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ([7, 8, 11], [None, 0, 2]),
        ([NUMBERS - 2, NUMBERS - 1, 0, 1], [None, 0, 0, 0]),
        ([NUMBERS - 2, 3], [None, 4]),
        ([500, 501, 0, 2], [None, 0, None, 1]),
        ([900_000, 0], [None, None]),
        ([0, 1, 2, 0, 1, 2], [None, 0, 0, None, 0, 0]),
        ([4, 4, 4], [None, None, None]),
    ],
    ids=[
        "late start",
        "wrap",
        "loss across the wrap",
        "restart",
        "late restart",
        "repeat",
        "one frame repeated",
    ],
)
def test_skipped_frames_are_told_by_their_numbers(numbers, expected):
    assert skips(numbers) == expected


def test_a_long_outage_is_believed_when_the_time_has_passed():
    assert skips([0, 100_000], [0, 100_000 * FRAME]) == [None, 99_999]


@given(st.lists(st.sampled_from(["received", "missed", "dropped"]), max_size=60))
def test_every_frame_of_a_link_is_counted_once(fates):
    flight, ledger = Flight(FRAME, RATE), Ledger()
    for number, fate in enumerate(fates):
        flight.depart(number * FRAME)
        if fate == "dropped":
            ledger.shed(1, 0)
        elif fate == "received":
            ledger.settle(flight.arrive(number, number * FRAME + 77))
    ledger.settle(flight.land())
    assert ledger.losses() == (fates.count("missed"), fates.count("dropped"))


def test_samples_shed_over_silence_drop_no_frames():
    ledger = Ledger()
    ledger.shed(0, 10)
    ledger.settle(3)
    assert ledger.losses() == (0, 3)
    ledger.settle(2)
    assert ledger.losses() == (2, 3)


def test_frames_are_overdue_only_after_the_measured_latency_and_a_margin():
    flight, latency = Flight(FRAME, RATE), 1_500_000
    for number in range(10):
        flight.depart(number * FRAME)
    flight.advance(latency)
    assert (flight.overdue, flight.arrive(0, latency)) == (0, 0)
    flight.advance(latency + 200_000)
    assert flight.overdue == 0
    flight.advance(latency + 300_000)
    assert flight.overdue == 9


def test_a_frame_that_was_given_up_may_still_arrive_and_show_the_latency():
    flight, latency = Flight(FRAME, RATE), 5_000_000
    for number in range(10):
        flight.depart(number * FRAME)
    flight.advance(latency)
    assert flight.overdue == 10
    assert flight.arrive(2, latency + 2 * FRAME) == 2
    assert latency < flight.allowance < latency + 300_000


def test_a_frame_that_we_have_not_sent_is_not_ours():
    flight = Flight(FRAME, RATE)
    flight.depart(0)
    assert [flight.arrive(number, 0) for number in (5, 0, 0)] == [None, 0, None]


def test_a_link_counts_through_the_wrap():
    flight = Flight(FRAME, RATE)
    flight.sent = flight.settled = NUMBERS - 1
    for index in range(4):
        flight.depart(index * FRAME)
    assert (flight.arrive(1, 2 * FRAME), flight.land()) == (2, 1)
