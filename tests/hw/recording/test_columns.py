import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hw.errors import InputError
from hw.recording import Recording

TABLES = {
    "bare": ("", "{i},{q}"),
    "Q first": ("Imag,Real\n", "{q},{i}"),
    "pandas": (",I,Q\n", "{n},{i},{q}"),
    "time, unnamed": ("", "{n}e-6 {i}  {q}"),
    "a title and units": ("Bench 3, 2024\n\nTime (s)\tI (V)\tQ (V)\n", "{n}\t{i}\t{q}\t"),
    "a comment": ("# t I Q\n", "{n} {i} {q}"),
    "quotes and words": ('"note","in-phase","quadrature"\n', '"a, b","{i}","{q}"'),
    "other names": ("left;right\n", "{i};{q}"),
    "MATLAB": ("", "{i}{q:+}i"),
    "MATLAB's display": ("", "   {i} {sign} {size}i"),
    "C++": ("", "({i},{q})"),
}


def table(signal, heading, row):
    values = ((float(x.real), float(x.imag)) for x in signal)
    rows = (row.format(n=n, i=i, q=q, sign="+-"[q < 0], size=abs(q)) for n, (i, q) in enumerate(values))
    return heading + "\n".join(rows) + "\n"


@pytest.mark.parametrize("form", TABLES)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_tables(tmp_path, play, signal, form, encoding, end):
    (tmp_path / "a.dat").write_text(table(signal, *TABLES[form]), encoding, newline=end)
    assert_array_equal(play(tmp_path / "a.dat", rate_hz=1e6)[0], signal)


@pytest.mark.parametrize("separator", [";", "\t", " "])
def test_decimal_commas(tmp_path, play, signal, separator):
    (tmp_path / "a.csv").write_text(table(signal, "", "{i}" + separator + "{q}").replace(".", ","))
    assert_array_equal(play(tmp_path / "a.csv", rate_hz=1e6)[0], signal)


def test_negative_numbers_as_spreadsheets_show_them(tmp_path, play):
    (tmp_path / "a.csv").write_text("(0.5),0.25\n0.75,(1)\n")
    assert play(tmp_path / "a.csv", rate_hz=1e6)[0].tolist() == [-0.5 + 0.25j, 0.75 - 1j]


@pytest.mark.parametrize("name", ["a.txt", "a.txt.gz"])
def test_a_long_file_of_numpys_with_its_rate_played_twice(tmp_path, signal, name):
    np.savetxt(tmp_path / name, np.tile(signal, 10), header="sample_rate = 2.56e6", footer="end")
    with Recording(tmp_path / name) as recording:
        assert recording.sample_rate_hz == 2.56e6 and recording.read()
        recording.stop()
        recording.start()
        assert_array_equal(
            np.concatenate([b.samples for b in iter(recording.read, None)]), np.tile(signal, 10)
        )


@pytest.mark.parametrize(
    ("heading", "row", "message", "options"),
    [
        ("", "1 2 {i} {q}", "2 channels.*--input-channel", {"input_channel": 1}),
        ("I0,Q0,I1,Q1\n", "{q},{i},{i},{q}", "2 channels", {"input_channel": 1}),
        ("a,b,c\n", "{q},7,{i}", "'a', 'b', 'c'.*--input-array", {"input_array": "c,a"}),
    ],
)
def test_choosing(tmp_path, play, signal, heading, row, message, options):
    (tmp_path / "a.csv").write_text(table(signal, heading, row))
    with pytest.raises(InputError, match=message):
        Recording(tmp_path / "a.csv")
    assert_array_equal(play(tmp_path / "a.csv", rate_hz=1e6, **options)[0], signal)


@pytest.mark.parametrize(
    ("heading", "row", "tail", "message"),
    [
        ("", "{i}", "", "one column of real values"),
        ("", "{n},{i}", "", "one column of real values"),
        ("", "some words", "1\n", "no columns of numbers"),
        ("Magnitude,Phase\n", "{i},{q}", "", "not I and Q"),
        ("I,Q\n0.5,\n", "{i},{q}", "", r"line 2, '0.5,'"),
        ("I,Q\n#VALUE!,0.5\n", "{i},{q}", "", "line 2"),
        ("ca. 0.1,0.5\n", "{i},{q}", "", "line 1"),
        ("n,I,Q\n", "{n},{i},{q}", "Total,1,2\n", "line 1002"),
        ("", "{i},{q}", "0.5,#N/A\n", "line 1001"),
        ("", "{i},{q}", "1,2,3\n", "line 1001"),
        ("", "{i},{q}", "lost some\n1,2\n", "line 1001, 'lost some'"),
        ("I;Q\n", "1.024;512", "", "'1.024' can be read two ways"),
        ("", "{i},{q}", "1," * 3000, "line 1001 is over the limit"),
    ],
)
def test_refusals(tmp_path, play, signal, heading, row, tail, message):
    (tmp_path / "a.csv").write_text(table(signal, heading, row) + tail)
    with pytest.raises(InputError, match=message):
        play(tmp_path / "a.csv", rate_hz=1e6)
