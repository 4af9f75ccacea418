"""The rows that shape the frame, and those that choose how it is received."""

from collections.abc import Iterator

from gui.controls.row import RECEIVING, SENDING, Row
from gui.fields import Choice, Flag, Text
from gui.own_code import Algorithm
from gui.setup import Setup
from hw.support.quantity import format_delay, format_frequency
from transceiver.frame.format import CODES, PILOTS, QAM_ORDERS
from transceiver.parts import DETECTORS, ESTIMATORS, WAVEFORMS
from transceiver.profiles import PROFILES


def signal_rows() -> Iterator[Row]:
    yield Row("profile", "Profile", Choice(list(PROFILES)), write=Setup.with_profile)
    yield Row(
        "grid", "Grid M × N", Text(), lambda s: f"{s.settings.frame_format.m} × {s.settings.frame_format.n}"
    )
    yield Row("spacing", "Spacing", Text(), lambda s: format_frequency(s.settings.spacing_hz))
    yield Row(
        "rolloff",
        "Roll-off",
        Text(),
        lambda s: f"{s.settings.frame_format.rolloff:g}",
        tip="The pulse's: more takes more bandwidth, and lowers the sidelobes",
    )
    yield Row(
        "max_delay",
        "Max delay",
        Text(),
        lambda s: format_delay(s.settings.max_delay or PROFILES[s.settings.profile].prefix_s),
        tip="The longest echo that a frame allows, such as 10us",
    )
    yield Row("waveform", "Waveform", Choice(list(WAVEFORMS)))
    constellations = Choice({order: f"{order}-QAM" for order in QAM_ORDERS})
    yield Row("qam", "Constellation", constellations, enabled=SENDING)
    codes = Choice({code: code if code == "none" else f"LDPC {code}" for code in CODES})
    yield Row("code", "Code", codes, enabled=SENDING)
    yield Row("pilot", "Pilot", Choice(PILOTS))


def detection_rows() -> Iterator[Row]:
    for kind, ours in (("estimator", ESTIMATORS), ("detector", DETECTORS)):
        yield Row(kind, kind.capitalize(), Algorithm(kind, ours), enabled=RECEIVING)
    tip = "With a code: the decoder stops the detector early, and helps it where words fail"
    yield Row("feedback", "Feedback", Flag("from the decoder"), enabled=RECEIVING, tip=tip)
