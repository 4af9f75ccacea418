import doctest
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hw.errors import InputError
from hw.support import quantity
from hw.support.quantity import format_frequency, parse_frequency, parse_number


@pytest.mark.parametrize(
    ("text", "hz"),
    [
        ("2.4G", 2.4e9), ("915MHz", 915e6), ("915m", 915e6), ("915 mhz", 915e6), ("2.4e9", 2.4e9),
        ("2.4E+09", 2.4e9), ("15k", 15e3), ("3.84MS/s", 3.84e6), ("2 Msps", 2e6), ("2,4 GHz", 2.4e9),
        ("433,92M", 433.92e6), ("0,125k", 125), ("2,450,000,000", 2.45e9), ("2.450.000.000", 2.45e9),
        ("2 450 000 000 Hz", 2.45e9), ("2_450_000", 2.45e6), ("1.234,5k", 1234500), ("1,234.5k", 1234500),
        (" 5\u00a0GHz\n", 5e9), ("−3k", -3e3), (".5G", 5e8), ("2.01M", 2.01e6), ("433.920M", 433.92e6),
        ("2,450E+09", 2.45e9), (5, 5.0), (np.float32(2), 2.0),
    ],
)  # fmt: skip
def test_frequencies_as_people_type_them(text, hz):
    assert parse_frequency(text) == hz


@pytest.mark.parametrize(
    "text",
    ["", "G", "nan", "inf", "1e999", "2.4GG", "5 dB", "1.2.3", "1 2", "10⁶", "2G4", "0x10", "--5", "9" * 400,
     math.nan, math.inf, True, None, [1], 10**400],
    ids=lambda text: str(text)[:8],
)  # fmt: skip
def test_what_is_no_frequency_is_refused_in_one_line(text):
    with pytest.raises(InputError, match=r"\A.*; write one such as 2\.4G.*\Z"):
        parse_frequency(text)


def test_a_comma_that_may_group_thousands_is_refused_with_both_readings():
    with pytest.raises(InputError, match=r"write 433\.920 MHz or 433920 MHz"):
        parse_frequency("433,920 MHz")


def test_units():
    assert parse_number("-14,5DB", units=["dB"]) == parse_number("-14.5", units="dB") == -14.5
    for micro in "µμu":
        assert parse_number(f"2.5 {micro}s", units={"ns": 1, "µs": 1000}) == 2500
    with pytest.raises(InputError, match="in dB"):
        parse_number("3 dBm", units=["dB"])


def test_formatting():
    shown = [format_frequency(hz) for hz in (433.92e6, 5e9, -15e3, 0, 2_450_000_001)]
    assert shown == ["433.92 MHz", "5 GHz", "-15 kHz", "0 Hz", "2.450000001 GHz"]


@given(st.floats(-1e12, 1e12))
def test_a_formatted_frequency_reads_back(hz):
    assert parse_frequency(format_frequency(hz)) == pytest.approx(hz, rel=1e-9)


@settings(max_examples=200)
@given(st.text("0123456789.,_' eE+-kMGHz\n", max_size=10) | st.text(max_size=10))
def test_any_text_is_a_finite_number_or_an_input_error(text):
    try:
        assert math.isfinite(parse_frequency(text))
    except InputError as error:
        assert "\n" not in str(error)


def test_both_readings_of_a_comma_keep_the_sign_and_unit():
    with pytest.raises(InputError, match=r"write -1\.250 kHz or -1250 kHz"):
        parse_frequency("-1,250 kHz")


def test_examples():
    assert doctest.testmod(quantity) == (0, 2)
