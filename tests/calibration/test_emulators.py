"""Every step through the real client libraries, at a rate that a busy computer can emulate."""

import pytest

from calibration import CalibrationRun, Plan, calibrate
from hw.corrections import with_stored_corrections
from tests.emulators.bench import Bench
from transceiver import Settings

FAULTS = {"ppm": 17.3, "tx_iq_db": -0.8, "tx_iq_deg": 4, "rx_iq_db": 0.6, "rx_iq_deg": -3}
FIXES = ["ppm", "tx_dc", "rx_dc", "tx_iq", "rx_iq"]


def test_all_on_a_pluto_and_on_a_soapy_device():
    """Side by side, since both spend their time waiting for the clock."""
    with Bench() as first, Bench() as second:
        started = [begin(first, first.pluto), begin(second, second.soapy)]
        for _, run in started:
            run.join()
        check(first, *started[0], in_hardware=["ppm"])
        check(second, *started[1], in_hardware=FIXES)


def begin(bench, make):
    radio, reference = make(tx_dc=0.01j, rx_dc=-0.0316, **FAULTS), make(serial="2")
    plan = Plan(Settings(radio=radio.address, spacing="1.25k", freq="915M"), reference=reference.address)
    run = CalibrationRun(plan, confirm=lambda *_: True).start()
    bench.callback(run.cancel)
    return radio, run


def check(bench, radio, run, in_hardware):
    report, settings = run.report, run.plan.settings
    assert (report.error, report.failed, report.left_out) == (None, {}, {})
    assert tuple(report.steps) == Plan().steps
    assert all(emulator.muted for emulator in bench.air.radios)
    measured, residual = (report.as_dict()[key] for key in ("measured", "residual"))
    assert {key: measured[key] for key in FAULTS} == pytest.approx(FAULTS, abs=0.1)
    assert (measured["tx_dc_dbfs"], measured["rx_dc_dbfs"]) == pytest.approx((-40, -30), abs=0.3)
    assert max(residual[key] for key in ("tx_dc_dbfs", "rx_dc_dbfs", "tx_image_dbc", "rx_image_dbc")) < -55

    with_stored_corrections(bench.open(radio)).configure(settings.tuning("tx"), settings.tuning("rx"))
    assert radio.state.fix_ppm == pytest.approx(17.3, abs=0.1)
    assert [name for name in FIXES if getattr(radio.state, f"fix_{name}")] == in_hardware


def test_a_pluto_is_measured_in_bursts_at_a_rate_that_its_cable_cannot_stream(bench):
    pluto = bench.pluto(rx_iq_deg=2)
    settings = Settings(radio=pluto.address, spacing="7.5k")
    report = calibrate(Plan(settings, ("iq", "delay")), confirm=lambda *_: True)
    assert report.as_dict()["measured"]["rx_iq_deg"] == pytest.approx(2, abs=0.1)
    assert (list(report.left_out), pluto.muted) == (["delay"], True)
