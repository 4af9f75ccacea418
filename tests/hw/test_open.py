import pytest

from hw.errors import InputError, RadioError
from hw.open import open_radio, open_radios
from hw.sim.radio import SimRadio
from hw.sim.scene import Scene


def test_the_radios_of_one_call_share_an_air():
    first, second = open_radios(["sim:ppm=24", "sim:ppm=-24"], Scene(paced=True))
    assert first.air is second.air is not open_radio("sim").air
    assert (first.faults.ppm, second.faults.ppm) == (24, -24)
    assert first.info.paced and first.info.simulated


def test_the_serial_number_tells_radios_with_other_faults_apart():
    serials = [open_radio(a).info.serial for a in ("sim", "sim:ppm=1.5", "sim:ppm=2", "sim:serial=A7")]
    assert serials[0] == serials[1] != serials[2]
    assert serials[3] == "A7"


def test_a_failed_open_closes_the_earlier_radios(monkeypatch, bench):
    pluto = bench.pluto()
    pluto.unplug()
    closed = []
    monkeypatch.setattr(SimRadio, "close", lambda radio: closed.append(radio.info.serial))
    with pytest.raises(RadioError, match="cannot open"):
        open_radios(["sim:serial=1", pluto.address])
    assert closed == ["1"]


def test_an_unknown_channel_is_refused_on_opening():
    with pytest.raises(InputError, match="did you mean eva"):
        open_radio("sim", Scene("evaa"))
