"""A few seconds of the soak, and proof that its checks can fail."""

import pytest

from benchmarks.soak import SETTINGS, Witness, memory_checks, soak
from transceiver.coding.errors import ErrorCounts


def test_the_links_survive_one_trouble_of_each_kind():
    checks, _ = soak(0, SETTINGS, by_the_clock=False)
    assert len(checks) == 13
    assert [text for text, holds in checks.items() if not holds] == []


@pytest.mark.parametrize(
    ("troubles", "unexplained"),
    [([], 1), ([(150, 900)], 0), ([(150, 200)], 1), ([(800, 900)], 1), ([(150, 200), (500, 900)], 0)],
)
def test_a_hole_needs_a_trouble_that_spans_it(troubles, unexplained):
    witness = Witness(first=0, frame_samples=100)
    witness.troubles.extend(troubles)
    for number in (0, 10, 11):
        witness.take((number, 100 * number, ErrorCounts()))
    assert (witness.unexplained, witness.absent) == (unexplained, 9)


def test_a_leak_is_seen_and_warming_up_is_not():
    assert not any(memory_checks([(200 + step, 1000 * step) for step in range(40)]).values())
    assert all(memory_checks([(200 + 9 * min(step, 9), 1000 * min(step, 9)) for step in range(40)]).values())
