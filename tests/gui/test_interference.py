"""The simulator's interferers in the window."""

from dataclasses import replace

import numpy as np
import pytest

from gui.labels import Line
from gui.setup import Setup
from hw.sim.interference import parse_interference
from transceiver import Settings


def test_interferers_come_and_go_while_the_link_runs(opens, tmp_path):
    user = opens(rx_gain=20)
    user.counts()
    clean = -34  # Sent at -14 dBFS, and received 20 dB below the matching gain.
    link = user.runner._link

    user.field("neighbour_db").slider.setValue(15)
    user.until(lambda: user.runner.snapshot.level_dbfs == pytest.approx(clean + 15, abs=1.5))
    assert user.field("interference").text() == "neighbour_db=15"

    user.field("neighbour_db").slider.setValue(-99)
    user.until(lambda: user.runner.snapshot.level_dbfs < clean + 1.5)
    user.until(lambda: user.runner.settled and user.runner.applied.settings.radio == "sim")
    assert user.field("neighbour_db").reading.text() == "off"

    np.exp(2j * np.arange(9000)).astype(np.complex64).tofile(path := tmp_path / "tone_256ksps.cf32")
    user.type("interference", f"interferer={path},interferer_db=10")
    user.until(lambda: user.runner.snapshot.level_dbfs == pytest.approx(clean + 10.4, abs=1))
    assert user.runner._link is link and user.field("interferer").field.text() == str(path)

    user.type("interferer", str(tmp_path / "missing.cf32"))
    user.until(lambda: "missing.cf32" in user.error)


def test_they_stand_in_the_receivers_address_alone():
    setup = Setup(Settings(radio="sim:ideal,Click-dB=3,adc_bits=8"))
    setup = setup.with_interference(parse_interference("burst_db=20"))
    assert setup.settings.radio == "sim:ideal,adc_bits=8,burst_db=20"
    apart = setup.with_crystal_ppm(5).with_interference(parse_interference("narrow_db=3")).settings
    assert apart.tx_address == "sim:ideal,adc_bits=8,ppm=5"
    assert apart.rx_address == "sim:ideal,adc_bits=8,narrow_db=3"


@pytest.mark.parametrize(("width", "has_offset"), [(1200, False), (1366, True), (1500, True)])
def test_the_sir_appears_beside_the_snr_and_every_figure_fits(opens, width, has_offset):
    user = opens(snr=6, code="5/6", frames=5)
    readouts = user.window.readouts
    user.window.resize(width, 700)
    user.until(lambda: not user.runner.running and readouts.tiles["Coded BER"].isVisible())
    assert readouts.tiles["SIR"].isHidden()
    summary = replace(user.summary, sir_db=-28.8, hit_time=0.0008, hit_band=0.00001, cfo_hz=88.8e3)
    readouts.show_snapshot(replace(user.runner.snapshot, summary=summary), 28.8, 25)
    readouts.layout().activate()
    assert user.tile("SIR") == ["-28.8 dB", "time 0.08%", "band <0.01%"]
    assert readouts.tiles["SIR"].isVisible() and readouts.tiles["Carrier offset"].isVisible() == has_offset
    lines = [line for line in readouts.findChildren(Line) if line.isVisible()]
    assert [line.text() for line in lines if line.shown_text() != line.text()] == []
