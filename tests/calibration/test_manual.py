"""The calibration page's commands for the simulator and for SoapySDR devices, as they are written."""

from contextlib import ExitStack

import pytest

from tests.emulators.bench import Bench
from tests.hw.drivers.manual import commands, on_emulators, result, running

FAULTS = {"ppm": 17.3, "rx_iq_db": 0.6, "rx_iq_deg": -3, "tx_iq_deg": 4, "tx_dc": 0.01j, "rx_dc": -0.0316}


def test_the_simulators_example_stores_what_it_then_shows(tmp_path):
    calibrating, showing = commands("calibration.md", "--radio sim")
    with running(calibrating, tmp_path) as process:
        measured = result(process)["measured"]
    with running(showing) as process:
        assert (measured["ppm"], result(process)["ppm"]) == pytest.approx((17, 17), abs=0.1)
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")


def test_the_recipes_find_and_correct_the_faults():
    """Side by side, since they spend their time waiting for the clock."""
    with ExitStack() as stack:
        runs = []
        for line in commands("calibration.md", "soapy:"):
            line, radios = on_emulators(line, stack.enter_context(Bench()), **FAULTS)
            runs.append((radios, stack.enter_context(running(f"{line} --yes"))))
        for radios, process in runs:
            check(result(process), *radios)


def check(report, radio, reference=None):
    measured, residual = report["measured"], report["residual"]
    faults = {"rx_iq_db": 0.6, "rx_iq_deg": -3} | ({"ppm": 17.3} if reference else {})
    levels, left = {"rx_dc_dbfs": -30}, ["rx_dc_dbfs", "rx_image_dbc"]
    if radio.module != "rtlsdr":
        faults["tx_iq_deg"], levels["tx_dc_dbfs"] = 4, -40
        left += ["tx_dc_dbfs", "tx_image_dbc"]
    assert {key: measured[key] for key in faults} == pytest.approx(faults, abs=0.1), report
    assert {key: measured[key] for key in levels} == pytest.approx(levels, abs=0.3), report
    assert max(residual[key] for key in left) < -55 and not report["failed"], report
    assert radio.muted and (reference is None or reference.muted)
    if radio.module == "bladerf":
        assert not any("_dc_" in name or "_iq_" in name for name, _ in radio.log)
