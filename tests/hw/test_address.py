import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw.address import Address, parse_address
from hw.errors import InputError
from hw.sim.faults import MILD, Faults, parse_faults


@pytest.mark.parametrize(
    ("text", "kind", "arguments"),
    [
        ("sim", "sim", ""),
        (" SIM: ideal,ppm=3 ", "sim", "ideal,ppm=3"),
        ("pluto", "pluto", ""),
        ("pluto:usb:1.2.5", "pluto", "usb:1.2.5"),
        ("soapy:driver=rtlsdr,serial=01", "soapy", "driver=rtlsdr,serial=01"),
    ],
)
def test_addresses(text, kind, arguments):
    assert parse_address(text) == Address(kind, arguments)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "write sim, "),
        ("plutto", "did you mean pluto"),
        ("ip:127.0.0.1", "pluto:ip:127.0.0.1"),
        ("driver=hackrf", "soapy:driver=hackrf"),
        ("pluto:127.0.0.1", "pluto:ip:HOST"),
        ("soapy:a\0b", "invisible"),
        ("sim:rx_iq_dg=1", "did you mean rx_iq_deg"),
        ("sim:idael", "did you mean ideal"),
        ("sim:ppm", "no value"),
        ("sim:ppm=1,ppm=2", "twice"),
        ("sim:ppm=1,5", "write decimals as"),
        ("sim:ppm=nan", "ppm: 'nan' is not a number"),
        ("sim:ppm=5000", "from -1000 to 1000"),
        ("sim:rx_dc_dbfs=30", "from -300 to 0"),
        ("sim:adc_bits=7.5", "whole number"),
        ("sim:delay_samples=-1", "from 0 to"),
        ("sim:serial=../x", "letters and digits"),
    ],
)
def test_a_bad_address_names_the_remedy(text, message):
    with pytest.raises(InputError, match=message):
        parse_address(text)


def test_keys_override_the_mild_or_the_ideal_radio():
    assert parse_faults("ppm=17, RX-IQ-dB = 0.6dB") == replace(MILD, ppm=17, rx_iq_db=0.6)
    assert parse_faults("ideal,spur_hz=-250k") == Faults(spur_hz=-250e3)
    assert parse_faults("rx_dc_dbfs=off").rx_dc_dbfs == -math.inf


@given(st.lists(st.sampled_from(["ppm", "adc_bits", "ideal", "off", "=", ",", "1e999", "-", "4", " ", "°"])))
def test_any_text_is_taken_or_refused_in_one_line(pieces):
    try:
        assert parse_address("sim:" + "".join(pieces)).kind == "sim"
    except InputError as error:
        assert "\n" not in str(error)


def test_addresses_and_scenes_need_no_numpy():
    code = "import sys, hw.address, hw.sim.scene; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
