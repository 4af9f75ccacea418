"""The stored file: its name, its contents as people edit them, and writers that meet."""

import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw import InputError, RadioInfo, Tuning
from hw.corrections import Calibration, Corrections, calibration_path, load_calibration, store_corrections
from hw.corrections.document import parse_calibration

INFO = RadioInfo("pluto", "1044ab", "a Pluto")
TEXT = """version = 1
ppm = 17.5

[[entry]]
frequency = "2.45 GHz"
sample_rate = "2.56 MHz"
rx_dc = [0.01, -0.02]
rx_iq_db = 0.6
rx_iq_deg = -3
"""


def at(frequency_hz, rate_hz=2e6):
    return Tuning(rate_hz, frequency_hz, rate_hz)


def saved(data):
    path = calibration_path(INFO)
    path.parent.mkdir(parents=True)
    path.write_bytes(data)
    return path


def test_a_step_replaces_its_own_groups_and_keeps_the_rest():
    store_corrections(INFO, at(915e6), Corrections(rx_dc=0.1j, rx_dc_setting=0.2, tx_iq_db=1, tx_iq_deg=2))
    store_corrections(INFO, at(2.4e9), Corrections(ppm=3.5, rx_dc=0.3))
    path = store_corrections(INFO, at(915e6), Corrections(rx_dc=0.25 - 0.5j))
    stored = load_calibration(INFO)
    assert stored.clock == Corrections(ppm=3.5)
    assert [(entry.frequency_hz, entry.corrections) for entry in stored.entries] == [
        (915e6, Corrections(rx_dc=0.25 - 0.5j, tx_iq_db=1, tx_iq_deg=2)),
        (2.4e9, Corrections(rx_dc=0.3)),
    ]
    assert tomllib.loads(path.read_text())["version"] == 1


def test_the_nearest_entry_that_has_a_group_is_chosen():
    store_corrections(INFO, at(900e6), Corrections(rx_dc=0.1, rx_response_db=(1.0,) * 11))
    store_corrections(INFO, at(900e6, 1e6), Corrections(rx_dc=0.2))
    store_corrections(INFO, at(915e6), Corrections(delay_samples=5))
    stored = load_calibration(INFO)
    assert stored.nearest("rx_dc", at(915e6)).corrections.rx_dc == 0.1
    assert stored.nearest("rx_dc", at(915e6, 1.1e6)).corrections.rx_dc == 0.2
    assert stored.nearest("rx_response", at(915e6)).frequency_hz == 900e6
    assert stored.nearest("rx_response", at(900e6, 1e6)) is None


def test_any_serial_gets_a_file_of_its_own_in_the_folder(config_dir):
    serials = ["", "../../x", "a/b", "a_b", "AB", "ab", "con", "x" * 999, 'q"\n\0\udc80', "Ω"]
    radios = [RadioInfo("my radio", serial, "") for serial in serials] + [RadioInfo("my", "radio-ab", "")]
    paths = [store_corrections(info, at(1e9), Corrections(ppm=n)) for n, info in enumerate(radios)]
    assert {path.parent for path in paths} == {config_dir / "calibration"}
    assert len({path.name.lower() for path in paths}) == len(radios)
    assert [load_calibration(info).clock.ppm for info in radios] == list(range(len(radios)))


def test_runs_at_once_lose_nothing():
    frequencies = [1e8 * n for n in range(1, 13)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda hz: store_corrections(INFO, at(hz), Corrections(rx_dc=0.1)), frequencies))
    assert [entry.frequency_hz for entry in load_calibration(INFO).entries] == frequencies


def test_reading_makes_no_folder(config_dir):
    assert load_calibration(INFO) == Calibration()
    assert not config_dir.exists()


def test_a_folder_that_cannot_be_made_names_the_remedy(config_dir):
    config_dir.write_text("")
    with pytest.raises(InputError, match="set ODDM_CONFIG_DIR"):
        store_corrections(INFO, at(1e9), Corrections(ppm=1))


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.upper().encode(),
        TEXT.replace("rx_iq_db", "RX-IQ-dB").replace("[[entry]]", "[entry]").encode(),
        TEXT.replace("17.5", '"17,5 ppm"').replace('"2.45 GHz"', "2450000000").encode(),
        TEXT.replace("17.5", "17,5").replace("0.6", "0,6 dB # typed").replace("-3", "-3°").encode(),
        TEXT.replace('"', "").replace(" = ", "\xa0= ").encode(),
    ],
)
def test_files_as_people_save_and_type_them(data):
    saved(data)
    stored = load_calibration(INFO)
    (entry,) = stored.entries
    assert (stored.clock.ppm, entry.frequency_hz, entry.sample_rate_hz) == (17.5, 2.45e9, 2.56e6)
    assert entry.corrections == Corrections(rx_dc=0.01 - 0.02j, rx_iq_db=0.6, rx_iq_deg=-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rx_iq_db", "rx_iq_bd", "did you mean rx_iq_db"),
        ("version = 1", "version = 2", "upgrade oddm"),
        ("version = 1", "", "names no version"),
        ("17.5", "nan", "ppm: nan is not a number"),
        ("0.6", "60", "entry 1: rx_iq_db: 60 is out of range"),
        ("[0.01, -0.02]", "[0,1, 0,2]", "is not 2 numbers"),
        ('"2.45 GHz"', "2.45", "frequency: 2.45 Hz is out of range"),
        ("rx_iq_deg = -3", "ppm = 3", "above the first"),
        ("rx_iq_deg = -3", "tx_dc_setting = [0, 0]", "stands without tx_dc"),
        ("rx_iq_deg = -3", "rx_iq_deg -3", "line 9"),
        ("rx_iq_deg = -3", TEXT[TEXT.index("[[") :], "of an earlier one"),
    ],
)
def test_a_bad_file_is_named_with_its_fault_and_never_replaced(old, new, message):
    path = saved(data := TEXT.replace(old, new).encode())
    with pytest.raises(InputError, match=message) as refusal:
        store_corrections(INFO, at(1e9), Corrections(ppm=1))
    assert str(path) in str(refusal.value)
    assert path.read_bytes() == data


@given(st.integers(0, len(TEXT)), st.integers(0, 12), st.text('[]{}"=,.\n 1e-x', max_size=8))
def test_damage_gives_a_calibration_or_a_message(start, length, put):
    try:
        assert isinstance(parse_calibration(TEXT[:start] + put + TEXT[start + length :]), Calibration)
    except InputError as error:
        assert ";" in str(error)
