"""Failures, refusals and every way out."""

import numpy as np
import pytest

from calibration import CalibrationRun, Plan
from hw import Block, InputError, RadioError, Tuning
from hw.corrections import Corrections, store_corrections
from tests.calibration.radios import Wrapped, cabled, run

IQ = Plan(steps=("iq",))


class Deaf(Wrapped):
    def spoil(self, block):
        return Block(np.zeros_like(block.samples))

    def gain_range(self, direction):
        return (-20, 0) if direction == "tx" else (0, 40)


class Wandering(Wrapped):
    """Its DC is another at each start."""

    dc = 0.05

    def start(self):
        self.dc *= -1j
        self.radio.start()

    def spoil(self, block):
        return Block(block.samples + np.complex64(self.dc))


@pytest.mark.parametrize(
    ("kind", "address", "step", "settings", "cause"),
    [
        (Deaf, "sim", "iq", {"profile": "narrow"}, "no tone arrived"),
        (Wrapped, "sim", "iq", {"tx_gain": -65, "rx_gain": 40}, "too weak"),
        (Wrapped, "sim:rx_dc_dbfs=0,serial=a1", "iq", {"rx_gain": 70}, "clipped"),
        (Wandering, "sim:ideal", "dc", {}, "no improvement"),
    ],
)
def test_a_step_that_fails_says_why_and_stores_nothing(kind, address, step, settings, cause):
    radio = kind(*cabled(address))
    path = store_corrections(radio.info, Tuning(2.56e6, 2.45e9, 2e6), Corrections(rx_dc=0.1, rx_iq_db=1))
    before = path.read_bytes()
    report = run(step, radio, **settings)
    assert cause in report.failed[step]
    assert path.read_bytes() == before
    assert not radio.sending


def test_a_loop_cannot_see_its_crystal_and_reports_none():
    report = run("clock", *cabled("sim:ppm=17"))
    assert "cannot see its own crystal" in report.left_out["clock"]
    assert (report.as_dict()["measured"]["ppm"], report.stored) == (None, None)


def test_one_oscillator_for_both_sides_is_no_ground_for_a_result():
    class Shared(Wrapped):
        def configure(self, tx, rx):
            return super().configure(rx and tx and Tuning(2.56e6, rx.frequency_hz, 2e6, tx.gain_db), rx)

    assert "cannot be tuned apart" in run("iq", Shared(*cabled("sim"))).left_out["iq"]


def test_a_real_radio_is_not_even_tuned_unless_the_cabling_is_confirmed():
    radio = Wrapped(*cabled("sim"), simulated=False)
    radio.configure = None
    with pytest.raises(InputError, match="nothing was sent"):
        run("iq", radio)
    asked = []
    declined = CalibrationRun(IQ, confirm=lambda *question: asked.append(question), radios=[radio]).start()
    assert declined.join(60)
    assert declined.report.cancelled
    assert [("attenuator" in cabling, transmits) for cabling, transmits in asked] == [(True, True)]


@pytest.mark.parametrize("way", ["cancel", "callback", "read", "write"])
def test_every_way_out_mutes(way):
    radio, reports = Wrapped(*cabled("sim")), []

    def fail(*_):
        raise RadioError("unplugged")

    def progress(step, fraction, text):
        if text.startswith("levelling"):
            assert radio.sending
            {"cancel": calibration.cancel, "callback": fail}.get(way, lambda: setattr(radio, way, fail))()

    calibration = CalibrationRun(IQ, progress=progress, finished=reports.append, radios=[radio])
    assert calibration.start().join(60)
    (report,) = reports
    assert (report.cancelled, str(report.error)) == (
        (True, "None") if way == "cancel" else (False, "unplugged")
    )
    assert (radio.sending, report.stored) == (False, None)
