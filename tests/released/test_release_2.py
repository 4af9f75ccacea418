"""What the second release added, which every later one must keep. Never renew these files.

The keys of the doctor's report are held by the test that makes one, in tests/transceiver/acceptance.
"""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat, wavfile

from gui.store import Store
from hw import Fading, Recording, Scene
from tests.released.outputs import keys, printed, values
from tests.released.second import LINES, SENT, export_layout
from tests.released.signatures import breaks, signatures
from transceiver import Settings, load_settings, receive
from transceiver.study import load_results, run_sweep

STORED = Path(__file__).with_name("2")


def stored(name):
    return json.loads((STORED / name).read_bytes())


@pytest.fixture
def again(tmp_path, monkeypatch):
    """Runs the command that wrote a stored file, in an empty folder. It must print the same keys."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        result = printed(LINES[name])
        assert set(stored("keys.json")[name]) - keys(result) == set()
        return result

    return run


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(path):
    """The samples, and what the file says of them, as other programs read it."""
    match path.suffix:
        case ".npy":
            return np.load(path), {}
        case ".mat":
            variables = loadmat(path)
            return variables["iq"], {name: variables[name].item() for name in ("fs", "fc")}
        case ".wav":
            with pytest.warns(wavfile.WavFileWarning):  # It skips the chunk that has the carrier.
                rate, samples = wavfile.read(path)
            return samples, {"rate": rate}
    said = json.loads(path.read_bytes())["global"]
    ours = {key: value for key, value in said.items() if key.startswith("oddm:")}
    return np.fromfile(path.with_suffix(".sigmf-data"), "<c8"), ours


def test_no_call_or_flag_breaks():
    assert breaks(stored("signatures.json"), signatures()) == []


@pytest.mark.parametrize("name", SENT)
def test_the_sender_writes_the_same_file(name, again):
    again(name)
    (now, says), (then, said) = contents(Path(name)), contents(STORED / name)
    assert (now.dtype, now.shape) == (then.dtype, then.shape) and says.items() >= said.items()
    assert_allclose(now, then, rtol=0, atol=1 if name.endswith(".wav") else 3e-6)


@pytest.mark.parametrize("name", SENT)
def test_its_frame_arrives(name):
    """Only SigMF says what a receiver must know."""
    settings = Settings() if "sigmf" in name else Settings(grid="64x16")
    (frame,) = receive(STORED / name, settings, rate_hz=640e3 if name.endswith(".npy") else None)
    assert (frame.number, frame.qam) == (0, 256 if "256" in name else 4)
    if frame.code == "none":  # On so small a grid, what is left of OTFS's ringing costs it a few bits.
        assert frame.bit_errors <= (0.01 * len(frame.bits) if "otfs" in name else 0)
    else:
        assert (frame.code, frame.word_errors) == ("5/6", 0)


@pytest.mark.parametrize("name", ["sent.mat", "sent.wav"])
def test_the_rate_and_the_carrier_are_read(name):
    with Recording(STORED / name) as recording:
        assert (recording.sample_rate_hz, recording.frequency_hz) == (640e3, 2.45e9)


def test_an_emulated_recording_and_its_frames_as_csv(again):
    again("faded")
    _, says = contents(Path("faded.sigmf-meta"))
    assert says.keys() >= contents(STORED / "faded.sigmf-meta")[1].keys() >= {"oddm:emulated", "oddm:rolloff"}
    for path in STORED.glob("faded.*"):
        shutil.copy(path, ".")
    summary = again("frames.csv")
    assert summary["passed"] and "tdl-d" in summary["emulated"].lower()
    for now, then in zip(rows("frames.csv"), rows(STORED / "frames.csv"), strict=True):
        assert now.keys() >= then.keys()
        assert all(now[key] == then[key] for key in ("number", "qam", "code", "version", "emulated"))
        assert float(now["snr_db"]) == pytest.approx(float(then["snr_db"]), abs=3)


def test_frames_as_hdf5(again):
    again("frames.h5")
    assert export_layout(STORED / "frames.h5") - export_layout("frames.h5") == set()
    with h5py.File("frames.h5") as now, h5py.File(STORED / "frames.h5") as then:
        for name in then.attrs.keys() - {"created", "settings"}:
            assert now.attrs[name] == pytest.approx(then.attrs[name]), name
        assert np.array_equal(now["arrays/sent_bits"], then["arrays/sent_bits"])


def test_an_export_is_replayed():
    replay = Fading(Scene(str(STORED / "frames.h5")), 2.45e9, 640e3)
    with h5py.File(STORED / "frames.h5") as file:
        for frame, dopplers_hz in enumerate(file["paths/doppler_hz"]):
            played = replay.of_frame(frame, 0.0).dopplers_hz(0.0)
            assert sorted(played) == pytest.approx(sorted(dopplers_hz[~np.isnan(dopplers_hz)]))


@pytest.mark.parametrize("name", ["sweep", "radio"])
def test_sweep_results_open_and_their_command_knows_them(name, again):
    shutil.copy(STORED / f"{name}.json", ".")
    then, now = stored(f"{name}.json"), values(again(name))
    promised = values({key: then[key] for key in then.keys() & {"version", "settings", "points", "setups"}})
    assert then["version"] == 2 and {path: now.get(path) for path in promised} == pytest.approx(promised)
    assert rows(f"{name}.csv")[0].keys() >= rows(STORED / f"{name}.csv")[0].keys()


def test_an_unfinished_sweep_goes_on(tmp_path):
    then = stored("sweep.json")
    then["settings"]["frames"] = 20
    (tmp_path / "half.json").write_text(json.dumps(then), encoding="utf-8")
    points = run_sweep(load_results(tmp_path / "half.json"), workers=1).points
    for point, before in zip(points, then["points"], strict=True):
        assert (point["frames"], point["bits"]) == (20, 2 * before["bits"])
        assert point["bit_errors"] > before["bit_errors"]


def assert_holds(settings, path):
    table = tomllib.loads(path.read_text(encoding="utf-8"))
    assert table.pop("version") == 1 and {"rolloff", "max_delay", "emulate", "feedback"} <= table.keys()
    assert {key: getattr(settings, key) for key in table} == table | {"grid": tuple(table["grid"])}


def test_settings():
    assert_holds(load_settings(STORED / "settings.toml"), STORED / "settings.toml")


def test_the_windows_settings_and_layout(config_dir):
    shutil.copytree(STORED, config_dir)
    store = Store()
    assert_holds(store.settings(), STORED / "window.toml")
    layout = store.layout()
    assert (layout.theme, layout.sweep, store.problems) == ("light", {"snr": "4:12:2"}, [])
    assert layout.own_code == {"detector": "mine.py:equalize"}
