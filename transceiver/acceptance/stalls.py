"""Whether a radio owns up to the samples that it loses when the computer stalls."""

import time

from hw.driver import driver_of
from hw.radio import Direction
from transceiver.acceptance.report import Check, judged
from transceiver.acceptance.rig import Flow, Rig


def check_rx_stall(rig: Rig, rate_hz: float) -> Check:
    """The loss must be counted, and its place marked among the samples."""
    rig.tune("rx", rate_hz)
    with rig.streaming():
        heard = rig.receive()
        stall_s, before = _stall(rig, heard, "rx")
        gaps, at, had = heard.gaps, *heard.marks[-1]
        # The loss lies behind all that was queued.
        until_s = heard.moved_s + stall_s + rig.effort.settle_s
        heard.stalled = False
        rig.wait(lambda: heard.moved_s >= until_s or (heard.gaps > gaps and rig.losses("rx") > before))
        counted, marked = rig.losses("rx") - before, heard.gaps - gaps
    stall = f"a stall of {stall_s:.1f} s"
    lost_s = heard.marks[-1][0] - at - (heard.marks[-1][1] - had) / heard.rate_hz
    if counted and marked:
        text = f"{stall} was reported as an overflow, and its place marked"
    elif counted or marked:
        text = f"{stall} was " + (
            "counted, but its place not marked" if counted else "marked, but not counted"
        )
    elif lost_s < rig.effort.overstay_s / 2:
        text = f"{stall} lost nothing: its queue is deeper than oddm takes it to be, so changes will lag"
    else:
        text = f"{stall} lost {lost_s:.1f} s and was not reported, so lost samples will show as bit errors"
    return judged(bool(counted and marked), text, stall_s=stall_s, overflows=counted, gaps=marked)


def check_tx_stall(rig: Rig, rate_hz: float) -> Check:
    rig.tune("tx", rate_hz)
    with rig.streaming():
        sent = rig.send()
        stall_s, before = _stall(rig, sent, "tx")
        until_s = sent.moved_s + rig.queue_s("tx") + rig.effort.overstay_s
        sent.stalled = False
        rig.wait(lambda: sent.moved_s >= until_s or rig.losses("tx") > before)
        counted = rig.losses("tx") - before
    driver = driver_of(rig.radio)
    source = ", which oddm tells from the clock" if driver and not driver.make.reports_underflows else ""
    outcome = (
        f"was reported as an underflow{source}"
        if counted
        else "was not reported, so a frame that is cut will show as bit errors"
    )
    return judged(counted > 0, f"a stall of {stall_s:.1f} s {outcome}", stall_s=stall_s, underflows=counted)


def _stall(rig: Rig, flow: Flow, direction: Direction) -> tuple[float, int]:
    """Leave a flow stalled for longer than its queue lasts. Gives that time, and the losses before it."""
    rig.let_pass(flow, rig.effort.settle_s)
    flow.stalled = True
    rig.wait(lambda: flow.idle)
    before, began = rig.losses(direction), time.monotonic()
    rig.sleep(rig.queue_s(direction) + rig.effort.overstay_s)
    return round(time.monotonic() - began, 2), before
