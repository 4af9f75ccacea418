import os

import numpy as np
import pytest

from hw.errors import InputError
from hw.sim.paths import load_model, load_paths
from hw.sim.scene import Scene


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "paths.csv").write_bytes(text.encode(encoding))
        return str(tmp_path / "paths.csv")

    return save


@pytest.mark.parametrize(
    ("name", "rms_ns", "last_ns"), [("epa", 43, 410), ("EVA", 357, 2510), ("etu", 991, 5000)]
)
def test_the_tables_have_their_published_delay_spreads(name, rms_ns, last_ns):
    delays, powers = np.array([(path.delay_s * 1e9, path.power) for path in load_paths(name)]).T
    assert powers.sum() == pytest.approx(1)
    assert np.sqrt(powers @ delays**2 - (powers @ delays) ** 2) == pytest.approx(rms_ns, abs=0.6)
    assert load_model(name).echo_s == pytest.approx(last_ns / 1e9)


@pytest.mark.parametrize(
    ("name", "count", "k_db"),
    [
        *(
            ("tdl-a", 23, None),
            ("tdl-b", 23, None),
            ("tdl-c", 24, None),
            ("tdl-d", 14, 13.3),
            ("tdl-e", 15, 22),
        ),
        *(("ntn-tdl-a", 3, None), ("ntn-tdl-b", 4, None), ("ntn-tdl-c", 3, 10.224), ("ntn-tdl-d", 4, 11.707)),
    ],
)
def test_a_normalized_table_has_the_delay_spread_asked_for_and_its_published_k(name, count, k_db):
    paths = load_paths(name, 300e-9)
    delays, powers = np.array([(path.delay_s * 1e9, path.power) for path in paths]).T
    # TDL-D's own RMS is 0.994.
    rms = np.sqrt(powers @ delays**2 - (powers @ delays) ** 2)
    assert rms == pytest.approx(298.1 if name == "tdl-d" else 300, rel=1e-3)
    assert [path.fades for path in paths] == [k_db is None] + [True] * (count - 1)
    assert k_db is None or 10 * np.log10(powers[0] / powers[1]) == pytest.approx(k_db)


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n1500,-10,-250.5",
        "0 0\r\n\r\n1500   -10  -250,5 # a lorry\r\n",
        "0 us, 0 dB\n1.5 µs, −10 dB, -0.2505 kHz\n",
        "0us 0dB\n1.5 us -10 dB -250.5 Hz\n",
        "3GPP drive test, 2026\n\ndelay_us,power_db,doppler_hz\n0,3,\n1.5,-7,-250.5\n,,\n",
        'sep=;\n"Tap";"Doppler [Hz]";"Relative power (dB)";"Delay (µs)"\n1;;0;0\n2;-250,5;-10;1,5\n',
        "# delay_s power_linear doppler\n0.0e+00 1.0e+00\n1.5e-06 1.0e-01 -2.505e+02\n",
        "Delay (us)  Power (dB)  Doppler (Hz)\n0  0\n1.5  -10  -250.5\n",
        "DelayUs\tGainDb\tDoppler\n0\t\t0\n1,5\t\t-10\t-250,5\n",
        "delay,power,doppler\n[us],(dB),kHz\n0,0\n1.5,-10,-0.2505\n",
        "delay_ns,power_db,doppler\n-,-,-\n0,0\n1500,-10,-250.5\n",
        pytest.param("0,0,\n1500,-10,-250.5\n" + ",,\n" * 5000, id="empty rows"),
        "name,delay_ns,power,doppler\ndirect,0,0\nlorry,1500,-10,-250.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_one_channel_as_people_write_it(saved, text, encoding):
    first, second = load_paths(saved(text, encoding))
    assert (first.delay_s, first.doppler_hz) == (0, None)
    assert (second.delay_s, second.power, second.doppler_hz) == pytest.approx((1.5e-6, 1 / 11, -250.5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("delay,power\n", "holds no paths"),
        ("0,0\n1.5,-3\n", "unit of the delays"),
        ("0,1\n300,0.5\n", "unit of the powers"),
        ("0,0\n300\n", "line 2: the power is missing"),
        ("0,0\n#N/A,-3\n", "line 2: '#n/a' is not a number"),
        ("x,0\n300,-3\n", "line 1: 'x' is not a number"),
        ("delay_ns,power\nus,dB\n0,0\n50,-3\n", "line 2: 'us' is not a number"),
        ("0;0\n1.090;-3,5\n", "1.0900 or 1090"),
        ("0;0\n90;-3.500\n", "-3.5000 or -3500"),
        ("0,0\n-300,-3\n", "line 2: the delay is"),
        ("0,0\n300,4000\n", "line 2: the power is"),
        ("0,0,1e308 kHz\n", "line 1: the Doppler is inf"),
        ("1,0,0,5\n", "over three columns"),
        ("delay_samples,power\n0,0\n", "line 1: 'samples' is no unit of delay"),
        ("delay_us,angle\n0,1\n", "must name a delay and a power"),
        pytest.param("0,0\n" * 65, "the limit is 64", id="too many"),
    ],
)
def test_a_doubtful_file_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        load_paths(saved(text))


def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "paths")
    with pytest.raises(InputError, match="is a pipe"):
        load_paths(str(tmp_path / "paths"))


@pytest.mark.parametrize("field", [{"speed_kmh": -1}, {"snr_db": float("nan")}, {"seed": -1}])
def test_an_impossible_scene_is_refused(field):
    with pytest.raises(InputError, match="cannot be"):
        Scene(**field)
