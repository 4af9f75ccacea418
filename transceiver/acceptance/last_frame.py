"""Whether the end of what is written leaves the radio before it is muted."""

from transceiver.acceptance.loop import OTHER_TONE, TONE, Loop
from transceiver.acceptance.report import Check, judged
from transceiver.acceptance.tones import PERIOD, Timer, tone

LEAD_S = 0.2
STAGGER = 5003
"""Samples by which each ending is later than the last, so that not all can fall at the end of a transfer."""
TRIES = 3


def check_last_frame(loop: Loop) -> Check:
    """A tone of one frame's length stands for the last frame, and is timed as it comes back."""
    rig, samples = loop.rig, loop.rig.settings.frame_format.samples
    endings: list[tuple[int, int]] = []
    for ending in range(rig.effort.endings):
        for _ in range(TRIES):
            heard, losses = _end(loop, samples, (ending + 1) * STAGGER)
            if not losses:
                break
        endings.append((heard, losses))
    least, losses = min(endings)
    passed = least >= samples - 2 * PERIOD
    if passed:
        text = f"came back whole, {len(endings)} of {len(endings)} times"
    elif losses:
        text = f"only {least / samples:.0%} of it came back, but samples were lost each time; lower the rate"
    else:
        text = f"only {least / samples:.0%} of it came back, so frames are counted as sent that never leave"
    return judged(passed, text, sent_samples=samples, heard_samples=[heard for heard, _ in endings])


def _end(loop: Loop, samples: int, stagger: int) -> tuple[int, int]:
    """How many of the last samples were heard, and the losses that the radio reported meanwhile."""
    rig = loop.rig
    tx_hz, rx_hz = rig.took["tx"].sample_rate_hz, rig.took["rx"].sample_rate_hz
    timer = Timer(loop.hz(OTHER_TONE), rx_hz, loop.sending.line_dbfs(loop.hz(TONE)))
    pieces = [tone(TONE, round(LEAD_S * tx_hz) + stagger), tone(OTHER_TONE, samples)]
    with rig.streaming():
        heard = rig.receive()
        rig.catch_up(heard)
        heard.on_block = timer.add
        sent = rig.send(iter(pieces))
        rig.wait(lambda: sent.ended)
        rig.catch_up(heard)
        return round(timer.samples * tx_hz / rx_hz), rig.losses("rx") + rig.losses("tx")
