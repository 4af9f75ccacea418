"""Whether a receiver's samples are alive."""

import numpy as np

from hw.radio import Block
from transceiver.acceptance.clip import CLIP_SAMPLES, Clip
from transceiver.acceptance.report import Check, judged
from transceiver.acceptance.rig import Rig
from transceiver.acceptance.tones import decibels, joined

LISTEN_S = 0.2


def check_reception(rig: Rig, rate_hz: float) -> tuple[Check, Clip]:
    """With nothing sent. A converter's steps may hide the noise, so the highest gain has the last word."""
    rig.tune("rx", rate_hz)
    took = rig.took["rx"]
    gain_db, count = took.gain_db, min(CLIP_SAMPLES, round(LISTEN_S * took.sample_rate_hz))
    with rig.streaming():
        heard = rig.receive()
        rig.catch_up(heard)
        if _stuck(blocks := rig.take(heard, count)):
            gain_db = rig.radio.set_gain("rx", rig.radio.gain_range("rx")[1])
            rig.catch_up(heard)
            blocks = rig.take(heard, count)
    clip, stuck = Clip(blocks, took.sample_rate_hz, took.frequency_hz), _stuck(blocks)
    if stuck:
        text = f"no signal or noise on {' and '.join(stuck)} at any gain; check its power supply and firmware"
        return judged(False, text, level_dbfs=None, rx_gain_db=gain_db), clip
    level = decibels(float(np.var(joined(blocks))))
    text = f"hears {level:.0f} dBFS at a gain of {gain_db:g} dB, with nothing sent"
    return judged(True, text, level_dbfs=level, rx_gain_db=gain_db), clip


def _stuck(blocks: list[Block]) -> list[str]:
    samples = joined(blocks)
    rails = {"I": samples.real, "Q": samples.imag}
    return [name for name, rail in rails.items() if not 0 < np.ptp(rail) < np.inf]
