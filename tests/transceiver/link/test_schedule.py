"""The frames of datagrams keep to the clock. Time here is only a number."""

import pytest

from hw.limits import LEAD_IN_S
from transceiver.link.transmitter import LEAD_S, Schedule

FRAME_S = 0.01


def queued_s(schedule, frames, now=0.0):
    """How much has been built beyond the time that has passed, and the time."""
    began = now
    for _ in range(frames):
        now += schedule.wait_s(now)
    return frames * FRAME_S - (now - began), now


@pytest.mark.parametrize(
    ("info", "before_s", "lead_s"),
    [({}, 0, 0), ({"paced": True, "simulated": True}, 0, LEAD_S), ({"paced": True}, LEAD_IN_S, LEAD_S)],
)
def test_the_queue_holds_the_lead_and_one_frame(cable, info, before_s, lead_s):
    held_s, _ = queued_s(Schedule(FRAME_S, cable(**info)), 100)
    assert before_s + held_s == pytest.approx(lead_s + FRAME_S, abs=1e-3)


def test_a_stall_is_not_made_up_for_by_overfilling_the_queue(cable):
    schedule = Schedule(FRAME_S, cable(paced=True))
    _, now = queued_s(schedule, 100)
    assert queued_s(schedule, 100, now + 5)[0] == pytest.approx(LEAD_S + FRAME_S, abs=1e-3)


def test_a_radio_with_a_fast_crystal_never_runs_dry(cable):
    held_s, now = queued_s(Schedule(FRAME_S, cable(paced=True, simulated=True)), 50_000)
    assert held_s - 50e-6 * now > LEAD_S
