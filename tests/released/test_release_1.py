"""What the first release stored and offered, which every later one must keep. Never renew these files."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from gui.store import Store
from hw import Recording, open_radio, with_stored_corrections
from hw.corrections import Corrections, load_calibration
from tests.released.surface import surface
from transceiver import Link, Settings, load_settings
from transceiver.study import load_results

STORED = Path(__file__).with_name("1")


def receive(settings, recording):
    with Link(settings, "rx", radio=recording) as link:
        return link.wait(120)


def assert_holds(settings, path):
    table = tomllib.loads(path.read_text(encoding="utf-8"))
    assert table.pop("version") == 1
    assert {key: getattr(settings, key) for key in table} == table | {"grid": tuple(table["grid"])}


def test_no_name_argument_flag_or_key_is_gone():
    now = surface()
    for name, *parts in map(str.split, (STORED / "surface.txt").read_text(encoding="utf-8").splitlines()):
        assert set(parts) - now[name] == set(), name


def test_settings():
    assert_holds(load_settings(STORED / "settings.toml"), STORED / "settings.toml")


def test_the_windows_settings_and_layout(config_dir):
    shutil.copytree(STORED, config_dir)
    store = Store()
    assert_holds(store.settings(), STORED / "window.toml")
    layout = store.layout()
    assert (layout.mode, layout.folded, layout.fft_size, layout.averages) == ("rx", ["Run length"], 1024, 32)
    assert (layout.controls, layout.peak_hold, store.problems) == (False, False, [])


def test_a_calibration(config_dir):
    shutil.copytree(STORED, config_dir)
    radio = open_radio("sim:serial=one")
    stored = load_calibration(radio.info)
    corrected = with_stored_corrections(radio)
    corrected.configure(Settings().tuning("tx"), Settings().tuning("rx"))
    radio.close()
    applied = "clock (+17.00 ppm), carrier leakage, transmit IQ, receive DC, receive IQ"
    assert applied in corrected.notices[0]
    (entry,) = stored.entries
    assert (stored.clock.ppm, entry.frequency_hz, entry.sample_rate_hz) == (17, 2.45e9, 2.56e6)
    assert entry.corrections == Corrections(
        tx_dc=0.000583282 - 0.000545035j,
        rx_dc=-0.0051195 + 0.00233565j,
        rx_dc_gain_db=40,
        tx_iq_db=0.029227543,
        tx_iq_deg=0.29665544,
        rx_iq_db=0.59930385,
        rx_iq_deg=0.24725295,
        rx_response_db=(0,) * 11,
        best_tx_gain_db=-10,
        best_rx_gain_db=26,
        delay_samples=37,
    )


def test_sweep_results():
    written, results = json.loads((STORED / "sweep.json").read_bytes()), load_results(STORED / "sweep.json")
    assert results.finished
    assert json.loads(json.dumps(results.as_dict()["settings"])).items() >= written["settings"].items()
    for point, expected in zip(results.points, written["points"], strict=True):
        assert {key: point[key] for key in expected} == pytest.approx(expected)


def test_a_recording_and_its_frames():
    recording = Recording(STORED / "frames")
    assert (recording.sample_rate_hz, recording.frequency_hz) == (640e3, 2.45e9)
    summary = receive(Settings(**recording.fields), recording)
    assert (summary.frames_received, summary.bits, summary.bit_errors) == (2, 2 * 4 * (33 * 16 - 256), 0)


@pytest.mark.parametrize("kept", [True, False])
def test_a_coded_file_on_the_air_and_its_kept_pieces(kept, tmp_path):
    """The last five frames hold two repair pieces, and the file needs three pieces."""
    late = tmp_path / "late.cs8"
    late.write_bytes((STORED / "file.cs8").read_bytes()[75_000:])
    if kept:
        shutil.copy(next(STORED.glob("*.pieces")), tmp_path)
    summary = receive(Settings(grid="64x32", save=tmp_path), Recording(late, rate_hz=640e3))
    assert summary.file_complete == kept
    if kept:
        assert (tmp_path / "grüße.txt").read_text() == "".join(f"{i * i}\n" for i in range(500))
