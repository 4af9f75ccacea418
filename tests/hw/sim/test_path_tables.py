"""Tables of paths as people copy them. Each gives the clean table's paths, or is refused for its cause."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw.errors import InputError
from hw.sim.pathfile import parse_paths
from hw.sim.paths import load_model
from hw.sim.scene import Scene
from hw.sim.wording import channel_notes


def read(text, spread_s=None):
    """Delays in ns, and powers in dB over the first."""
    delays, powers, *_ = zip(*parse_paths(text, "t", spread_s).paths, strict=True)
    return np.c_[np.multiply(delays, 1e9), 10 * np.log10(np.divide(powers, powers[0]))]


THREE = {
    "rows": "0,200,800\n0,-0.9,-4.9\n",
    "rows in seconds": "0 2e-7 8e-7\n0 -0.9 -4.9\n",
    "rows with headings": "Tap,1,2,3\nDelay (ns),0,200,800\nPower (dB),0,-0.9,-4.9\n",
    "rows with units apart": "Pedestrian\nPower\tdB\t0\t-0.9\t-4.9\nDelay\tµs\t0\t0.2\t0.8\n",
    "rows from a PDF": "Relative delay [ns] 0 200 800\nAverage power [dB] 0 –0.9 –4.9\n",
    "rows in a list": "Delays (us): 0, 0.2, 0.8\nPath losses (dB): 0, 0.9, 4.9\n",
    "rows in Markdown": "| Tap | 1 | 2 | 3 |\n|--|--|--|--|\n| τ (ns) | 0 | 200 | 800 |\n"
    "| Gain | 0 | -0.9 | -4.9 |",
    "losses": "Delay,Loss\n0,0\n200,0.9\n800,4.9\n",
    "path losses": "delay_us;Path attenuation [dB]\n0;100\n0,2;100,9\n0,8;104,9\n",
    "amplitudes": "delay_ns,amplitude\n0,1\n200,0.901571\n800,0.568853\n",
    "per cent": "delay_ns,power (%)\n0,100\n200,81.2831\n800,32.3594\n",
    "only units": "t (µs),P (dB)\n0,0\n0.2,-0.9\n0.8,-4.9\n",
    "German": "Leistung in dB;Verzögerung in µs\n0;0\n-0,9;0,2\n-4,9;0,8\n",
    "empty cells": "Delay (ns)\tAngle\tPower (dB)\tDoppler (Hz)\n0\t13\t0\t70\n200\t\t-0.9\t50\n"
    "800\t\t-4.9\n",
    "empty first column": "\tDelay\tPower\n\t0\t0\n\t200\t-0.9\n\t800\t-4.9\n",
    "lined up": "Delay (ns)\tPower (dB)\tDoppler\n0\t\t0\n200\t\t-0.9\n800\t\t-4.9\n",
    "dashes": "delay,power,doppler\n0,0,–\n200,-0.9,n/a\n800,-4.9,-\n",
    "PDF": "Excess tap delay [ns] Relative power [dB]\n0 0.0\n200 -0.9\n800 – 4.9\n",
    "PDF, numbered": "Tap Relative delay (ns) Average power (dB)\n1 0 0\n2 200 -0.9\n3 800 -4.9\n",
    "PDF, wrapped": "Table B.2-1 Model 3 of 4\nExcess tap delay\n[us]\nRelative power\n[dB]\n0 0\n"
    ".2 -0.9\n.8 -4.9\n",
    "PDF, units below": "Excess tap delay Relative power\n[us] [dB]\n0 0\n0.2 -0.9\n0.8 -4.9\n",
    "PDF, with angles": "Cluster # Delay in [us] Power in [dB] AOD in [°]\n1 0 0 5\n2 .2 -.9 7\n"
    "3 .8 -4.9 -8\n",
    "PDF, with a note": "Delay Power\n0 0\n200 -0.9\n800 -4.9\nNOTE 1: The spread is 45 ns at 3\nkm/h.\n",
    "PDF, with words": "Tap Delay (ns) Power (dB) Doppler spectrum\n1 0 0 Classic\n"
    "2 200 -0.9 Classic\n3 800 -4.9 Classic",
    "PDF, a heading a line": "Excess tap delay [us]\nRelative power [dB]\n0 0\n0.2 -0.9\n0.8 -4.9\n",
    "losses, units below": "Delay,Loss\nus,dB\n0,0\n0.2,0.9\n0.8,4.9\n",
    "wrapped headings": '"Delay\n(us)","Power\n(dB)"\n0,0\n0.2,-0.9\n0.8,-4.9\n',
    "marks in the words": "delay,power,remark\n0,0,a; b\n200,-0.9,c\td\n800,-4.9,e | f\n",
    "a title that names both": "Power delay profile\n0 0\n200 -0.9\n800 -4.9\n",
    "numbered, no header": "1 0 0 Rayleigh\n2 200 -0.9 Rayleigh\n3 800 -4.9 Rayleigh\n",
    "Markdown": "| Delay (ns) | Power (dB) |\n|---:|:---|\n| 0 | 0 |\n| 200 | -0.9 |\n| 800 | -4.9 |\n",
    "LaTeX": "\\begin{tabular}{cc}\\hline\n$\\tau$ ($\\mu$s) & Power (dB) \\\\\n0 & $0$ \\\\\n"
    "0.2 & $-0.9$ \\\\\n"
    "0.8 & $-4.9$ \\\\ \\hline\n\\end{tabular}\n",
    "MATLAB": "PathDelays = [0 200 800]*1e-9;\nAveragePathGains = [0 -0.9 -4.9];\n",
    "MATLAB's table": "PathDelays,AveragePathGains\n0,0\n2e-07,-0.9\n8e-07,-4.9\n",
    "MATLAB's object": "c = comm.RayleighChannel('SampleRate',1e6, ...\n"
    " 'PathDelays',1e-6*[0, .2, ...\n .8], ...\n"
    " 'AveragePathGains',[0 -0.9 -4.9]);",
    "MATLAB's keywords": "c = comm.RayleighChannel(PathDelays=[0 2 8]*10^-7, AveragePathGains=-[0 .9 4.9]);",
    "MATLAB's comments": "% delays = [1 2 3];\ntau = [0; 0.2; 0.8]'; % in us\n"
    "pdp = 10.^([0 -0.9 -4.9]/10);\n",
    "MATLAB's matrix": "pdp = [0 0; 200 -0.9;\n 800 -4.9];\n",
    "Python": "delays = np.array([0, 200, 800]) / 1e9  # was in ns\ngains_dB = np.array([0, -0.9, -4.9])\n",
    "JSON": '{\n "los": 0,\n "delays_ns": [0,\n 200,\n 800],\n "powers": [0.0, -0.9, -4.9]\n}\n',
}


@pytest.mark.parametrize("form", THREE)
def test_three_paths_as_people_copy_them(form):
    np.testing.assert_allclose(read(THREE[form]), [[0, 0], [200, -0.9], [800, -4.9]], atol=1e-4)


@given(
    st.lists(st.tuples(st.integers(25, 9999), st.integers(-300, -1)), min_size=1, max_size=9, unique_by=max),
    st.sampled_from([",", ", ", ";", "\t", " ", "   ", " | "]),
    st.booleans(),
    st.booleans(),
)
def test_any_table_reads_alike_in_lines_and_in_columns(echoes, mark, headed, transposed):
    paths = [(0, 0), *((delay, tenths / 10) for delay, tenths in sorted(echoes))]
    cells = [("Delay (ns)", "Power (dB)")] * headed + paths
    lines = zip(*cells, strict=True) if transposed else cells
    np.testing.assert_allclose(read("\n".join(mark.join(map(str, line)) for line in lines)), paths, atol=1e-9)


NTN_D = "Tap #{0}Normalized delay{0}Power in [dB]{0}Fading distribution\n1{0}0{0}-0.284{0}LOS path\n"
NTN_D += "{1}0{0}-11.991{0}"
NTN_D += "Rayleigh\n2{0}0.5596{0}-9.887{0}Rayleigh\n3{0}7.3340{0}-16.771{0}Rayleigh\n"
NTN_D += "NOTE: The first tap follows a Ricean distribution with a K-factor of K1 = 11.707 dB.\n"


@pytest.mark.parametrize(
    "text",
    [
        NTN_D.format("\t", "\t"),
        NTN_D.format("\t", ""),
        NTN_D.format(" ", ""),
        NTN_D.format(" ", "1 "),
        NTN_D.format(",", ","),
        "delay_normalized,power_db,k_db\n0,0,11.707\n0.5596,-9.887,\n7.334,-16.771,\n",
        '{"los": 1, "delays": [0, 0, 0.5596, 7.334], "powers": [-0.284, -11.991, -9.887, -16.771]}',
    ],
)
def test_a_copy_of_a_standards_table_is_that_channel(text, tmp_path):
    (tmp_path / "t").write_text(text)
    copy, named = (load_model(name, 300e-9) for name in (str(tmp_path / "t"), "ntn-tdl-d"))
    assert copy.has_jakes(None) and [path.cosine for path in copy.paths] == [0.7, None, None, None]
    for ours, theirs in zip(copy.paths, named.paths, strict=True):
        assert (ours.delay_s, ours.power) == pytest.approx((theirs.delay_s, theirs.power), rel=1e-3)


def test_steady_paths_at_one_delay_are_not_taken_for_numbered_ones():
    assert parse_paths("0,0,-100\n0,0,-50\n", "t").paths == [(0, 1, -100, False), (0, 1, -50, False)]


def test_a_gain_that_is_written_with_its_unit_needs_no_header():
    np.testing.assert_allclose(read("0 ns, 0 dB\n300 ns, 3 dB\n"), [[0, 0], [300, 3]])


def test_words_say_how_paths_fade():
    table = "delay,power,{}\n0,0,{}\n300,-3,{}\n".format
    assert parse_paths(table("Doppler spectrum", "Classic", "Classic"), "t").jakes
    assert not parse_paths(table("fading", "Rayleigh", "Rayleigh"), "t").jakes
    for first, second in (("LOS", "NLOS"), ("line of sight", "non-LOS")):
        assert [path[3] for path in parse_paths(table("kind", first, second), "t").paths] == [True, False]
    sight, rest, _ = parse_paths("PathDelays=[0 3e-7]; AveragePathGains=[0 -3]; KFactor=4;", "t").paths
    assert (sight, rest) == ((0, 0.8, None, True), (0, 0.2, None, False))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0\n310,1\n710,9\n", "gains or losses"),
        ("delay,loss\n0,0\n310,-1\n", "losses in t are negative"),
        ("0,3,120\n0,-3,-50\n", "in lines or in columns"),
        ("0,200,800\n1,0.5,0.1\n", r"line 1: the power would be \+200 dB"),
        ("0,0\n-1.5,30\n", "name them in a header"),
        ("a,b\n0,0\n300,-3\n", "line 1: 'a,b' does not name a delay and a power"),
        ("delay_us,phase\n0,1\n", "names no power"),
        ("delay (100 ns),power\n0,0\n30,-3\n", "no unit of delay"),
        ("Tap delay (samples) Relative power (dB)\n0 0\n30 -3\n", "'samples' is no unit of delay"),
        ("Delay\tPower\tDoppler\n0\t0\t70\n310\t\t-50\n", "line 3: the power is missing"),
        ("0\t0\t70\n310\t\t-50\n", "line 2: the power is missing"),
        ("Delay K(dB) Power Doppler\n0 13 0 70\n310 -9 50\n", "cell of line 3"),
        ("Relative delay Arrival angle Mean power\n0 10 0\n310 20 -9\n", "which heading each cell"),
        ("delay,power\n0,0\n310,-3,5\n", "line 3: there are more numbers than headings"),
        ("delay,power\n0,0\n30,-3\ndelay,power\n0,0\n", "line 4: a second table"),
        ("Delay [ns]\nPower [dB]\n0\n0\n30\n-3\n", "one number on a line"),
        ("Zeit,0,30,150\nPower,0,-3,-4\n", "no row's heading names the delays"),
        ("0,30,#REF!,400\n0,-3,-4,-5\n", "path 3: '#ref!' is not a number"),
        ("0,0,70,13\n0,-3,50,0\n", "over three columns and no header"),
        ("Tap delay (Ts) Relative power (dB)\n0 0\n30 -3\n", "'ts' is no unit of delay"),
        ("Tap delay (100 ns) Relative power (dB)\n0 0\n30 -3\n", "no unit of delay"),
        ("0 ns\t0 dB\n300 ns\t-3 dB\t1 ;kHz\n", "line 2: .* is not a number"),
        ("Delay,0,30,150\nPower,0,-3\n", "3 delays and 2 powers"),
        ("0 0\n0.3819 -3\n", "--delay-spread"),
        ("delay,power,fading\n0,0,Rice\n", "needs its K factor"),
        ("delay,power,k\n0,0,10\n", "unit of the K factor"),
        ("delay,power,doppler spectrum\n0,0,Flat\n", "'flat' is a spectrum that is not simulated"),
        ("delays = [0 3 5]/fs;\ngains = [0 -1 -2];\n", "line 1: .* worked out"),
        ("delays = [0:30:90];\ngains = [0 -1 -2 -3];\n", "'0:30:90' is not a number"),
        ("delays = [0 30];\ngains = zeros(1, 2);\n", "no array of powers"),
        ("delays = [0 30];\ngains = [0 -1];\ndelays = [0 50];\n", "two columns give the delay"),
    ],
)
def test_a_doubtful_table_is_refused_for_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_paths(text, "t")


def test_a_run_says_what_it_took_a_table_to_mean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t").write_text("Tap,Normalized delay,Loss,Doppler,AoA,Kind\n1,0,3,,10,LOS\n2,2,3,-50,20,\n")
    assert channel_notes(Scene("t", delay_spread_s=300e-9)) == (
        "Channel 't': 2 paths over 600 ns, RMS delay spread 300 ns, with a line of sight.",
        "Its paths: 0 ns at 0.0 dB (line of sight); 600 ns at 0.0 dB and -50 Hz.",
        "Its normalized delays are scaled by a --delay-spread of 300 ns.",
        "Not used: 'aoa'.",
    )
    assert channel_notes(Scene("eva")) == ()
