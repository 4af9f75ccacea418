import pytest

from hw.errors import InputError
from hw.support.text import match_key, nearest, quote, read_text


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_unicode_form_and_line_end_reads_alike(tmp_path, end):
    path, text = tmp_path / "a.txt", "delay µs\n\n3\n"
    forms = [("", "utf-8"), ("", "utf-16-le"), ("", "utf-16-be"), ("\ufeff\ufeff", "utf-8")]
    forms += [("\ufeff", f"utf-{name}") for name in ("8", "16-le", "16-be", "32-le", "32-be")]
    for mark, encoding in forms:
        path.write_bytes((mark + text.replace("\n", end)).encode(encoding))
        assert read_text(path) == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a\n5 \xb5s", "line 2.*UTF-8"),
        (b"PK\3\4\0\0", "not a text file"),
        (b"x" * 101, "limit of 100 bytes"),
    ],
)
def test_files_that_cannot_be_read(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", limit=100)


@pytest.mark.parametrize("name", ["missing", ".", "a\0b"])
def test_names_that_are_no_file(tmp_path, name):
    with pytest.raises(InputError, match="cannot read"):
        read_text(tmp_path / name)


def test_keys():
    known = ["tx_gain", "freq", "snr"]
    assert {match_key(key, known) for key in ("TX-Gain", " tx gain", "--tx-gain")} == {"tx_gain"}
    assert [nearest(word, known) for word in ("txgian", "frequency_hz", "zzz")] == ["tx_gain", "freq", None]
    with pytest.raises(InputError, match="did you mean snr"):
        match_key("snr_db", known)
    with pytest.raises(InputError, match="choose from tx_gain, freq, snr"):
        match_key(3, known)


def test_quoted_text_is_short_and_cannot_steer_a_terminal():
    shown = quote("\x1b[2J\n" * 99)
    assert shown.isprintable() and len(shown) == 60
